package mock_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sage/sage"
	"github.com/sage/sage/mock"
)

// exchange checks pairs of a request and its reply, in order.
func exchange(t *testing.T, srv *mock.Server, pairs ...string) {
	t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		assert.Equal(t, pairs[i+1], post(srv, pairs[i]), pairs[i])
	}
}

func TestExecution(t *testing.T) {
	t.Parallel()
	exchange(t, library(t),
		`{"z":{"typ":"Book","atr":["title","id"],"arg":{"id":2.0,"other":1},"type":"ignored"},"a":{"typ":"Book"}}`,
		`200 {"data":{"z":{"title":"Beowulf","id":2},"a":{}}}`,
		`{"q":{"typ":"Books","atr":"*","lnk":{"author":["name"]}}}`,
		`200 {"data":{"q":[{"authorId":1,"id":1,"pages":412,"title":"Dune","$links":{"author":{"name":"Frank"}}},`+
			`{"authorId":null,"id":2,"pages":null,"title":"Beowulf","$links":{"author":null}}]}}`,
		`{"q":{"typ":"Author","lnk":{"books":["@type","title"]}}}`,
		`200 {"data":{"q":{"$links":{"books":[{"@type":"Book","title":"Dune"}]}}}}`,
		`{"one":{"typ":"Book","arg":{"id":"1"}},"many":{"typ":"Books","arg":{"id":9}}}`,
		`200 {"errors":[{"message":"no Book matches the given id","location":{"query":"one"},"meta":{"code":"NOT_FOUND"}}],"data":{"one":null,"many":[]}}`,
	)
}

func TestActs(t *testing.T) {
	t.Parallel()
	srv := library(t)
	exchange(t, srv,
		`{"a":{"typ":"Book","act":"rename","atr":["title"],"arg":{"id":1,"title":"Arrakis"}},"b":{"typ":"Book","atr":["title"]}}`,
		`200 {"data":{"a":{"title":"Arrakis"},"b":{"title":"Arrakis"}}}`,
		`{"a":{"typ":"Books","act":"rename","arg":{"title":"All","refuse":2}},"b":{"typ":"Books","atr":["title"]}}`,
		`200 {"errors":[{"message":"down","location":{"query":"a","act":"rename"}}],"data":{"a":null,"b":[{"title":"Arrakis"},{"title":"Beowulf"}]}}`,
		`{"a":{"typ":"Book","act":"add","atr":["id"],"arg":{"id":3}},"b":{"typ":"Book","act":"burn","atr":["title"],"arg":{"id":1}},"c":{"typ":"Books","atr":["id"]}}`,
		`200 {"data":{"a":{"id":3},"b":{"title":"Arrakis"},"c":[{"id":2},{"id":3}]}}`,
	)
	assert.Equal(t, 1, srv.ActCount("Book", "rename"))
	assert.Equal(t, mock.Record{"id": 3}, srv.Records("Book")[1])
	assert.Equal(t, "Dune", library(t).Records("Book")[0]["title"], "each server has its own records")
}

func TestFailedActChangesNothing(t *testing.T) {
	t.Parallel()
	record := func() mock.Record { return mock.Record{"id": 1, "m": map[string][]int{"k": {1}}, "none": nil} }
	srv := mock.NewServer(t, mock.Entity("T").Records(record()).Act("edit", func(_ context.Context, r mock.Record, _ mock.Args) error {
		r["m"].(map[string][]int)["k"][0] = 2
		return errDown
	}))
	assert.Contains(t, post(srv, `{"q":{"typ":"T","act":"edit"}}`), "down")
	assert.Equal(t, []mock.Record{record()}, srv.Records("T"))
	assert.Contains(t, post(srv, `{"q":{"typ":"T","act":"edit","arg":{"id":1,"m":2}}}`), "no T matches the given id and m; give the type a key")
}

func TestResolvers(t *testing.T) {
	t.Parallel()
	exchange(t, mock.NewServer(t,
		mock.Entity("Number").Attr("n").
			Resolve(func(_ context.Context, args mock.Args) ([]mock.Record, error) {
				switch args["n"] {
				case nil:
					return nil, sage.ErrBadInput
				case 0:
					return []mock.Record{nil}, nil
				}
				return []mock.Record{{"n": args["n"]}}, nil
			}).
			Compute("next", func(_ context.Context, r mock.Record, _ mock.Args) (any, error) { return []any{r["n"].(int) + 1}, nil }).
			Link("following", "Numbers", mock.By("next", "n")),
		mock.Collection("Numbers", "Number"),
	),
		`{"a":{"typ":"Number","atr":"*","lnk":{"following":["n"]},"arg":{"n":1}},"b":{"typ":"Number","arg":{"n":0}},"c":{"typ":"Numbers"}}`,
		`200 {"errors":[{"message":"bad input","location":{"query":"c"},"meta":{"code":"BAD_USER_INPUT"}}],`+
			`"data":{"a":{"n":1,"next":[2],"$links":{"following":[{"n":2}]}},"b":null,"c":null}}`,
	)
}

