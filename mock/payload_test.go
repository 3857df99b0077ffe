package mock_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/mock"
)

var (
	tooShort = &sage.UserError{Message: "too short", Code: "SHORT", Path: sage.Path{"titles", 0}}
	taken    = &sage.UserError{Message: "taken"}
)

func TestInputErrorsReachPayload(t *testing.T) {
	t.Parallel()
	type book struct{ Title string }
	for _, form := range allForms {
		for _, names := range [][2]string{{"didSucceed", "inputErrors"}, {"", "userErrors"}} {
			var refusal error
			srv := mock.NewServer(t, mock.WithForm(form), mock.Entity("Book").Attr("id").Key("id").Records(mock.Record{"title": "Dune"}).
				Payload(names[0], names[1]).
				Act("rename", func(_ context.Context, r mock.Record, args mock.Args) error {
					r["title"] = args["title"]
					return refusal
				}))
			send := func() (book, error) {
				res, err := srv.Client().Do(t.Context(), builder.Query("q", "Book").Act("rename").Arg("title", "New").AllAttrs())
				require.NoError(t, err)
				return sage.Payload[book](res.Get("q"))
			}
			for _, refusal = range []error{sage.UserErrors{tooShort, taken}, fmt.Errorf("checking: %w", errors.Join(tooShort, taken))} {
				_, err := send()
				got, _ := errors.AsType[sage.UserErrors](err)
				assert.Equal(t, sage.UserErrors{tooShort, {Message: "taken", Code: sage.CodeUnknown}}, got, form)
			}
			assert.Zero(t, srv.ActCount("Book", "rename"))
			assert.Equal(t, []mock.Record{{"title": "Dune"}}, srv.Records("Book"))

			refusal = nil
			renamed, err := send()
			require.NoError(t, err, form)
			assert.Equal(t, book{"New"}, renamed)
			assert.Equal(t, []mock.Record{{"title": "New"}}, srv.Records("Book"), "the flag and the list are not stored")
		}
	}
}

func TestAPayloadOnTheWire(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t, books.Attr("id", mock.NonNull()).Payload("ok", "errors"), authors, mock.Collection("Books", "Book"))
	exchange(t, srv,
		`{"q":{"typ":"Book","atr":["ok","errors"],"arg":{"ok":true}}}`, `200 {"data":{"q":{"ok":null,"errors":null}}}`,
		`{"q":{"typ":"Books","act":"rename","atr":["ok","errors"]}}`, `200 {"data":{"q":[{"ok":true,"errors":[]},{"ok":true,"errors":[]}]}}`,
	)
	srv.FailAct("Book", "add", taken)
	srv.FailAct("Book", "burn", errors.Join(taken, errDown))
	exchange(t, srv,
		`{"q":{"typ":"Book","act":"add","atr":["@type","id","ok","errors"],"lnk":{"author":["name"]}}}`,
		`200 {"data":{"q":{"@type":"Book","id":null,"ok":false,"errors":[{"code":null,"message":"taken","path":null}],"$links":{"author":null}}}}`,
		`{"q":{"typ":"Books","act":"add","atr":["ok"]}}`, `200 {"data":{"q":[{"ok":false}]}}`,
		`{"q":{"typ":"Book","act":"burn","atr":["ok"]}}`,
		`200 {"errors":[{"message":"taken","location":{"query":"q","act":"burn"}},{"message":"down","location":{"query":"q","act":"burn"}}],"data":{"q":null}}`,
	)
	_, err := mock.New(books.Payload("", ""))
	assert.ErrorContains(t, err, "needs a flag or a list")
}

func TestInputErrorsInAFixture(t *testing.T) {
	t.Parallel()
	fixture := func(payload, failure string) mock.Option {
		return mock.Fixture(save(t, []byte(`{"version":1,"entities":[{"name":"T","attributes":[{"name":"name"}],"acts":[{"name":"add","effect":"create"}]`+
			payload+`}],"failures":[{"type":"T","message":"taken","input":["names",0]`+failure+`}]}`)))
	}
	const payload = `,"payload":{"flag":"ok","list":"errors"}`
	exchange(t, mock.NewServer(t, fixture(payload, `,"act":"add","where":{"name":"Ada"},"code":409`)),
		`{"q":{"typ":"T","act":"add","atr":"*","arg":{"name":"Ada"}}}`,
		`200 {"data":{"q":{"name":null,"ok":false,"errors":[{"code":"409","message":"taken","path":["names",0]}]}}}`,
		`{"q":{"typ":"T","act":"add","atr":"*","arg":{"name":"Bo"}}}`, `200 {"data":{"q":{"name":"Bo","ok":true,"errors":[]}}}`,
	)
	for want, opt := range map[string]mock.Option{
		`failures[0].input: an input error needs an "act"`: fixture(payload, ""),
		`of an entity that has a "payload"`:                fixture("", `,"act":"add"`),
		"has no severity, status or meta":                  fixture(payload, `,"act":"add","status":400`),
		"entities[0].payload: a payload needs":             fixture(`,"payload":{}`, `,"act":"add"`),
	} {
		_, err := mock.New(opt)
		assert.ErrorContains(t, err, want)
	}
}
