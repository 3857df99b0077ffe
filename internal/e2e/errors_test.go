package e2e_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"log/slog"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
)

func TestEveryFormOfErrors(t *testing.T) {
	t.Parallel()
	for errs, want := range map[string]string{
		`["a","b"]`:                                            "a; b",
		`[null,5,{"message":{"en":"x"}}]`:                      `the service gave no message; 5; {"en":"x"}`,
		`{"detail":"Gone"}`:                                    "Gone",
		`{"code":"X","path":["q"]}`:                            "q: the service gave no message (X)",
		`{"q":{"message":"x"},"$document":["y"]}`:              "q: x; y",
		`{"q":"x"}`:                                            "q: x",
		`{"message":[{"message":"x"}]}`:                        "message: x",
		`{"q":[{"message":"x","location":{"attribute":"n"}}]}`: "q.n: x",
		`[{"message":"x","errorType":"A"},{"message":"y","meta":{"error":"B"}}]`:  "x (A); y (B)",
		`[{"message":"x","code":"outer","extensions":{"code":-32001,"id":12}}]`:   "x (-32001, id 12)",
		`[{"message":"x","extensions":{"query-path":["q","@","n"]}}]`:             "q.@.n: x",
		`[{"message":"x","path":["q",1.0,"a.b"]}]`:                                `q[1]["a.b"]: x`,
		`[{"message":"x","locations":[{"line":2,"column":9}]}]`:                   "line 2, column 9: x",
		`[{"message":"x","location":[{"query":"q","field":"arg","meta":[]}]}]`:    "q: x",
		`[{"message":"a\n\u001b[2J\u202e","path":["\u0007"],"code":"\u009b"}]`:    `["\a"]: a\n\x1b[2J\u202e (\u009b)`,
		`[` + strings.Repeat(`{"message":"x"},`, 999) + `{"message":"the last"}]`: "x; x; x; and 997 more",
	} {
		assert.EqualError(t, parse(t, `{"data":{"q":null},"errors":`+errs+`}`).Err(), "sage: "+want)
	}
	for _, none := range []string{`null`, `[]`, `{}`, `""`, `false`, `{"q":[]}`} {
		assert.Equal(t, sage.Null, parse(t, `{"data":{"q":null},"errors":`+none+`}`).Get("q").State(), none)
	}
}

func TestOddMembersStayReachable(t *testing.T) {
	t.Parallel()
	res := parse(t, `{"data":{"q":null},"errors":[{"message":"x","path":"q.n","location":5,"hint":[1],"meta":{"stacktrace":"at db.go"}}]}`)
	assert.Equal(t, map[string]any{"path": "q.n", "location": 5.0, "hint": []any{1.0}}, res.Errors[0].Extra)
	assert.Equal(t, map[string]any{"stacktrace": "at db.go"}, res.Errors[0].Meta)
	assert.Equal(t, "ambiguous", stateOf(res.Get("q")))
}

func TestCodesAndKinds(t *testing.T) {
	t.Parallel()
	for kind, codes := range map[string][]sage.Code{
		"bad_input": {
			sage.CodeParseFailure, sage.CodeMissingOperation, sage.CodeTypeError, sage.CodeScalarError, sage.CodeValidation,
			"GRAPHQL_PARSE_FAILED", "GRAPHQL_VALIDATION_FAILED", "validation-failed", "BAD_USER_INPUT", "BadRequest", "400", "422",
		},
		"unauthenticated": {"UNAUTHENTICATED", "unauthorized", "UnauthorizedException", "401"},
		"forbidden":       {"FORBIDDEN", "access-denied", "PermissionDenied", "403"},
		"not_found":       {"NOT_FOUND", "notFound", "404"},
		"rate_limited":    {"RATE_LIMITED", "RATE_LIMIT", "THROTTLED", "TOO_MANY_REQUESTS", "429"},
		"unavailable":     {"UNAVAILABLE", "SERVICE_UNAVAILABLE", "502", "503", "504"},
		"internal":        {"INTERNAL_SERVER_ERROR", "INTERNAL", "UNEXPECTED", "500"},
		"":                {sage.CodeUnknown, "SHELF_LOCKED", "-404", "501"},
	} {
		for _, code := range codes {
			assert.Equal(t, strings.Fields(kind), matching(&sage.Error{Code: code}, kinds), code)
		}
	}
	require.ErrorIs(t, &sage.Error{Code: "SHELF_LOCKED"}, sage.Code("shelf-locked"))
	require.NotErrorIs(t, &sage.Error{Code: "SHELF_LOCKED"}, sage.Code("SHELF"))
}

