package e2e_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
)

// ask sends an operation to a service that has one answer.
func ask(t *testing.T, operation, body string) (*sage.Result, error) {
	t.Helper()
	return answering(t, 200, body).GraphQL(t.Context(), sage.Operation{Query: operation})
}

// andStored returns res, and res as it comes back from storage.
func andStored(t *testing.T, res *sage.Result) []*sage.Result {
	t.Helper()
	text, err := json.Marshal(res)
	require.NoError(t, err)
	return []*sage.Result{res, parse(t, string(text))}
}

func TestOutcomeByWhatWasAsked(t *testing.T) {
	t.Parallel()
	const (
		pay   = `mutation { __typename first: pay(input: 1) { id } }`
		notes = `mutation { notes { __typename ...Add } } fragment Add on Notes { add(title: "t") { id } }`
	)
	for name, c := range map[string]struct {
		operation, errors, data string
		want                    []string
	}{
		"refused under its alias":     {pay, `{"path":["first"],"code":"NOT_FOUND"}`, `null`, []string{"aborted", "act_failed"}},
		"its name for its alias":      {pay, `{"path":["pay"],"code":"NOT_FOUND"}`, `null`, []string{"aborted", "outcome_unknown"}},
		"refused without a kind":      {pay, `{"path":["first"]}`, `null`, []string{"aborted", "outcome_unknown"}},
		"refused, and a crash":        {pay, `{"path":["first"],"code":"FORBIDDEN","type":"INTERNAL"}`, `null`, []string{"aborted", "outcome_unknown"}},
		"refused, and a stray error":  {pay, `{"path":["first"],"code":"FORBIDDEN"},{}`, `null`, []string{"aborted", "outcome_unknown"}},
		"an argument of a non-null":   {pay, `{"path":["first","input"]}`, `null`, []string{"aborted", "act_failed"}},
		"a warning about an argument": {pay, `{"path":["first","input"],"meta":{"severity":"warn"}}`, `{"first":{"id":1}}`, nil},
		"a second act, left out":      {`mutation($x: Boolean!) { a b @skip(if: $x) }`, `{"path":["a"],"code":"FORBIDDEN"}`, `null`, []string{"aborted", "outcome_unknown"}},
		"an argument in a namespace":  {notes, `{"path":["notes","add","title"]}`, `{"notes":{"add":null}}`, []string{"outcome_unknown"}},
		"a warning on a null write":   {notes, `{"path":["notes","add"],"meta":{"severity":"warn"}}`, `{"notes":{"add":null}}`, []string{"outcome_unknown"}},
		"a warning on a good write":   {notes, `{"path":["notes","add"],"meta":{"severity":"warn"}}`, `{"notes":{"add":{"id":1}}}`, nil},
		"a text that is not known":    {`mutation {`, `{"path":["variable"],"code":"validation"}`, `null`, []string{"aborted", "outcome_unknown"}},
	} {
		_, err := ask(t, c.operation, `{"errors":[`+c.errors+`],"data":`+c.data+`}`)
		assert.ElementsMatch(t, c.want, matching(err, outcomes), name)
		assert.False(t, sage.SafeToResend(err), name)
	}
}

func TestStatusYieldsToTheKindThatErrorsState(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		status int
		entry  string
		want   []string
	}{
		{400, `{"code":"FORBIDDEN"}`, []string{"forbidden"}},
		{500, `{"code":"UNAUTHENTICATED"}`, []string{"unauthenticated"}},
		{401, `{"code":"EXPIRED"}`, []string{"unauthenticated"}},
		{401, `{"locations":[{"line":1,"column":1}]}`, []string{"unauthenticated", "bad_input"}}, // implied, and not stated
	} {
		_, err := answering(t, c.status, `{"errors":[`+c.entry+`]}`).Do(t.Context(), read)
		assert.ElementsMatch(t, c.want, matching(err, kinds), c.entry)
	}
}

