package codegen

import (
	"slices"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/sage/sage/internal/gqlschema"
	"github.com/sage/sage/internal/reply"
)

// A check becomes a sage.RefusalCheck. With no successes, it is that of a payload.
type check struct {
	root      *entry
	successes []string
	// errors is where the error members stand: the root field itself, or a payload's list.
	errors *entry
	cases  []*ast.Definition // the error members that the operation selects
}

// addChecks finds the root fields of mutations that can refuse, and adds to their
// selections what the client needs to tell a refusal and its reason.
func (g *graphQLGenerator) addChecks() {
	var all []check
	for _, op := range g.operations {
		if op.Operation != ast.Mutation {
			continue
		}
		for _, root := range g.collect([]*ast.Definition{g.schema.Mutation}, []part{{set: op.SelectionSet}}) {
			def := g.typeOf(g.definitionIn(g.schema.Mutation, root.fields[0]).Type)
			g.warnOfLikelyErrors(def, root)
			if def.IsAbstractType() && slices.ContainsFunc(g.schema.PossibleTypes[def.Name], g.isError) {
				op.checks = append(op.checks, g.unionCheck(def, root)...)
			} else if markers := g.markersOf(def); len(markers) > 0 {
				g.selectMarkers(def, root.fields, markers)
				op.checks = append(op.checks, g.payloadCheck(def, root))
			}
		}
		all = append(all, op.checks...)
	}
	g.selectErrorFieldsAlike(all)
}

func (g *graphQLGenerator) isError(def *ast.Definition) bool {
	return g.schema.IsError(def) || slices.ContainsFunc(g.ErrorTypes, func(name string) bool { return g.schema.Is(def, name) })
}

// warnOfLikelyErrors warns of the members that only their names mark as errors.
func (g *graphQLGenerator) warnOfLikelyErrors(def *ast.Definition, root *entry) {
	for _, member := range g.schema.PossibleTypes[def.Name] {
		if def.IsAbstractType() && gqlschema.NamesAnError(member.Name) && !g.isError(member) {
			g.warnings.Add(root.fields[0].Position, "Do takes %s for a success, since it implements no error interface. If it is a refusal, give --error-type %[1]s.", member.Name)
		}
	}
}

// unionCheck returns the check of a root field whose union or interface has error members.
func (g *graphQLGenerator) unionCheck(def *ast.Definition, root *entry) []check {
	c := check{root: root, errors: root}
	var errorTypes []*ast.Definition
	named := levelBelow(root.fields).named
	for _, possible := range slices.SortedFunc(slices.Values(g.schema.PossibleTypes[def.Name]), byTypeName) {
		if !g.isError(possible) {
			c.successes = append(c.successes, possible.Name)
			continue
		}
		errorTypes = append(errorTypes, possible)
		if named[possible.Name] {
			c.cases = append(c.cases, possible)
		}
	}
	g.selectMessages(def, root.fields, errorTypes)
	if len(c.successes) == 0 {
		g.warnings.Add(root.fields[0].Position, "Every member of %s is an error, so Do cannot tell a success by its type. Check the value of %q yourself.", def.Name, root.name)
		return nil
	}
	return []check{c}
}

// payloadCheck returns the check of a payload whose markers are selected. If its list of
// errors holds a union or interface, each member that the operation names is a case.
func (g *graphQLGenerator) payloadCheck(def *ast.Definition, root *entry) check {
	c := check{root: root}
	for _, e := range g.collect([]*ast.Definition{def}, root.partsBelow(false)) {
		if marker := reply.MarkerOf(e.name); e.fragment || marker != reply.ErrorList && marker != reply.OtherErrorList {
			continue
		}
		entries, named := g.typeOf(e.fields[0].Definition.Type), levelBelow(e.fields).named
		for _, possible := range slices.SortedFunc(slices.Values(g.schema.PossibleTypes[entries.Name]), byTypeName) {
			if entries.IsAbstractType() && named[possible.Name] && g.isError(possible) {
				c.errors, c.cases = e, append(c.cases, possible)
			}
		}
		if len(c.cases) > 0 {
			break
		}
	}
	return c
}

// selectMessages selects the message of each error member. It does so on the member's
// error interface if it has one, which also serves the members that are added later.
func (g *graphQLGenerator) selectMessages(def *ast.Definition, fields []*ast.Field, errorTypes []*ast.Definition) {
	for _, errorType := range errorTypes {
		on := errorType
		for _, wider := range g.schema.Implements[errorType.Name] {
			if gqlschema.IsErrorInterface(wider) || slices.Contains(g.ErrorTypes, wider.Name) && wider.Fields.ForName("message") != nil {
				on = wider
				break
			}
		}
		g.selectLeaves(def, fields, on, "message")
	}
}

