package sage

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sage/sage/internal/introspect"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/text"
	"github.com/sage/sage/internal/userfile"
)

// A Schema describes a service. Read one with [Client.Schema], save it with
// encoding/json, and load it with [ParseSchema].
type Schema struct {
	Types []SchemaType
}

// A SchemaType is a type that a query can name. It is an entity type, such as
// "Book", or a collection of one, such as "Books".
type SchemaType struct {
	Name              string `json:"name"`
	Description       string `json:"description,omitempty"`
	Deprecated        bool   `json:"deprecated,omitempty"`
	DeprecationReason string `json:"deprecationReason,omitempty"`
	// CollectionOf names the entity type of a collection's items. Introspection
	// cannot tell, so it comes from [Schema.AddCollection] or from a saved schema.
	CollectionOf string `json:"collectionOf,omitempty"`

	Attrs []SchemaMember `json:"attributes,omitempty"`
	Acts  []SchemaMember `json:"acts,omitempty"`
	Links []SchemaMember `json:"links,omitempty"`
}

// A SchemaMember is an attribute, an act or a link.
type SchemaMember struct {
	Name string `json:"name"`
	// Type is an attribute's type, such as "integer", or empty if it has none. For
	// a link it is the name of the target.
	Type              string `json:"type,omitempty"`
	NonNull           bool   `json:"nonNull,omitempty"`
	Description       string `json:"description,omitempty"`
	Deprecated        bool   `json:"deprecated,omitempty"`
	DeprecationReason string `json:"deprecationReason,omitempty"`
}

// AddCollection records that the type called name is a collection of an entity
// type, as "Books" is of "Book". It adds the type if the schema lacks it, since a
// service need not list its collections. [Schema.Validate] then lets a query of
// the collection ask for the entity's members.
//
// It fails, and changes nothing, unless entity names an entity type of the
// schema. Call it before giving the schema to [WithSchema].
func (s *Schema) AddCollection(name, entity string) error {
	if s == nil {
		return errors.New(prefix + "the schema is nil")
	}
	switch item := s.find(entity); {
	case name == "":
		return errors.New(prefix + "the collection has no name")
	case name == entity:
		return fmt.Errorf(prefix+"%q cannot be a collection of itself", name)
	case item == nil:
		return fmt.Errorf(prefix+"there is no type %q%s", entity, text.Hint(entity, typeNames(s.Types)))
	case item.CollectionOf != "":
		return fmt.Errorf(prefix+"%q is a collection, not an entity type", entity)
	}
	if i := slices.IndexFunc(s.Types, func(t SchemaType) bool { return t.CollectionOf == name }); i >= 0 {
		return fmt.Errorf(prefix+"%q is the entity type of %q, so it cannot be a collection", name, s.Types[i].Name)
	}
	if listed := s.find(name); listed != nil {
		listed.CollectionOf = entity
	} else {
		s.Types = append(s.Types, SchemaType{Name: name, CollectionOf: entity})
	}
	return nil
}

// find returns the type of that name, or nil.
func (s *Schema) find(name string) *SchemaType {
	for i := range s.Types {
		if s.Types[i].Name == name {
			return &s.Types[i]
		}
	}
	return nil
}

// Schema reads the service's schema by introspection, in two round trips. It takes
// a third if the service refuses to say which attributes are non-null.
//
// It fails if any part of the schema is missing, since a partial schema would
// refuse good requests. Introspection does not say which types are collections;
// see [Schema.AddCollection].
func (c *Client) Schema(ctx context.Context) (*Schema, error) {
	list := Document{{Name: "schema", Type: introspect.Schema, Attrs: []string{introspect.Entities}}}
	res, err := c.call(ctx, &Call{Document: list, unchecked: true}, nil)
	if err != nil {
		return nil, err
	}
	var names []string
	entities := res.Get("schema", introspect.Entities)
	err = entities.Decode(&names)
	if err != nil {
		return nil, err
	}
	if entities.state == Null {
		return nil, entities.fieldError(errors.New("the service does not list its types"))
	}
	names = slices.DeleteFunc(unique(names), func(name string) bool { return name == "" || strings.HasPrefix(name, "@") })
	if len(names) == 0 {
		return &Schema{}, nil
	}

	schema, err := c.describe(ctx, names, true)
	if err != nil && mayRefuseNonNull(err) {
		return c.describe(ctx, names, false)
	}
	return schema, err
}

// mayRefuseNonNull reports whether the service may have failed the request
// only because it asked for the nonNull attribute.
func mayRefuseNonNull(err error) bool {
	for _, other := range [...]error{ErrNetwork, ErrProtocol, ErrUnauthenticated, ErrRateLimited, ErrUnavailable} {
		if errors.Is(err, other) {
			return false
		}
	}
	return true
}