func TestConstraints(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		trait mock.Trait
		value any
		want  string
		fault string
	}{
		{mock.Integer, 1.0, `1`, ""}, {mock.Integer, "-2147483648", `-2147483648`, ""}, {mock.Integer, nil, `null`, ""},
		{mock.Integer, 1.5, `null`, "1.5 is not a valid integer"}, {mock.Integer, int64(1) << 31, `null`, "2147483648 is not a valid integer"},
		{mock.Float, "1.5", `1.5`, ""}, {mock.Float, int64(1<<53 + 1), `null`, "9007199254740993 is not a valid float"},
		{mock.String, int64(1) << 40, `"1099511627776"`, ""}, {mock.String, []any{}, `null`, "[] is not a valid string"},
		{mock.Boolean, 1, `true`, ""}, {mock.Boolean, 2, `null`, "2 is not a valid boolean"},
		{mock.Object, struct{ B, A int }{}, `{"B":0,"A":0}`, ""}, {mock.List, 1, `null`, "1 is not a valid list"},
		{mock.NonNull(), (*int)(nil), `null`, "the value is null, but is declared non-null"},
		{mock.ListOf(mock.Integer), []string{"1", "1e10"}, `[1,null]`, `\"1e10\" is not a valid integer`},
		{mock.ListOf(mock.NonNull()), []any{1, nil}, `null`, "the value is null, but is declared non-null"},
		{nil, int64(1) << 60, `1152921504606846976`, ""},
	} {
		errs := ""
		if c.fault != "" {
			errs = `"errors":[{"message":"` + c.fault + `","location":{"query":"q","attribute":"v"},"meta":{"code":"type_error"}}],`
		}
		exchange(t, mock.NewServer(t, mock.Entity("T").Attr("v", c.trait).Records(mock.Record{"v": c.value})),
			`{"q":{"typ":"T","atr":"*"}}`, `200 {`+errs+`"data":{"q":{"v":`+c.want+`}}}`)
	}
}

func TestErrorInsideAValueFailsInItsPlace(t *testing.T) {
	t.Parallel()
	exchange(t, mock.NewServer(t, mock.WithForm(mock.GraphQLForm), mock.Entity("T").Records(mock.Record{"v": []mock.Record{{"n": []any{1, errDown}}}})),
		`{"q":{"typ":"T","atr":"*"}}`, `200 {"errors":[{"message":"down","path":["q","v",0,"n",1]}],"data":{"q":{"v":[{"n":[1,null]}]}}}`)
}

func TestIntrospection(t *testing.T) {
	t.Parallel()
	exchange(t, mock.NewServer(t,
		mock.Entity("Old", mock.Description("Was."), mock.Deprecated("Gone.")).
			Resolve(func(context.Context, mock.Args) ([]mock.Record, error) { panic("no resolver is called") }).
			Attr("a", mock.Integer, mock.NonNull(), mock.Description("A.")).Attr("b", mock.Deprecated("Own.")).
			Act("do", nil).Link("all", "Olds"),
		mock.Collection("Olds", "Old"),
	),
		`{"s":{"typ":"@Schema","atr":["entities"]},"c":{"typ":"Olds","atr":["@type","@description"]}}`,
		`200 {"data":{"s":{"entities":["Old","Olds"]},"c":{"@type":"Olds","@description":null}}}`,
		`{"t":{"typ":"Old","atr":["@description","@deprecated","@deprecationReason"],"lnk":{"@acts":["name","deprecated"],"@links":["type","name"],`+
			`"@attributes":["name","type","nonNull","description","deprecationReason"]}}}`,
		`200 {"data":{"t":{"@description":"Was.","@deprecated":true,"@deprecationReason":"Gone.","$links":{"@acts":[{"name":"do","deprecated":true}],`+
			`"@links":[{"type":"Olds","name":"all"}],"@attributes":[{"name":"a","type":"integer","nonNull":true,"description":"A.","deprecationReason":"Gone."},`+
			`{"name":"b","type":null,"nonNull":false,"description":null,"deprecationReason":"Own."}]}}}}`,
	)
}

