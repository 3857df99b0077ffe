// These tests run in a module of their own, which has a package for each case of
// generate.jsonl, and one for the folder shop. Each package's folder has its schema.
package user_test

import (
	"context"
	"encoding/json"
	"errors"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/mock"

	grid "user/a-list-of-lists"
	skipped "user/a-non-null-field-that-may-be-left-out"
	recursive "user/a-recursive-input"
	interfaces "user/an-interface-that-implements-another"
	search "user/an-operation-named-like-a-type"
	defaults "user/defaults"
	tones "user/enum-values-that-differ-in-case"
	oneof "user/exactly-one-of"
	roots "user/extensions-and-roots-with-other-names"
	keys "user/keys-that-become-one-go-name"
	lists "user/nil-null-and-empty-lists"
	twice "user/one-key-selected-twice"
	"user/shop"
	texts "user/text-that-could-end-a-comment-or-a-string"
	order "user/the-order-of-fragments"
	keywords "user/variables-named-like-keywords-and-locals"
)

// call runs op on a mock of the schema in a folder.
func call[T any](t *testing.T, folder string, op sage.TypedOperation[T], opts ...mock.Option) (T, error) {
	t.Helper()
	srv := mock.NewServer(t, append(opts, mock.GraphQLSchema(filepath.Join(folder, "schema.graphql")))...)
	return op.Do(t.Context(), srv.Client())
}

func get[T any](t *testing.T, folder string, op sage.TypedOperation[T], opts ...mock.Option) T {
	t.Helper()
	data, err := call(t, folder, op, opts...)
	require.NoError(t, err)
	return data
}

// sent returns the variables of op as they arrive at a mock that accepts them.
func sent[T any](t *testing.T, folder string, op sage.TypedOperation[T]) string {
	t.Helper()
	srv := mock.NewServer(t, mock.GraphQLSchema(filepath.Join(folder, "schema.graphql")))
	_, err := op.Do(t.Context(), srv.Client())
	require.NoError(t, err)
	body := struct{ Variables json.RawMessage }{json.RawMessage("{}")}
	require.NoError(t, json.Unmarshal(srv.Requests()[0].Body, &body))
	return string(body.Variables)
}

func query(field string, value any) mock.Option { return mock.Resolve("Query", field, value) }

func TestEnumValuesThatDifferInCase(t *testing.T) {
	assert.Equal(t, []tones.Tone{"WARM", "warm"}, []tones.Tone{tones.ToneWarm, tones.ToneWarm_2})
	assert.Equal(t, tones.ToneWarm_2, get(t, "enum-values-that-differ-in-case", tones.Q(), query("tone", "warm")).Tone.Or(""))
}

func TestKeysThatBecomeOneGoName(t *testing.T) {
	data := get(t, "keys-that-become-one-go-name", keys.Q(), query("id", "1"), query("ID", "2"), query("_id", "3"), query("typename", "4"))
	assert.Equal(t, []string{"1", "2", "3", "4", "Query"}, []string{data.ID.Or(""), data.ID_2.Or(""), data.ID_3.Or(""), data.Typename.Or(""), data.Typename_2})
}

func TestVariablesNamedLikeKeywordsAndLocals(t *testing.T) {
	op := keywords.Q(1, 2, 3, keywords.QOptions{Data: sage.PresentField(4)})
	assert.JSONEq(t, `{"type": 1, "sage": 2, "options": 3, "data": 4}`, sent(t, "variables-named-like-keywords-and-locals", op))
}

func TestARecursiveInput(t *testing.T) {
	inner := &recursive.Filter{And: sage.PresentField([]recursive.Filter{{N: sage.PresentField(0)}})}
	op := recursive.Q(recursive.QOptions{F: sage.PresentField(&recursive.Filter{Not: sage.PresentField(inner)})})
	assert.JSONEq(t, `{"f": {"not": {"and": [{"n": 0}]}}}`, sent(t, "a-recursive-input", op))
}

func TestExactlyOneOf(t *testing.T) {
	assert.JSONEq(t, `{"by": {"sku": "x"}}`, sent(t, "exactly-one-of", oneof.Q(oneof.By{Sku: sage.PresentField("x")})))
}