func TestDroppedKeys(t *testing.T) {
	t.Parallel()
	const operation = `query($x: Boolean!) { other rows { id size: pages year @skip(if: $x) ...Novel ... on Atlas { maps } } }
		fragment Novel on Novel { plot hero }`
	const data = `"data":{"rows":[{"id":1,"size":2,"plot":"p","hero":"h"},{"id":2,"plot":"p"},{"size":3}]}`
	live, err := ask(t, operation, `{"errors":[{"message":"No.","code":"LOCKED"}],`+data+`}`)
	require.NoError(t, err)
	for _, res := range andStored(t, live) {
		for pointer, want := range map[string]string{
			"/other": "ambiguous", "/rows/1/size": "ambiguous", "/rows/1/hero": "ambiguous", "/rows/2/id": "ambiguous",
			"/rows/1/pages": "absent", "/rows/0/year": "absent", "/rows/0/maps": "absent", "/rows/2/hero": "absent",
		} {
			assert.Equal(t, want, stateOf(res.Get(pathOf(pointer)...)), pointer)
		}
		require.Len(t, res.Errors, 1)
		assert.Equal(t, sage.SeverityDataLoss, res.Errors[0].Severity)

		var page struct {
			Rows []struct {
				ID   int
				Size sage.Field[int]
			}
		}
		assert.Equal(t, []string{"rows[2].id"}, failedPaths(res.Decode(&page)))
		require.ErrorIs(t, page.Rows[1].Size.Err(), sage.Code("LOCKED"))
		assert.Equal(t, []string{"rows[1].size", "rows[1].hero", "rows[2].id", "other"}, failedPaths(res.Decode(new(any))))
	}
	for _, harmless := range []string{`{"meta":{"severity":"warn"}}`, `{"path":["rows",0,"id"]}`} {
		res, err := ask(t, operation, `{"errors":[`+harmless+`],`+data+`}`)
		require.NoError(t, err)
		assert.Equal(t, sage.Absent, res.Get("rows", 1, "size").State(), harmless)
	}
}

func TestFragmentOnAnInterface(t *testing.T) {
	t.Parallel()
	type found struct {
		Name string
		Node *struct{ ID string }   `graphql:"... on Node"`
		City *struct{ People int }  `graphql:"... on City"`
		Any  *struct{ Name string } `graphql:"... on Named"`
	}
	live, err := ask(t, `{ page { hits { __typename name ...Node ... on City { people } ... on Named { name } } } } fragment Node on Node { id }`,
		`{"data":{"page":{"hits":[{"__typename":"City","name":"a","id":"1","people":2},{"__typename":"Rock","name":"b"},{"name":"c","id":"3"}]}}}`)
	require.NoError(t, err)
	for _, res := range andStored(t, live) {
		var all struct{ Page map[string][]found }
		require.NoError(t, res.Decode(&all))
		hits := all.Page["hits"]
		assert.Equal(t, "1", hits[0].Node.ID)
		assert.Equal(t, 2, hits[0].City.People)
		assert.Equal(t, found{Name: "b"}, hits[1], "name is selected without the condition too, so it proves nothing")
		assert.Equal(t, "3", hits[2].Node.ID)

		var one found
		require.NoError(t, res.Get("page", "hits", 0).Decode(&one))
		assert.Equal(t, hits[0], one)
	}
}

func TestActRanNeedsEvidence(t *testing.T) {
	t.Parallel()
	const pay = `mutation { pay { id ok } }`
	for body, want := range map[string]bool{
		`{"data":{"pay":{"id":null,"ok":true}},"errors":[{"path":["pay","id"]}]}`: true,
		`{"data":{"pay":{"id":[],"ok":true}}}`:                                    true,
		`{"data":{"pay":null},"errors":[{"path":["pay"],"code":"FORBIDDEN"}]}`:    false,
		`{"data":null,"errors":[{"path":["pay"],"code":"FORBIDDEN"}]}`:            false,
		`{"errors":[{"code":"FORBIDDEN"}]}`:                                       false,
		`{"data":{}}`:                                                             false,
		`<html>`:                                                                  false,
	} {
		res, _ := ask(t, pay, body)
		err := res.Decode(new(struct{ Pay struct{ ID int } }))
		require.Error(t, err, body)
		assert.Equal(t, want, sage.ActRan(err), body)
		_, err = sage.Payload[struct{ ID int }](res.Get("pay"))
		assert.Equal(t, want, sage.ActRan(err), body)
	}
	for _, payload := range []string{`{"id":1,"ok":false}`, `{"id":1,"ok":null}`, `null`} {
		res, err := ask(t, pay, `{"data":{"pay":`+payload+`}}`)
		require.NoError(t, err)
		_, err = sage.Payload[any](res.Get("pay"))
		assert.False(t, sage.ActRan(err), payload)
	}
}