func TestValidation(t *testing.T) {
	t.Parallel()
	const burn = `"first":{"typ":"Book","act":"burn"}`
	located := func(message, location string) string {
		return `{"message":"` + message + `","location":{"query":` + location + `},"meta":{"code":"validation"}}`
	}
	srv := library(t)
	exchange(t, srv,
		`{`+burn, `400 {"errors":[{"message":"line 1, column 37: the JSON ends too soon","meta":{"code":"parse_failure"}}]}`,
		`{}`, `400 {"errors":[{"message":"the document has no queries","meta":{"code":"validation"}}]}`,
		`{`+burn+`,`+burn+`}`, `400 {"errors":[{"message":"line 1, column 38: the name \"first\" is used twice","meta":{"code":"validation"}}]}`,
		`{`+burn+`,"a":{"typ":"X"},"b":{"typ":"Book","act":"x","atr":["titel"],"lnk":{"x":[],"author":["x"],"@acts":["x"]}}}`,
		`400 {"errors":[`+strings.Join([]string{
			located(`there is no type \"X\"`, `"a"`),
			located(`Book has no act \"x\"`, `"b","act":"x"`),
			located(`Book has no attribute \"titel\"; did you mean \"title\"?`, `"b","attribute":"titel"`),
			located(`Book has no link \"x\"`, `"b","link":"x"`),
			located(`Author has no attribute \"x\"`, `"b","link":"author"`),
			located(`@acts has no attribute \"x\"`, `"b","link":"@acts"`),
		}, ",")+`]}`,
	)
	assert.Equal(t, `413 {"errors":[{"message":"the request is larger than the limit of 1048576 bytes","meta":{"code":"validation"}}]}`,
		post(srv, `{`+burn+`}`+strings.Repeat(" ", 1<<20)))
	assert.Zero(t, srv.ActCount("Book", "burn"))
}

func TestForms(t *testing.T) {
	t.Parallel()
	const data = `"data":{"s":[{"pages":null},{"pages":null}],"e":%s}`
	for form, want := range map[mock.Form]string{
		mock.MapForm:     `[{"message":"down","location":{"query":"s","attribute":"pages"},"meta":{"code":"404"}}],` + data + `,"meta"`,
		mock.ListForm:    `[{"message":"down","location":[{"query":"s","field":"atr","meta":{"value":"pages"}}],"meta":{"code":"404"}}],` + data + `,"meta"`,
		mock.PHPForm:     `[{"message":"down","locations":[{"query":"s","field":"attribute","meta":{"value":"pages"}}],"meta":{"code":"404"}}],` + data + `,"extensions"`,
		mock.KeyedForm:   `{"s":[{"message":"down","code":404}]},` + data + `,"meta"`,
		mock.GraphQLForm: `[{"message":"down","path":["s",0,"pages"],"extensions":{"code":"404"}}],` + data + `,"extensions"`,
	} {
		srv := library(t, mock.WithForm(form), mock.WithMeta(map[string]any{"took": 3}))
		srv.FailAttr("Book", "pages", &sage.Error{Message: "down", Code: "404"}, mock.Record{"id": 1})
		empty := "{}"
		if form == mock.PHPForm {
			empty = "[]"
		}
		exchange(t, srv, `{"s":{"typ":"Books","atr":["pages"]},"e":{"typ":"Book"}}`, `200 {"errors":`+fmt.Sprintf(want, empty)+`:{"took":3}}`)
	}
	exchange(t, library(t, mock.WithForm(mock.KeyedForm)), `{}`, `400 {"errors":{"$document":[{"message":"the document has no queries","code":"validation"}]}}`)
}

func TestFailuresOnDemand(t *testing.T) {
	t.Parallel()
	srv := library(t, mock.Collection("Strict", "Book", mock.NonNull()))
	withStatus := func(status int) error {
		return &sage.Error{Message: "down", ID: "7f", Severity: sage.SeverityFatal, Meta: map[string]any{"status": status, "x": 1}}
	}
	srv.FailAttr("Book", "title", withStatus(503))
	srv.FailLink("Book", "author", withStatus(403))
	srv.WarnAttr("Book", "id", fmt.Errorf("old: %w", sage.Code("STALE")))
	exchange(t, srv, `{"q":{"typ":"Book","atr":["id","title"],"lnk":{"author":[]}}}`,
		`503 {"errors":[{"message":"old: STALE","location":{"query":"q","attribute":"id"},"meta":{"code":"STALE","severity":"warn"}},`+
			`{"message":"down","location":{"query":"q","attribute":"title"},"meta":{"id":"7f","severity":"fatal","x":1}},`+
			`{"message":"down","location":{"query":"q","link":"author"},"meta":{"id":"7f","severity":"fatal","x":1}}],`+
			`"data":{"q":{"id":1,"title":null,"$links":{"author":null}}}}`)

	srv.Heal()
	srv.FailQuery("Book", errDown, mock.Record{"id": 2})
	srv.FailAct("Book", "burn", errDown)
	exchange(t, srv,
		`{"a":{"typ":"Books","atr":["id"]},"b":{"typ":"Strict"}}`,
		`200 {"errors":[{"message":"down","location":{"query":"a"}},{"message":"down","location":{"query":"b"}}],"data":{"a":[{"id":1},null],"b":null}}`,
		`{"a":{"typ":"Book","act":"burn"},"b":{"typ":"Book","act":"rename","arg":{"id":2}}}`,
		`200 {"errors":[{"message":"down","location":{"query":"a","act":"burn"}},{"message":"down","location":{"query":"b"}}],"data":{"a":null,"b":null}}`,
	)
	assert.Zero(t, srv.ActCount("Book", "burn")+srv.ActCount("Book", "rename"))
}
