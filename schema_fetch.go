package sage

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/sage/sage/internal/introspect"
	"github.com/sage/sage/internal/jsontree"
)

// Schema reads the service's schema by introspection, in two round trips. If the
// service refuses to say which attributes are non-null, it asks again without.
// It fails if any part failed, since a partial schema would refuse good requests.
func (c *Client) Schema(ctx context.Context) (*Schema, error) {
	list := Document{{Name: "schema", Type: introspect.Schema, Attrs: []string{introspect.Entities}}}
	res, err := c.call(ctx, &Call{Document: list, unchecked: true}, nil)
	if err != nil {
		return nil, err
	}
	var names []string
	entities := res.Get("schema", introspect.Entities)
	if err := entities.Decode(&names); err != nil {
		return nil, err
	}
	if entities.state == Null {
		return nil, entities.wrong(errors.New("the service does not list its types"))
	}
	names = slices.DeleteFunc(unique(names), func(name string) bool { return name == "" || strings.HasPrefix(name, "@") })
	if len(names) == 0 {
		return &Schema{}, nil
	}

	schema, err := c.describe(ctx, names, true)
	if err != nil && mayBeNonNull(err) {
		return c.describe(ctx, names, false)
	}
	return schema, err
}

// mayBeNonNull reports whether err could be a refusal of the nonNull attribute.
func mayBeNonNull(err error) bool {
	for _, other := range [...]error{ErrNetwork, ErrProtocol, ErrUnauthenticated, ErrRateLimited, ErrUnavailable} {
		if errors.Is(err, other) {
			return false
		}
	}
	return true
}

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
		if schema.Types[i], err = readType(q.Type, res.Get(q.Name)); err != nil {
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
		Attrs: named(answer.Links.Attrs), Acts: named(answer.Links.Acts), Links: named(answer.Links.Links),
	}, err
}

// named keeps the members that a saved schema can hold: one for each name.
func named(members []SchemaMember) []SchemaMember {
	var kept []SchemaMember
	seen := map[string]bool{"": true}
	for _, m := range members {
		if !seen[m.Name] {
			kept, seen[m.Name] = append(kept, m), true
		}
	}
	return kept
}
