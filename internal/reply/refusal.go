package reply

import (
	"slices"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/transport"
)

// OfErrors returns a response with only errors, for the payload of a stream's error
// message. That may be a list of errors, one error, a response, or plain text.
func OfErrors(payload []byte) []byte {
	tree, err := jsontree.Parse(payload)
	switch {
	case err != nil:
		payload = jsonv1.AppendString(nil, string(payload))
	case tree.Member(jsontree.Root, "errors") != jsontree.None:
		payload = tree.Raw(tree.Member(jsontree.Root, "errors"))
	}
	response := slices.Concat([]byte(`{"errors":`), payload, []byte(`}`))
	if Read(&transport.Response{Body: response}, nil, nil).Shape != NoData { // it holds no error
		return []byte(`{"errors":[{"message":"the server refused the subscription, and gave no reason"}]}`)
	}
	return response
}
