package mock

import (
	"strings"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
)

// parse reads a body of JSON as a GraphQL operation or as a Sage document.
func (in *received) parse(body []byte) {
	doc, invalid := sage.ParseDocument(body)
	if invalid == nil {
		in.doc = doc
		return
	}
	code := sage.CodeValidation
	if tree, err := jsontree.ParseFile(body); err != nil {
		code = sage.CodeParseFailure
	} else if in.operation = readOperation(tree); in.operation != nil {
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