// describe asks for the members of all the named types in one request.
func (c *Client) describe(ctx context.Context, names []string, nonNull bool) (*Schema, error) {
	var links []Link
	for _, name := range [...]string{introspect.Attributes, introspect.Acts, introspect.Links} {
		attrs := slices.DeleteFunc(slices.Clone(introspect.LinkAttrs[name]), func(attr string) bool { return attr == "nonNull" && !nonNull })
		links = append(links, Link{name, attrs})
	}
	doc := make(Document, len(names))
	for i, name := range names {
		doc[i] = Query{Name: name, Type: name, Attrs: introspect.Attrs, Links: links}
	}
	res, err := c.call(ctx, &Call{Document: doc, unchecked: true}, nil)
	if err != nil {
		return nil, err
	}
	schema := &Schema{Types: make([]SchemaType, len(names))}
	for i, q := range doc {
		schema.Types[i], err = readType(q.Type, res.Get(q.Name))
		if err != nil {
			return nil, err
		}
	}
	return schema, nil
}

func readType(name string, v Value) (SchemaType, error) {
	if v.kind() == jsontree.List && v.Get(0).state != Absent {
		v = v.Get(0) // a collection may answer once for each item
	}
	var answer struct {
		Description       string `json:"@description"`
		Deprecated        bool   `json:"@deprecated"`
		DeprecationReason string `json:"@deprecationReason"`
		Links             struct {
			Attrs []SchemaMember `json:"@attributes"`
			Acts  []SchemaMember `json:"@acts"`
			Links []SchemaMember `json:"@links"`
		} `json:"$links"`
	}
	err := v.Decode(&answer)
	return SchemaType{
		Name: name, Description: answer.Description, Deprecated: answer.Deprecated, DeprecationReason: answer.DeprecationReason,
		Attrs: uniqueMembers(answer.Links.Attrs), Acts: uniqueMembers(answer.Links.Acts), Links: uniqueMembers(answer.Links.Links),
	}, err
}

// uniqueMembers keeps the members that a saved schema can hold: one for each name.
func uniqueMembers(members []SchemaMember) []SchemaMember {
	var kept []SchemaMember
	seen := map[string]bool{"": true}
	for _, m := range members {
		if !seen[m.Name] {
			kept, seen[m.Name] = append(kept, m), true
		}
	}
	return kept
}

const schemaVersion = 1

type schemaFile struct {
	Version int          `json:"version"`
	Types   []SchemaType `json:"types"`
}

// MarshalJSON writes the schema with its format version. Every later release
// can read it.
func (s Schema) MarshalJSON() ([]byte, error) {
	return jsonv1.Append(nil, schemaFile{schemaVersion, append([]SchemaType{}, s.Types...)})
}

// UnmarshalJSON is [ParseSchema].
func (s *Schema) UnmarshalJSON(text []byte) error {
	if string(text) == "null" {
		return nil
	}
	parsed, err := ParseSchema(text)
	if err == nil {
		*s = *parsed
	}
	return err
}

// ParseSchema reads a saved schema, in UTF-8 or UTF-16, with or without a
// byte-order mark. An error names the mistake with its line and column.
func ParseSchema(text []byte) (*Schema, error) {
	var saved schemaFile
	file, err := userfile.Decode(text, schemaVersion, &saved)
	if err == nil {
		err = checkSchema(file, saved.Types)
	}
	if err != nil {
		return nil, fmt.Errorf(prefix+"invalid schema: %w", err)
	}
	return &Schema{saved.Types}, nil
}

func checkSchema(file userfile.File, types []SchemaType) error {
	if types == nil {
		return errors.New(`"types" is missing`)
	}
	names := typeNames(types)
	if i, err := checkNames(names); err != nil {
		return file.Place(err, "types", i, "name")
	}
	for i, t := range types {
		if t.CollectionOf != "" && !slices.Contains(names, t.CollectionOf) {
			return file.Place(fmt.Errorf("there is no type %q%s", t.CollectionOf, text.Hint(t.CollectionOf, names)), "types", i, "collectionOf")
		}
		for k, members := range [...][]SchemaMember{t.Attrs, t.Acts, t.Links} {
			if j, err := checkNames(memberNames(members)); err != nil {
				return file.Place(err, "types", i, [...]string{"attributes", "acts", "links"}[k], j, "name")
			}
		}
	}
	return nil
}

// checkNames finds the first name that is empty or repeated.
func checkNames(names []string) (at int, err error) {
	seen := make(map[string]bool, len(names))
	for i, name := range names {
		if name == "" {
			return i, errors.New("the name is missing")
		}
		if seen[name] {
			return i, fmt.Errorf("the name %q is used twice", name)
		}
		seen[name] = true
	}
	return 0, nil
}

func typeNames(types []SchemaType) []string {
	names := make([]string, len(types))
	for i, t := range types {
		names[i] = t.Name
	}
	return names
}

func memberNames(members []SchemaMember) []string {
	names := make([]string, len(members))
	for i, m := range members {
		names[i] = m.Name
	}
	return names
}