// markersOf returns the fields of a type that sage.Payload reads as its flag or its errors.
func (g *graphQLGenerator) markersOf(def *ast.Definition) []*ast.FieldDefinition {
	var current, deprecated, others []*ast.FieldDefinition
	for _, field := range def.Fields {
		_, isDeprecated := gqlschema.Deprecation(field.Directives)
		switch marker := reply.MarkerOf(field.Name); {
		case !fitsMarker(field, marker):
		case marker == reply.OtherErrorList:
			others = append(others, field)
		case isDeprecated:
			deprecated = append(deprecated, field)
		default:
			current = append(current, field)
		}
	}
	// The service may drop a deprecated marker, so that is selected only if nothing replaces it.
	for _, old := range deprecated {
		sameSort := func(field *ast.FieldDefinition) bool { return reply.MarkerOf(field.Name) == reply.MarkerOf(old.Name) }
		if !slices.ContainsFunc(current, sameSort) {
			current = append(current, old)
		}
	}
	if len(current) == 0 {
		return others
	}
	return current
}

// fitsMarker reports whether a field has the type that its name promises. A field
// "errors" that is a number counts something, and is no refusal.
func fitsMarker(field *ast.FieldDefinition, marker reply.Marker) bool {
	switch {
	case marker == reply.NoMarker || needsArguments(field):
		return false
	case marker == reply.Flag:
		return field.Type.NamedType == "Boolean"
	case marker == reply.OtherErrorList:
		return field.Type.Elem != nil
	default:
		return !slices.Contains([]string{"Int", "Float", "Boolean"}, field.Type.NamedType)
	}
}

func needsArguments(field *ast.FieldDefinition) bool {
	return slices.ContainsFunc(field.Arguments, func(arg *ast.ArgumentDefinition) bool { return arg.Type.NonNull && arg.DefaultValue == nil })
}

func (g *graphQLGenerator) selectMarkers(payload *ast.Definition, fields []*ast.Field, markers []*ast.FieldDefinition) {
	for _, field := range levelBelow(fields).fields {
		if field.Alias != field.Name && reply.MarkerOf(field.Name) == reply.NoMarker && fitsMarker(field.Definition, reply.MarkerOf(field.Alias)) {
			g.warnings.Add(field.Position, "Do reads the key %q as the payload's word on its success. If that is not meant, choose another alias.", field.Alias)
		}
	}
	onlyFlags := true
	for _, marker := range markers {
		selected := g.selectField(payload, fields, payload, marker)
		g.selectReasons(g.typeOf(marker.Type), selected)
		onlyFlags = onlyFlags && reply.MarkerOf(marker.Name) == reply.Flag
	}
	if !onlyFlags {
		return
	}
	// With no list of errors, the reason for a false flag stands beside it.
	g.selectLeaves(payload, fields, payload, "message")
	if reason := payload.Fields.ForName("error"); reason != nil && !needsArguments(reason) {
		selected := g.selectField(payload, fields, payload, reason)
		g.selectReasons(g.typeOf(reason.Type), selected)
	}
}

// selectReasons selects what a sage.UserError is made of, below fields whose values are errors.
func (g *graphQLGenerator) selectReasons(def *ast.Definition, fields []*ast.Field) {
	if def.IsLeafType() {
		return
	}
	g.selectLeaves(def, fields, def, "message", "messages", "code", "field", "path")
	if def.IsAbstractType() && def.Fields.ForName("message") == nil {
		g.selectMessages(def, fields, slices.SortedFunc(slices.Values(g.schema.PossibleTypes[def.Name]), byTypeName))
	}
	if slices.ContainsFunc(fields, func(field *ast.Field) bool { return len(field.SelectionSet) == 0 }) {
		g.selectField(def, fields, def, typeNameField)
	}
}

// selectErrorFieldsAlike selects an error member's simple fields in every mutation that
// names the member, if one does. All share the member's struct, where those fields can
// then stay plain.
func (g *graphQLGenerator) selectErrorFieldsAlike(checks []check) {
	wanted, aliased := map[*ast.Definition][]string{}, map[*ast.Definition][]*ast.Field{}
	for _, c := range checks {
		for _, errorType := range c.cases {
			for _, e := range g.collect([]*ast.Definition{errorType}, c.errors.partsBelow(false)) {
				switch field := e.fields[0]; {
				case len(field.Arguments) > 0 || e.optional():
				case field.Name == e.name:
					wanted[errorType] = append(wanted[errorType], e.name)
				case isKeyFor(e.name, field.Name) && len(field.SelectionSet) == 0:
					aliased[errorType] = append(aliased[errorType], field)
				}
			}
		}
	}
	for _, c := range checks {
		for _, errorType := range c.cases {
			def := g.typeOf(c.errors.fields[0].Definition.Type)
			for _, field := range errorType.Fields {
				if slices.Contains(wanted[errorType], field.Name) && !conflicts(c.errors.fields, field.Name, field) {
					g.selectLeaves(def, c.errors.fields, errorType, field.Name)
				}
			}
			for _, field := range aliased[errorType] {
				g.selectAsElsewhere(def, c.errors.fields, errorType, field)
			}
		}
	}
}