func TestErrorMatchesEveryNameThatItCarries(t *testing.T) {
	t.Parallel()
	for members, code := range map[string]sage.Code{
		`"code":"E1","type":"NOT_FOUND"`:                             "E1",
		`"errorType":"NOT_FOUND","meta":{"error":"E1"}`:              "E1",
		`"category":"E1","extensions":{"classification":"NotFound"}`: "NotFound",
		`"type":"E1","meta":{"code":"unknown","category":404}`:       "E1",
		`"meta":{"code":"E1"},"extensions":{"code":"NOT_FOUND"}`:     "E1",
	} {
		res := parse(t, `{"data":{"q":null},"errors":[{"message":"x","code":"`+string(code)+`"},{"message":"x",`+members+`}]}`)
		assert.Equal(t, code, res.Errors[1].Code)
		for _, err := range []error{res.Errors[1], res.Err(), res.Get("q").Err()} {
			require.ErrorIs(t, err, sage.Code("e1"), members)
			assert.Equal(t, []string{"not_found"}, matching(err, kinds), members)
		}
	}

	_, err := sage.ParseResult([]byte(`{"data":"no","errors":[{"message":"Sign in.","code":401}]}`))
	require.ErrorIs(t, err, sage.ErrProtocol)
	require.ErrorIs(t, err, sage.ErrUnauthenticated)
}

func TestWithoutHidesNothingElse(t *testing.T) {
	t.Parallel()
	res := parse(t, `{"data":{},"errors":[{"message":"a","code":404},{"message":"b","code":"LOCKED"},{"message":"c","meta":{"severity":"warn"}}]}`)
	require.EqualError(t, res.Errors.Without(sage.ErrNotFound).Err(), "sage: b (LOCKED)")
	require.NoError(t, res.Errors.Without(sage.ErrNotFound, sage.Code("locked")).Err())
	assert.Len(t, res.Errors, 3)
}

func TestErrorsLogWell(t *testing.T) {
	t.Parallel()
	const body = `{"errors":[{"message":"no","path":["dune"],"extensions":{"code":"LOCKED","id":"7f3a","stacktrace":"at db.go"}}]}`
	_, err := answering(t, 403, body).Do(t.Context(), read)
	var out bytes.Buffer
	log := slog.New(slog.NewTextHandler(&out, nil))
	log.Info("", "err", err, "user", &sage.UserError{Message: "short", Code: "TOO_SHORT", Path: sage.Path{"name"}})
	assert.Contains(t, out.String(), `err.message="sage: dune: no (LOCKED, id 7f3a) [request rejected; HTTP 403]" err.outcome="request rejected" `+
		`err.status=403 err.attempts=1 err.errors.count=1 err.errors.0.message=no err.errors.0.code=LOCKED err.errors.0.severity=fatal `+
		`err.errors.0.place=dune err.errors.0.id=7f3a user.message=short user.code=TOO_SHORT user.input=name`)
	assert.NotContains(t, out.String()+callError(t, err).Excerpt, "db.go")

	e, ok := errors.AsType[*sage.Error](err)
	require.True(t, ok)
	assert.Equal(t, "at db.go", e.Meta["stacktrace"])
}

func TestDebuggingDetailReachesNoMessage(t *testing.T) {
	t.Parallel()
	for _, key := range []string{"stacktrace", "stackTrace", "stack_trace", "backtrace", "Exception"} {
		detail := `{"reason":"down","` + key + `" : ["secret.go:7"]}`
		quoted, _ := json.Marshal(detail)
		for _, body := range []string{detail, `{"cause":` + string(quoted) + `}`, `{"errors":[{"message":` + detail + `}]}`} {
			_, err := answering(t, 500, body).Do(t.Context(), read)
			require.ErrorContains(t, err, "down", body)
			assert.NotContains(t, err.Error()+callError(t, err).Excerpt, "secret", body)
		}
	}
}
