package mock_test

import (
	"context"
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sage/sage/mock"
)

func fromArgs(_ context.Context, args mock.Args) (mock.Record, error) {
	if args["refuse"] == true {
		return nil, errDown
	}
	return mock.Record(args), nil
}

func TestACreatedRecordGetsTheNextID(t *testing.T) {
	t.Parallel()
	const add = `{"q":{"typ":"T","act":"add","atr":["id"]}}`
	for _, c := range []struct {
		kind mock.Trait
		ids  []any
		want string
	}{
		{nil, nil, `1`}, {nil, []any{7, int64(9), 2.0, nil, "x", errDown}, `10`}, {nil, []any{-5}, `1`},
		{nil, []any{"9", "10"}, `"11"`}, {mock.String, nil, `"1"`}, {mock.Integer, []any{"9"}, `10`},
	} {
		e := mock.Entity("T").Attr("id", c.kind, mock.AutoIncrement()).Create("add", fromArgs)
		for _, id := range c.ids {
			e = e.Records(mock.Record{"id": id})
		}
		for range 2 { // each server counts for itself
			exchange(t, mock.NewServer(t, e), add, `200 {"data":{"q":{"id":`+c.want+`}}}`)
		}
	}

	fixture := save(t, []byte(`{"version":1,"entities":[{"name":"T","attributes":[{"name":"id","autoIncrement":true}],"records":[{"id":4}],
		"acts":[{"name":"add","effect":"create"},{"name":"drop","effect":"delete"},{"name":"move","set":{"id":30}}]}]}`))
	exchange(t, mock.NewServer(t, mock.Fixture(fixture)),
		`{"q":{"typ":"T","act":"drop","arg":{"id":4}}}`, `200 {"data":{"q":{}}}`,
		add, `200 {"data":{"q":{"id":5}}}`,
		`{"q":{"typ":"T","act":"add","atr":["id"],"arg":{"id":20}}}`, `200 {"data":{"q":{"id":20}}}`,
		`{"q":{"typ":"T","act":"add","atr":["id"],"arg":{"id":null}}}`, `200 {"data":{"q":{"id":21}}}`,
		`{"q":{"typ":"T","act":"move","arg":{"id":5}}}`, `200 {"data":{"q":{}}}`,
		add, `200 {"data":{"q":{"id":31}}}`,
	)

	counted := mock.Entity("T").Attr("id", mock.AutoIncrement()).Create("add", fromArgs)
	srv := mock.NewServer(t, counted)
	assert.Contains(t, post(srv, `{"q":{"typ":"T","act":"add","arg":{"refuse":true}}}`), "down")
	exchange(t, srv, add, `200 {"data":{"q":{"id":1}}}`)
	assert.Contains(t, post(mock.NewServer(t, counted.Records(mock.Record{"id": math.MaxInt})), add), "there is no id after")
}

func TestTraitsInTheWrongPlace(t *testing.T) {
	t.Parallel()
	e := mock.Entity("T")
	for want, opt := range map[string]mock.Option{
		"only a stored integer or string":      e.Attr("id", mock.Boolean, mock.AutoIncrement()),
		"a list's item cannot increment":       e.Attr("ids", mock.ListOf(mock.AutoIncrement())),
		"a trait that is for its members":      mock.Entity("T", mock.AutoIncrement()),
		`link "l": it has a trait that is for`: e.Link("l", "T", mock.AutoIncrement()),
		`act "a": it has a trait that is for`:  e.Act("a", nil, mock.NonNull()),
	} {
		_, err := mock.New(opt)
		assert.ErrorContains(t, err, want)
	}
}

func TestANonNullLink(t *testing.T) {
	t.Parallel()
	failed := func(message, code string) string {
		return `200 {"errors":[{"message":"` + message + `","location":{"query":"q","link":"to"},"meta":{"code":"` + code + `"}}],"data":{"q":{"$links":{"to":null}}}}`
	}
	isNull := failed("the value is null, but is declared non-null", "type_error")
	fixture := save(t, []byte(`{"version":1,"entities":[{"name":"T","records":[{"id":1,"toId":1},{"id":2},{"id":3,"toId":9}],
		"links":[{"name":"to","type":"T","from":"toId","to":"id","nonNull":true},{"name":"all","type":"Ts","from":"toId","to":"id","nonNull":true}]}],
		"collections":[{"name":"Ts","of":"T"}]}`))
	exchange(t, mock.NewServer(t, mock.Fixture(fixture)),
		`{"q":{"typ":"T","lnk":{"to":[]},"arg":{"id":1}}}`, `200 {"data":{"q":{"$links":{"to":{}}}}}`,
		`{"q":{"typ":"T","lnk":{"to":[]},"arg":{"id":2}}}`, isNull,
		`{"q":{"typ":"T","lnk":{"to":[]},"arg":{"id":3}}}`, failed("no T matches the given id", "NOT_FOUND"),
		`{"q":{"typ":"T","lnk":{"all":[]},"arg":{"id":2}}}`, `200 {"data":{"q":{"$links":{"all":[]}}}}`,
	)
	nobody := mock.Entity("U").Resolve(func(context.Context, mock.Args) ([]mock.Record, error) { return []mock.Record{nil}, nil })
	exchange(t, mock.NewServer(t, nobody, mock.Entity("T").Link("to", "U", mock.NonNull())), `{"q":{"typ":"T","lnk":{"to":[]}}}`, isNull)
}

func TestNaNCompletesToNull(t *testing.T) {
	t.Parallel()
	type rating float32
	nan := math.NaN()
	answer := func(trait mock.Trait, value any) string {
		return post(mock.NewServer(t, mock.Entity("T").Attr("v", trait).Records(mock.Record{"v": value})), `{"q":{"typ":"T","atr":"*"}}`)
	}
	for _, c := range []struct {
		trait mock.Trait
		value any
		want  string
	}{
		{nil, nan, `null`}, {mock.Float, &nan, `null`}, {mock.Integer, rating(nan), `null`}, {mock.String, nan, `null`},
		{mock.ListOf(mock.Float), []float64{1.5, nan}, `[1.5,null]`}, {nil, mock.Record{"a": []any{nan}}, `{"a":[null]}`},
		{nil, struct {
			Mean  float64 `json:"mean"`
			Count json.Number
			Note  *string
			Any   any
		}{nan, "3", nil, "<"}, `{"mean":null,"Count":3,"Note":null,"Any":"<"}`},
	} {
		assert.Equal(t, `200 {"data":{"q":{"v":`+c.want+`}}}`, answer(c.trait, c.value))
	}
	assert.Contains(t, answer(mock.NonNull(), nan), "is declared non-null")
	assert.Contains(t, answer(nil, []float64{nan, math.Inf(1)}), "cannot be encoded")
	assert.Contains(t, answer(nil, struct{ Mean, File any }{nan, strings.NewReader("x")}), "an io.Reader has no JSON form")
}
