package mock

import (
	"strings"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
)

// parse reads a body of JSON as calls of resources, as a GraphQL operation or as a
// Sage document.
func (in *received) parse(body []byte, c *config) {
	doc, invalid := sage.ParseDocument(body)
	in.doc = doc
	if invalid == nil && len(c.resources) == 0 {
		return
	}
	code := sage.CodeValidation
	tree, err := jsontree.ParseFile(body)
	if err != nil {
		code = sage.CodeParseFailure
	} else if in.operation = readOperation(tree); c.takesAsResources(tree) {
		in.calls = readCalls(tree)
		return
	} else if invalid == nil || in.operation != nil {
		return
	} else if in.doc, err = sage.ParseDocument(standardFields(tree)); err == nil {
		return // a server ignores unknown fields, even those that look like slips
	}
	in.refusal = &sage.Error{Message: strings.TrimPrefix(invalid.Error(), sage.ErrInvalidRequest.Error()+": "), Code: code}
}

// standardFields writes a document again, without any other query fields.
func standardFields(tree *jsontree.Tree) []byte {
	if tree.Kind(jsontree.Root) != jsontree.Object {
		return nil
	}
	out := []byte{'{'}
	for query := range tree.Children(jsontree.Root) {
		out = append(jsonv1.AppendName(out, string(tree.Name(query))), '{')
		for _, name := range [...]string{"typ", "atr", "act", "lnk", "arg"} {
			for field := range tree.Children(query) {
				if tree.Kind(query) == jsontree.Object && string(tree.Name(field)) == name {
					out = append(jsonv1.AppendName(out, name), tree.Raw(field)...)
				}
			}
		}
		out = append(out, '}')
	}
	return append(out, '}')
}