func TestNilNullAndEmptyLists(t *testing.T) {
	for want, may := range map[string]sage.Field[[]string]{``: {}, `, "may": null`: sage.NullField[[]string](), `, "may": []`: sage.PresentField[[]string](nil)} {
		assert.JSONEq(t, `{"ids": [], "i": {"must": []`+want+`}}`, sent(t, "nil-null-and-empty-lists", lists.Q(lists.In{May: may}, nil)))
	}
}

func TestDefaults(t *testing.T) {
	zero := sage.PresentField(0)
	assert.JSONEq(t, `{}`, sent(t, "defaults", defaults.Q(defaults.QOptions{})))
	assert.JSONEq(t, `{"p": {}}`, sent(t, "defaults", defaults.Q(defaults.QOptions{P: sage.PresentField(&defaults.Page{})})))
	assert.JSONEq(t, `{"p": {"size": 0}, "k": 0}`, sent(t, "defaults", defaults.Q(defaults.QOptions{P: sage.PresentField(&defaults.Page{Size: zero}), K: zero})))
}

func TestAnInterfaceThatImplementsAnother(t *testing.T) {
	const folder = "an-interface-that-implements-another"
	c := get(t, folder, interfaces.Q(), query("a", mock.Record{"__typename": "C", "url": "u"})).A.Or(nil)
	require.NotNil(t, c.B)
	assert.Equal(t, "u", c.B.URL.Or(""))
	assert.Nil(t, get(t, folder, interfaces.Q(), query("a", mock.Record{"__typename": "D"})).A.Or(nil).B)
}

func TestOneKeySelectedTwice(t *testing.T) {
	data := get(t, "one-key-selected-twice", twice.Q(), query("box", mock.Record{"w": 1, "h": 2}))
	assert.Equal(t, &twice.QBox{W: sage.PresentField(1), H: sage.PresentField(2)}, data.Box.Or(nil))
}

func TestTheOrderOfFragments(t *testing.T) {
	assert.Equal(t, "query Q { ...C ...A ...B } fragment A on Query { a } fragment B on Query { b } fragment C on Query { c }", order.Q().Query)
	assert.Equal(t, 3, get(t, "the-order-of-fragments", order.Q(), query("c", 3)).C.Or(0))
}

func TestExtensionsAndRootsWithOtherNames(t *testing.T) {
	data := get(t, "extensions-and-roots-with-other-names", roots.Q(), mock.Resolve("query_root", "a", 1), mock.Resolve("query_root", "b", 2))
	assert.Equal(t, roots.QData{A: sage.PresentField(1), B: sage.PresentField(2)}, data)
}

func TestAListOfLists(t *testing.T) {
	lost := errors.New("lost")
	rows := get(t, "a-list-of-lists", grid.Q(), query("grid", []any{nil, lost, []any{nil, lost, mock.Record{"v": 7}}})).Grid
	cells, _ := rows[2].Get()
	assert.Equal(t, []sage.State{sage.Null, sage.Failed, sage.Null, sage.Failed}, []sage.State{rows[0].State(), rows[1].State(), cells[0].State(), cells[1].State()})
	assert.Equal(t, 7, cells[2].Or(nil).V.Or(0))
}

func TestANonNullFieldThatMayBeLeftOut(t *testing.T) {
	const folder = "a-non-null-field-that-may-be-left-out"
	assert.Equal(t, skipped.QData{A: sage.PresentField(1)}, get(t, folder, skipped.Q(true), query("a", 1)))
	assert.Equal(t, skipped.QData{B: sage.PresentField(2)}, get(t, folder, skipped.Q(false), query("b", 2)))
}

func TestAnOperationNamedLikeAType(t *testing.T) {
	op := search.Search(search.SearchOptions{S: sage.PresentField(&search.SearchInput{Text: sage.PresentField("x")})})
	assert.JSONEq(t, `{"s": {"text": "x"}}`, sent(t, "an-operation-named-like-a-type", op))
}

func TestTextThatCouldEndACommentOrAString(t *testing.T) {
	var arrived any
	get(t, "text-that-could-end-a-comment-or-a-string", texts.Q(), mock.ResolveFunc("Query", "n", func(_ context.Context, _ mock.Record, args mock.Args) (any, error) {
		arrived = args["s"]
		return 1, nil
	}))
	assert.Equal(t, "a ` b \" c", arrived)
}

