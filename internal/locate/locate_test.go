package locate_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/locate"
	"github.com/sage/sage/internal/reply"
)

func at(path ...any) reply.Record { return reply.Record{Places: []reply.Place{{Path: path}}} }

func on(query, field, name string) reply.Record {
	return reply.Record{Places: []reply.Place{{Query: query, Field: field, Name: name}}}
}

func with(severity string, r reply.Record) reply.Record {
	r.Severity = severity
	return r
}

// located is some data, with errors walked through it.
type located struct {
	*locate.Table
	tree *jsontree.Tree
}

func walk(t *testing.T, data string, errs ...reply.Record) located {
	t.Helper()
	tree, err := jsontree.Parse([]byte(data))
	require.NoError(t, err)
	return located{locate.New(tree, jsontree.Root, errs, nil), tree}
}

func (l located) scope(path ...any) *locate.Scope {
	n, scope := jsontree.Root, l.Root(l.tree, jsontree.Root)
	for _, step := range path {
		if name, isName := step.(string); isName {
			n = l.tree.Member(n, name)
		} else {
			n = l.tree.Item(n, step.(int))
		}
		scope = scope.Enter(l.tree, n)
	}
	return scope
}

// letter is F for a certain failure, ? for an ambiguous one, and - for none.
func letter(cause locate.Cause) string {
	switch {
	case !cause.Failed():
		return "-"
	case cause.Ambiguous:
		return "?"
	}
	return "F"
}

// nulls has a letter for each null, in the order of the text.
func (l located) nulls() (letters string) {
	for n := range l.tree.End(jsontree.Root) {
		if l.tree.Kind(n) == jsontree.Null {
			letters += letter(l.scope(l.tree.Path(jsontree.Root, n)...).Null())
		}
	}
	return letters
}

func positions(cause locate.Cause) []int {
	list, _ := cause.Errors()
	return list
}

func TestWhichNullsAnErrorFails(t *testing.T) {
	t.Parallel()
	const data = `{"q":[{"a":null,"b":null},{"a":null,"b":1,"$links":{"l":null}}],"r":null}`
	for name, c := range map[string]struct {
		err  reply.Record
		want string
	}{
		"an exact path":                 {at("q", 1, "a"), "--F--"},
		"an index in a string":          {at("q", "0", "b"), "-F---"},
		"a path that goes on":           {at("r", "deeper", 3), "----F"},
		"every item":                    {at("q", "@", "a"), "?-?--"},
		"no index, and only one null":   {at("q", "b"), "-F---"},
		"a path that ends above":        {at("q", 0), "??---"},
		"a warning that ends above":     {with(reply.Warn, at("q", 0)), "-----"},
		"a warning that meets a null":   {with(reply.Warn, at("r")), "----F"},
		"an index past the end":         {at("q", 2, "a"), "????-"},
		"a lost path":                   {at("q", 0, "alias"), "??---"},
		"no place":                      {reply.Record{}, "?????"},
		"an attribute":                  {on("q", "atr", "a"), "?-?--"},
		"an attribute that is left out": {on("q", "atr", "c"), "-----"},
		"all attributes":                {on("q", "atr", ""), "???--"},
		"a query":                       {on("r", "", ""), "----F"},
	} {
		assert.Equal(t, c.want, walk(t, data, c.err).nulls(), name)
	}
}

func TestCleanDataHasNoScope(t *testing.T) {
	t.Parallel()
	l := walk(t, `{"q":[{"a":1},{"a":null},{"a":null}]}`, at("q", 1, "a"))
	assert.Nil(t, l.scope("q", 0))
	assert.NotNil(t, l.scope("q", 1))
	assert.Nil(t, l.scope("q", 2))
}

func TestCausesListTheirErrorsInOrder(t *testing.T) {
	t.Parallel()
	l := walk(t, `{"q":[{"a":null,"n":1}]}`, at("q", 0, "a", "x"), at("q", 0, "n"), on("q", "atr", "a"), at("q", 0, "a"))
	assert.Equal(t, []int{0, 2, 3}, positions(l.scope("q", 0, "a").Null()))
	assert.Equal(t, []int{1}, positions(l.scope("q", 0, "n").Notes()))
	assert.Equal(t, []bool{true, false, true, true}, []bool{l.Failed(0), l.Failed(1), l.Failed(2), l.Failed(3)})
}

func TestKeysThatAreLeftOut(t *testing.T) {
	t.Parallel()
	l := walk(t, `{"q":{"title":"Dune"},"cut":[1]}`, on("q", "atr", "Pages"), at("q", "isbn"), with(reply.DataLoss, at("cut")))
	q := l.scope("q")
	assert.ElementsMatch(t, []string{"Pages", "isbn"}, slices.Collect(q.MissingKeys(l.tree)))
	assert.Equal(t, "FF--", letter(q.Key("Pages"))+letter(q.Key("isbn"))+letter(q.Key("pages"))+letter(q.Lost()))

	spelling, cause := q.FoldedKey("pages", func(string) bool { return false })
	assert.Equal(t, "Pages", spelling)
	assert.Equal(t, []int{0}, positions(cause))

	assert.Equal(t, "F?", letter(l.scope("cut").Lost())+letter(l.scope("cut").Missing()))
}

// tooMany is a list with more values than errors may point at.
var tooMany = "[" + strings.Repeat(`7,`, 2_000_000) + "7]"

func TestPastTheLimitEverythingIsInDoubt(t *testing.T) {
	t.Parallel()
	data := `{"q":[` + strings.Repeat(`{"a":null},`, 9999) + `{"a":null}],"r":null`
	err := with(reply.Warn, on("q", "atr", "a"))
	assert.Equal(t, strings.Repeat("?", 10000)+"-", walk(t, data+"}", err).nulls())

	l := walk(t, data+`,"s":`+tooMany+"}", err, with(reply.Warn, at("s", "@")))
	assert.Equal(t, strings.Repeat("?", 10001), l.nulls())
	assert.Equal(t, "?", letter(l.scope("q", 0).Key("other")))
	assert.True(t, l.Failed(0))
}

func TestOnNulls(t *testing.T) {
	t.Parallel()
	tree, err := jsontree.Parse([]byte(`{"a":null,"b":[1,2,3,4,5,6,7,8,9,10]}`))
	require.NoError(t, err)
	entries := []reply.Record{at("b", "@"), at("a", "x"), at("c")}
	assert.Equal(t, entries[1:2], locate.OnNulls(tree, jsontree.Root, slices.Clone(entries)))

	tree, err = jsontree.Parse([]byte(`{"a":null,"b":` + tooMany + `}`))
	require.NoError(t, err)
	assert.Equal(t, entries, locate.OnNulls(tree, jsontree.Root, slices.Clone(entries)))
}