// selectAsElsewhere selects an error's field below each of the fields, under the alias that
// another mutation needed for it.
func (g *graphQLGenerator) selectAsElsewhere(def *ast.Definition, fields []*ast.Field, errorType *ast.Definition, aliased *ast.Field) {
	for _, field := range fields {
		selected := g.collect([]*ast.Definition{errorType}, []part{{set: field.SelectionSet}})
		if !slices.ContainsFunc(selected, func(e *entry) bool { return e.name == aliased.Alias }) && !conflicts(fields, aliased.Alias, aliased.Definition) {
			addOn(errorType, def, field, aliased)
		}
	}
}

// selectLeaves is selectField for those of the names that are scalars or enums of on.
func (g *graphQLGenerator) selectLeaves(def *ast.Definition, fields []*ast.Field, on *ast.Definition, names ...string) {
	for _, name := range names {
		if leaf := on.Fields.ForName(name); leaf != nil && g.typeOf(leaf.Type).IsLeafType() && !needsArguments(leaf) {
			g.selectField(def, fields, on, leaf)
		}
	}
}

// selectField makes sure that wanted, a field of the type on, is selected with no condition
// below each of the fields. Those share a key, and have the type def. It returns the places
// that select wanted.
//
// If the name is taken, or a service would refuse it beside another member's field of
// that name, it gets an alias such as __message, which the client reads as well.
func (g *graphQLGenerator) selectField(def *ast.Definition, fields []*ast.Field, on *ast.Definition, wanted *ast.FieldDefinition) (places []*ast.Field) {
	for _, field := range fields {
		if found := g.placesOf(field, on, wanted.Name); found != nil {
			places = append(places, found...)
			continue
		}
		key := wanted.Name
		for conflicts(fields, key, wanted) {
			key = "__" + key
		}
		added := &ast.Field{Alias: key, Name: wanted.Name, Definition: wanted, ObjectDefinition: on, Position: field.Position}
		places = append(places, added)
		addOn(on, def, field, added)
	}
	return places
}

// addOn selects added, a field of the type on, below a field of the type def.
func addOn(on, def *ast.Definition, field, added *ast.Field) {
	if on == def {
		field.SelectionSet = append(field.SelectionSet, added)
		return
	}
	fragment := plainFragmentOn(field.SelectionSet, on.Name)
	if fragment == nil {
		fragment = &ast.InlineFragment{TypeCondition: on.Name, ObjectDefinition: def}
		field.SelectionSet = append(field.SelectionSet, fragment)
	}
	fragment.SelectionSet = append(fragment.SelectionSet, added)
}

// placesOf returns the places below a field that select name for a value of the type on,
// under a key that the client reads. It returns nil if they may all be left out.
func (g *graphQLGenerator) placesOf(field *ast.Field, on *ast.Definition, name string) []*ast.Field {
	for _, e := range g.collect([]*ast.Definition{on}, []part{{set: field.SelectionSet}}) {
		if !e.fragment && e.fields[0].Name == name && isKeyFor(e.name, name) && !e.optional() {
			return e.fields
		}
	}
	return nil
}

// isKeyFor reports whether key is name, or an alias that selectField gives it.
func isKeyFor(key, name string) bool {
	return key == name || len(key) > 2 && key[:2] == "__" && isKeyFor(key[2:], name)
}

// conflicts reports whether a strict service would refuse wanted under a key below the fields.
func conflicts(fields []*ast.Field, key string, wanted *ast.FieldDefinition) bool {
	return wanted != typeNameField && slices.ContainsFunc(levelBelow(fields).fields, func(other *ast.Field) bool {
		return other.Alias == key && (other.Name != wanted.Name || len(other.Arguments) > 0 || other.Definition.Type.String() != wanted.Type.String())
	})
}

func plainFragmentOn(set ast.SelectionSet, condition string) *ast.InlineFragment {
	for _, s := range set {
		if fragment, ok := s.(*ast.InlineFragment); ok && fragment.TypeCondition == condition && len(fragment.Directives) == 0 {
			return fragment
		}
	}
	return nil
}
