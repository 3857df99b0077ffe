package graphql

import (
	"slices"

	"github.com/sage/sage/internal/jsontree"
)

// TypeName is the field that tells a map's type.
const TypeName = "__typename"

// A Selection is the keys that an operation asks for in one map, with its fragments
// merged in. Selections are shared, and those of a cyclic fragment form a cycle. A nil
// Selection is one that is not known, which all methods accept.
type Selection struct {
	Fields []*Field // in the order asked
	// Conditional says that a key is selected under a type condition, here or beneath.
	Conditional bool

	byKey map[string]*Field // nil while there are few fields
}

// A Field is all that an operation selects under one key of a map.
type Field struct {
	Key, Name string // they differ if there is an alias
	Args      []string
	Conditions
	Beneath *Selection // nil for a scalar

	spelling jsontree.Spelling // of Key
	position int               // in the Fields of its selection
}

// Conditions say when a key is selected. A type condition is the type that a fragment
// is on. Without the schema, only a map can show whether one applies to it.
type Conditions struct {
	Always   bool     // with no type condition, @skip or @include
	AlwaysOn []string // the type conditions that are each enough to select it
	OnlyOn   []string // the type conditions without which it is not selected
}

// fewFields is the most for which a search beats a map.
const fewFields = 16

// Add adds a field whose key is new.
func (s *Selection) Add(field *Field) {
	field.spelling, field.position = jsontree.Spell(field.Key), len(s.Fields)
	s.Fields = append(s.Fields, field)
	if len(s.Fields) <= fewFields {
		return
	}
	if s.byKey == nil {
		s.byKey = map[string]*Field{}
	}
	for _, f := range s.Fields[len(s.byKey):] {
		s.byKey[f.Key] = f
	}
}

// Field returns the field of a key, or nil if the key is not selected.
func (s *Selection) Field(key string) *Field {
	switch {
	case s == nil:
		return nil
	case s.byKey != nil:
		return s.byKey[key]
	}
	for _, f := range s.Fields {
		if f.Key == key {
			return f
		}
	}
	return nil
}

// Beneath returns the selection for a child of the value that s is for. The items of a
// list have the selection of the list.
func (s *Selection) Beneath(tree *jsontree.Tree, parent, child jsontree.Node) *Selection {
	if s == nil || tree.Kind(parent) == jsontree.List {
		return s
	}
	if field := s.fieldOf(tree, child, 0); field != nil {
		return field.Beneath
	}
	return nil
}

// At returns the selection for the value n, which is at or beneath the root that s is for.
func (s *Selection) At(tree *jsontree.Tree, root, n jsontree.Node) *Selection {
	if s == nil {
		return nil
	}
	for _, step := range tree.Path(root, n) {
		if key, isKey := step.(string); isKey {
			field := s.Field(key)
			if field == nil {
				return nil
			}
			s = field.Beneath
		}
	}
	return s
}

// fieldOf returns the field of a map's member, or nil. It first tries a few fields from the
// position likely on, since services answer in the order asked.
func (s *Selection) fieldOf(tree *jsontree.Tree, member jsontree.Node, likely int) *Field {
	window := tree.Window(member)
	for _, f := range s.Fields[likely:min(likely+fewFields, len(s.Fields))] {
		if window.Is(&f.spelling) {
			return f
		}
	}
	var buffer [32]byte
	return s.Field(string(tree.NameIn(buffer[:0], member)))
}

// A Proof is what the keys of a map show about its type.
type Proof struct {
	// Types are the type conditions that apply: the map has a key that is selected only on them.
	Types []string
	// AllSelected says that the map has no key but those of the selection. Only then is
	// TypeName known: the map's __typename, or None.
	AllSelected bool
	TypeName    jsontree.Node
}

// Prove looks at the keys of the map n. It appends the types to room.
func (s *Selection) Prove(room []string, tree *jsontree.Tree, n jsontree.Node) Proof {
	proof := Proof{Types: room, TypeName: jsontree.None}
	if s == nil || !s.Conditional || tree.Kind(n) != jsontree.Object {
		return proof
	}
	proof.AllSelected = true
	next := 0
	for member := range tree.Children(n) {
		field := s.fieldOf(tree, member, next)
		if field == nil {
			proof.AllSelected = false
			continue
		}
		next = field.position + 1
		if field.Key == TypeName {
			proof.TypeName = member
		}
		for _, on := range field.OnlyOn {
			if !slices.Contains(proof.Types, on) {
				proof.Types = append(proof.Types, on)
			}
		}
	}
	return proof
}

// DroppedKeys returns the keys that the map n lacks, although it is sure that they were
// selected for it.
func (s *Selection) DroppedKeys(tree *jsontree.Tree, n jsontree.Node) (keys []string) {
	if s == nil || tree.Kind(n) != jsontree.Object {
		return nil
	}
	types := s.Prove(nil, tree, n).Types
	if name := tree.Member(n, TypeName); s.Conditional && tree.Kind(name) == jsontree.String {
		types = append(types, tree.Text(name))
	}
	for _, f := range s.Fields {
		selected := f.Always || slices.ContainsFunc(f.AlwaysOn, func(on string) bool { return slices.Contains(types, on) })
		if selected && tree.Member(n, f.Key) == jsontree.None {
			keys = append(keys, f.Key)
		}
	}
	return keys
}

// DropsAnyKey reports whether any map at or beneath n has [Selection.DroppedKeys].
func (s *Selection) DropsAnyKey(tree *jsontree.Tree, n jsontree.Node) bool {
	if s == nil {
		return false
	}
	for child := range tree.Values(n) {
		if tree.Kind(child) >= jsontree.List && s.Beneath(tree, n, child).DropsAnyKey(tree, child) {
			return true
		}
	}
	return len(s.DroppedKeys(tree, n)) > 0
}

// MayBeNamespace reports whether a root field may only group writes, as "notes" does in
// "mutation { notes { add(title: $t) } }". It has no arguments, and all its children do.
func (f *Field) MayBeNamespace() bool {
	return len(f.Args) == 0 && f.Beneath != nil &&
		!slices.ContainsFunc(f.Beneath.Fields, func(child *Field) bool { return len(child.Args) == 0 && child.Name != TypeName })
}
