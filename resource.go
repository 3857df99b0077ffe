package sage

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/text"
)

// The servers keep resources, results and contexts in plain JavaScript objects.
// They take a member of Object.prototype for an entry, and run the queries whose
// names are integers first.
var (
	prototypeMembers = []string{
		"constructor", "hasOwnProperty", "isPrototypeOf", "propertyIsEnumerable", "toLocaleString", "toString", "valueOf",
		"__defineGetter__", "__defineSetter__", "__lookupGetter__", "__lookupSetter__", "__proto__",
	}
	integerName = regexp.MustCompile(`^-?(0|[1-9][0-9]*)$`)
)

// ofResources reports whether a checked document is in the resource protocol.
func (d Document) ofResources() bool { return d[0].Resource != "" }

// resourceProblem says what is wrong with one query for a resource, or "".
func (q *Query) resourceProblem() string {
	if q.Type != "" || q.Act != "" || q.AllAttrs || len(q.Attrs)+len(q.Links) > 0 {
		return "a resource has no type, attributes, links or act"
	}
	if integerName.MatchString(q.Name) {
		return "the name is an integer, and the server would run it out of order"
	}
	for _, name := range [...]string{q.Name, q.Resource, q.Share} {
		if slices.Contains(prototypeMembers, name) {
			return fmt.Sprintf("the server would mistake %q for a member of JavaScript's Object.prototype", name)
		}
	}
	for name := range q.Extra {
		if name == "res" || name == "opt" || name == "typ" || name == "arg" && len(q.Args) > 0 {
			return fmt.Sprintf("%q cannot be an extra field", name)
		}
	}
	return ""
}

// checkOrder checks that every query of resources will run, and that those which
// share a context run one after another.
func (d Document) checkOrder() error {
	after, lastUser := map[string]string{}, map[string]string{}
	for _, q := range d {
		if _, earlier := after[q.After]; q.After != "" && !earlier {
			return invalidf("query %q: it runs after %q, which is not an earlier query of the document", q.Name, q.After)
		}
		after[q.Name] = q.After
		if q.Share == "" {
			continue
		}
		if other, shared := lastUser[q.Share]; shared {
			before := q.After
			for before != "" && before != other {
				before = after[before]
			}
			if before == "" {
				return invalidf("query %q: it shares the context %q with %q, so it must run after that query", q.Name, q.Share, other)
			}
		}
		lastUser[q.Share] = q.Name
	}
	return nil
}

// contextFor returns the queries before q that share its context.
func (d Document) contextFor(q Query) (earlier Document) {
	for _, other := range d {
		if q.Share == "" || other.Name == q.Name {
			break
		}
		if other.Share == q.Share {
			earlier = append(earlier, other)
		}
	}
	return earlier
}

// withContextOf returns some of d's resources, with those that fill their contexts.
// One that ran after a query which is left out now runs after that query's forerunner.
func (d Document) withContextOf(some Document) (sent Document) {
	needed := map[string]bool{}
	for _, q := range some {
		for _, other := range append(d.contextFor(q), q) {
			needed[other.Name] = true
		}
	}
	standIn := map[string]string{} // what to run after, in place of each query
	for _, q := range d {
		q.After = standIn[q.After]
		if standIn[q.Name] = q.After; needed[q.Name] {
			standIn[q.Name], sent = q.Name, append(sent, q)
		}
	}
	return sent
}

// resourceOptions returns the query's "opt" map, with prefix before each name.
func (q *Query) resourceOptions(prefix string) map[string]any {
	options := map[string]any{}
	if q.Share != "" {
		options["ctx"] = prefix + q.Share
	}
	if q.After != "" {
		options["wait"] = prefix + q.After
	}
	return options
}

func (q *Query) appendResource(out []byte, prefix string) (_ []byte, err error) {
	out = jsonv1.AppendString(append(out, `{"res":`...), q.Resource)
	if _, other := q.Extra["arg"]; q.Args != nil && !other { // a resource can tell {} from no argument
		if out, err = appendMap(out, "arg", "argument", q.Args); err != nil {
			return nil, err
		}
	}
	if q.Share != "" || q.After != "" {
		return appendMap(out, "opt", "option", q.resourceOptions(prefix))
	}
	return out, nil
}

// hasResourceField reports whether the query n has "res", or a slip for it.
func hasResourceField(tree *jsontree.Tree, n jsontree.Node) bool {
	for field := range tree.Children(n) {
		if resourceSlip(string(tree.Name(field))) == "res" {
			return true
		}
	}
	return false
}

func (q *Query) readResourceField(tree *jsontree.Tree, n jsontree.Node) error {
	switch name, kind := string(tree.Name(n)), tree.Kind(n); {
	case name == "res":
		if q.Resource = tree.Text(n); q.Resource == "" {
			return errors.New(`"res" must be one name`)
		}
	case name == "arg" && kind == jsontree.Object:
		q.Args, _ = tree.Any(n, jsontree.Literal).(map[string]any)
	case name == "opt" && kind == jsontree.Object:
		return q.readResourceOptions(tree, n)
	case name == "opt" && kind != jsontree.Null:
		return fmt.Errorf(`"opt" must be a map, not %v`, kind)
	case name == "opt":
	case name == "atr" || name == "act" || name == "lnk":
		return fmt.Errorf("a resource has no %q", name)
	case name == "wait" || name == "ctx":
		return fmt.Errorf(`%q belongs inside "opt"`, name)
	case name != "arg" && resourceSlip(name) != "":
		return fmt.Errorf("unknown field %q; did you mean %q?", name, resourceSlip(name))
	default:
		q.addExtra(tree, n)
	}
	return nil
}

// resourceSlip returns the field that a name is probably a slip for, or "".
func resourceSlip(name string) string { return resourceFieldSpellings[strings.ToLower(name)] }

var resourceFieldSpellings = map[string]string{
	"res": "res", "resource": "res", "arg": "arg", "args": "arg", "arguments": "arg", "opt": "opt", "opts": "opt", "options": "opt",
}

func (q *Query) readResourceOptions(tree *jsontree.Tree, n jsontree.Node) error {
	for option := range tree.Children(n) {
		name, value := string(tree.Name(option)), tree.Text(option)
		switch {
		case name != "wait" && name != "ctx":
			return fmt.Errorf(`unknown option %q%s`, name, cmp.Or(text.Hint(name, []string{"wait", "ctx"}), `; the options are "wait" and "ctx"`))
		case value == "" && tree.Kind(option) != jsontree.Null:
			return fmt.Errorf("option %q must be one name", name)
		case name == "wait":
			q.After = value
		default:
			q.Share = value
		}
	}
	return nil
}