func TestFragmentsAreFilledAndForwarded(t *testing.T) {
	op := shop.GetOrder("1", shop.GetOrderOptions{})
	data := get(t, "shop", op, query("order", mock.Record{"placedAt": "2024-03-01T10:00:00Z", "events": []mock.Record{
		{"__typename": "Sale", "amount": 5, "items": 2}, {"__typename": "Refund"}, {"__typename": "Remark", "text": "Hi"},
	}}))
	got := data.Order.Or(nil)
	assert.Equal(t, time.March, got.PlacedAt.Month())
	assert.Equal(t, []shop.GetOrderOrderEvents{
		{Typename: "Sale", Transfer: &shop.GetOrderOrderTransfer{Amount: sage.PresentField(5), Sale: &shop.GetOrderOrderSale{Items: 2}}},
		{Typename: "Refund", Transfer: &shop.GetOrderOrderTransfer{Amount: sage.NullField[int]()}},
		{Typename: "Remark", Remark: &shop.GetOrderOrderRemark{Text: "Hi"}},
	}, got.Events)

	forwarded, err := sage.Marshal(data)
	require.NoError(t, err)
	res, err := sage.ParseResult(forwarded)
	require.NoError(t, err)
	again, err := op.Decode(res)
	require.NoError(t, err)
	assert.Equal(t, data, again)
	require.NoError(t, res.Decode(&again))
	assert.Equal(t, data, again, "without the operation")

	var events json.RawMessage
	require.NoError(t, res.Get("order", "events").Decode(&events))
	assert.JSONEq(t, `[
		{"__typename": "Sale", "amount": 5, "items": 2, "__isSale": "Sale", "__isTransfer": "Sale"},
		{"__typename": "Refund", "amount": null, "__isTransfer": "Refund"},
		{"__typename": "Remark", "text": "Hi"}]`, string(events))
}

func mutation(field string, value any) mock.Option { return mock.Resolve("Mutation", field, value) }

func TestMutationsShareAnErrorType(t *testing.T) {
	declined := mock.Record{"__typename": "CardDeclined", "message": "No.", "bank": "First", "order": mock.Record{"id": "1"}}
	data, err := call(t, "shop", shop.Pay("1"), mutation("pay", declined))
	card, ok := errors.AsType[*shop.CardDeclined](err)
	require.True(t, ok, err)
	assert.Equal(t, []string{"No.", "First", "1"}, []string{card.Error(), card.Bank, card.Order.Or(nil).ID})
	assert.Equal(t, card, data.Pay.CardDeclined)

	_, err = call(t, "shop", shop.PayAll(nil), mutation("payAll", []mock.Record{{"__typename": "Order"}, declined}))
	card, ok = errors.AsType[*shop.CardDeclined](err)
	require.True(t, ok, err)
	assert.Equal(t, "First", card.Bank, "a simple field is selected in both")
	assert.Equal(t, sage.Absent, card.Order.State())
}

func TestRefusalsThatTheOperationDoesNotName(t *testing.T) {
	refusal := func(_ any, err error) sage.UserError {
		found, ok := errors.AsType[*sage.UserError](err)
		require.True(t, ok, err)
		return *found
	}
	assert.Equal(t, sage.UserError{Message: "Twice.", Code: "AlreadyPaid", Type: "AlreadyPaid"},
		refusal(call(t, "shop", shop.Pay("1"), mutation("pay", mock.Record{"__typename": "AlreadyPaid", "message": "Twice."}))))
	assert.Equal(t, sage.UserError{Message: "Too late.", Code: "SHIPPED", Path: sage.Path{"id"}},
		refusal(call(t, "shop", shop.Cancel("1", false), mutation("cancel", mock.Record{"userErrors": []mock.Record{{"message": "Too late.", "code": "SHIPPED", "field": []string{"id"}}}}))))
	assert.Equal(t, "Full.", refusal(call(t, "shop", shop.Cancel("1", true), mutation("archive", mock.Record{"success": false, "message": "Full."}))).Message)
	assert.Equal(t, "Strike.", refusal(call(t, "shop", shop.Ship("1"), mutation("ship", mock.Record{"__typename": "NoCourier", "message": "Strike."}))).Message)

	assert.NotNil(t, get(t, "shop", shop.Pay("1")).Pay.Order)
	assert.Equal(t, sage.Absent, get(t, "shop", shop.Cancel("1", false)).Archive.State())
}
