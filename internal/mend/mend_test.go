package mend_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sage/sage/internal/judge"
	"github.com/sage/sage/internal/mend"
	"github.com/sage/sage/internal/reply"
)

func good(text string) mend.Answer { return mend.Answer{Text: []byte(text)} }

func failedBy(position int) mend.Answer {
	return mend.Answer{Text: []byte("null"), Failed: true, Errors: []int{position}}
}

func TestDataTakesTheBetterAnswer(t *testing.T) {
	t.Parallel()
	assert.JSONEq(t, `{"dune": {"kept": 1, "healed": 2, "$links": {"partlyGood": [3]}}, "again": null}`, string(mend.Data([]mend.Part{
		{Path: []string{"dune", "kept"}, Old: good("1")},
		{Path: []string{"dune", "healed"}, Old: failedBy(0), New: good("2")},
		{Path: []string{"dune", "neither"}},
		{Path: []string{"dune", "$links", "partlyGood"}, Old: good("[3]"), New: failedBy(0)},
		{Path: []string{"again"}, Old: failedBy(0), New: failedBy(0)},
	})))
}

func TestAnErrorGoesWithItsPart(t *testing.T) {
	t.Parallel()
	parts := []mend.Part{
		{Path: []string{"dune", "healed"}, Old: failedBy(0), New: good("2")},
		{Path: []string{"dune", "again"}, Old: failedBy(0), New: failedBy(0)},
		{Path: []string{"loan"}, Old: failedBy(1)},
	}
	ofAct := reply.Record{Message: "act", Places: []reply.Place{{Query: "loan"}}}
	acts := judge.Acts{ByQuery: map[string]judge.Act{"loan": {Outcomes: judge.Unknown, Errors: []int{1}}}}

	errs, acts := mend.Errors(parts, []reply.Record{{Message: "old"}, ofAct}, []reply.Record{{Message: "new"}}, acts)
	assert.Equal(t, []reply.Record{
		ofAct, {Message: "new", Refetched: true, Places: []reply.Place{{Query: "dune", Field: "atr", Name: "again"}}},
	}, errs, "an error at the root moves to the part that it failed")
	assert.Equal(t, judge.Act{Outcomes: judge.Unknown, Errors: []int{0}}, acts.ByQuery["loan"])
}

func TestFatalErrorsDoNotPileUpBesideOldNulls(t *testing.T) {
	t.Parallel()
	errs := []reply.Record{{Message: "first"}}
	for range 5 {
		parts := []mend.Part{
			{Path: []string{"none"}, Old: mend.Answer{Text: []byte("null"), HasNull: true}},
			{Path: []string{"again"}, Old: failedBy(len(errs) - 1), New: failedBy(0)},
		}
		errs, _ = mend.Errors(parts, errs, []reply.Record{{Severity: reply.Fatal}}, judge.Acts{})
	}
	assert.Len(t, errs, 2, "one stays for the null, and the latest fails its part")
}
