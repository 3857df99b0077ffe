// Package reply reads what a service sent back: from bytes to data and error
// records. It says what a reply holds, and leaves what that means to packages
// locate and judge.
package reply

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/sage/sage/internal/graphql"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/text"
	"github.com/sage/sage/transport"
)

// Asked is what a request asked for, as far as reading and judging its reply
// need it. A nil *Asked stands for a request that is not known.
type Asked struct {
	Queries  []string // the keys that the data must have
	Acts     []string // those of them that have an act
	Mutation bool     // every key of the data is an act, also one that is not in Queries
	// RootFields has every name and alias at the root of a GraphQL operation. It is
	// nil if the operation's text could not be read.
	RootFields []string
	Selection  *graphql.Selection // of a GraphQL operation whose text could be read
	// Resources has an entry for each query if the request is in the resource
	// protocol. The reply cannot tell, since "data" and "errors" are legal query names.
	Resources []Resource
}

// HasActs reports whether the request may have changed something.
func (a *Asked) HasActs() bool { return a == nil || a.Mutation || len(a.Acts) > 0 }

// HasQuery reports whether the data must have that key.
func (a *Asked) HasQuery(name string) bool { return slices.Contains(a.RequiredKeys(), name) }

// RequiredKeys returns the keys that the data must have.
func (a *Asked) RequiredKeys() []string {
	if a == nil {
		return nil
	}
	return a.Queries
}

// MayHaveRootField reports whether the request has a query of that name, or may have.
func (a *Asked) MayHaveRootField(name string) bool {
	textUnknown := a == nil || a.RootFields == nil && len(a.Queries) == 0
	return textUnknown || a.HasQuery(name) || slices.Contains(a.RootFields, name)
}

// OnlyAct returns the query of the request's one act, if it is known to have just one.
func (a *Asked) OnlyAct() (query string, isOnly bool) {
	if a == nil {
		return "", false
	}
	acts := a.Acts
	if a.Mutation && a.Selection != nil {
		for _, field := range a.Selection.Fields {
			if field.Name != graphql.TypeName {
				acts = append(acts, field.Key)
			}
		}
	}
	if len(acts) != 1 {
		return "", false
	}
	return acts[0], true
}

// Root returns what a GraphQL operation selects at its root, or nil if that is not known.
func (a *Asked) Root() *graphql.Selection {
	if a == nil {
		return nil
	}
	return a.Selection
}

func (a *Asked) ofResources() bool { return a != nil && a.Resources != nil }

// A Shape is what a body turned out to be.
type Shape uint8

// The shapes. From NoData on, the body is a well-formed response.
const (
	Foreign  Shape = iota // not a response, or not one that can be read
	TooDeep               // nested past the limit
	NoData                // errors, and no data entry
	NullData              // a data entry that is null
	Data                  // a map of data
)

// A Reply is a body that has been read.
type Reply struct {
	Shape Shape
	Err   error // why the body is not a well-formed response
	// Damaged says that some of the body could not be read, although it may be
	// a response. What is lost may be a sign that an act ran.
	Damaged bool

	Tree   *jsontree.Tree // nil unless the response is well-formed
	Data   jsontree.Node
	Errors []Record
	Meta   map[string]any
	// Notices are the entries with a path that some servers keep in their extensions.
	// Those whose path meets a null are errors; package locate finds them.
	Notices []Record
}

// Read reads a reply, and keeps its body. The codec is nil for JSON.
func Read(resp *transport.Response, codec transport.Codec, asked *Asked) *Reply {
	r := readBody(resp, codec, asked)
	// The transport removes this header when it undoes the coding.
	if coding := resp.Header.Get("Content-Encoding"); r.Err != nil && r.Errors == nil && coding != "" && !strings.EqualFold(coding, "identity") {
		return &Reply{Err: fmt.Errorf("the body is in the content coding %q, which this client cannot undo", coding), Damaged: true}
	}
	return r
}

func readBody(resp *transport.Response, codec transport.Codec, asked *Asked) *Reply {
	contentType := strings.ToLower(resp.Header.Get("Content-Type"))
	body, charset := resp.Body, charsetOf(contentType)
	if codec != nil {
		// A gateway or an error handler may answer in JSON all the same.
		if translated, err := codec.ToJSON(body); err == nil {
			body, charset = translated, ""
		} else if len(body) > 0 && strings.HasPrefix(contentType, codec.ContentType()) {
			return &Reply{Err: fmt.Errorf("the body is not valid %s: %w", codec.ContentType(), err), Damaged: true}
		}
	}
	src, validUTF8, err := text.Recode(body, charset)
	if err != nil {
		return unreadable(body, err, asked)
	}
	tree, err := jsontree.Parse(src)
	if err != nil {
		return unreadable(src, err, asked)
	}
	read := func(envelope *jsontree.Tree) *Reply { return readEnvelope(envelope, asked, usualLimit()) }
	if asked.ofResources() {
		r := readResources(tree, cmp.Or(resp.StatusCode, http.StatusOK), asked)
		if r.Err != nil {
			return r
		}
		tree, read = r.Tree, func(envelope *jsontree.Tree) *Reply { return withData(envelope, r.Errors) }
	}
	if !validUTF8 {
		return repair(tree, read)
	}
	return read(tree)
}

func charsetOf(contentType string) string {
	_, rest, _ := strings.Cut(contentType, "charset=")
	charset, _, _ := strings.Cut(rest, ";")
	return strings.Trim(charset, `"' `)
}

var envelopeKey = regexp.MustCompile(`"(data|errors)"\s*:`)

// unreadable is the reply for a body that err shows not to be JSON.
func unreadable(body []byte, err error, asked *Asked) *Reply {
	r := &Reply{Err: err, Damaged: errors.Is(err, jsontree.ErrCut) || envelopeKey.Match(body)}
	if asked.ofResources() && !r.Damaged {
		r.Damaged = slices.ContainsFunc(asked.Queries, func(query string) bool { return bytes.Contains(body, append(jsonv1.AppendString(nil, query), ':')) })
	}
	body = bytes.TrimSpace(body)
	switch {
	case errors.Is(err, jsontree.ErrTooDeep):
		r.Shape = TooDeep
	case errors.Is(err, jsontree.ErrEmpty):
		r.Err = errors.New("the body is empty")
	case bytes.HasPrefix(body, []byte("<?xml")):
		r.Err = errors.New("the body is an XML or HTML page, not JSON")
	case bytes.HasPrefix(body, []byte("<")):
		r.Err = errors.New("the body is an HTML page, not JSON")
	}
	return r
}
