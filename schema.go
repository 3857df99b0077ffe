package sage

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/suggest"
	"github.com/sage/sage/internal/userfile"
)

// A Schema describes a service. Read one with [Client.Schema], save it with
// encoding/json, and load it with [ParseSchema].
type Schema struct {
	Types []SchemaType
}

// A SchemaType is an entity or collection type.
type SchemaType struct {
	Name              string `json:"name"`
	Description       string `json:"description,omitempty"`
	Deprecated        bool   `json:"deprecated,omitempty"`
	DeprecationReason string `json:"deprecationReason,omitempty"`
	// CollectionOf names the entity type of a collection's items. Introspection
	// cannot tell, so it is set only by people.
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
			return file.Place(fmt.Errorf("there is no type %q%s", t.CollectionOf, suggest.Hint(t.CollectionOf, names)), "types", i, "collectionOf")
		}
		for k, members := range [...][]SchemaMember{t.Attrs, t.Acts, t.Links} {
			if j, err := checkNames(memberNames(members)); err != nil {
				return file.Place(err, "types", i, [...]string{"attributes", "acts", "links"}[k], j, "name")
			}
		}
	}
	return nil
}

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
