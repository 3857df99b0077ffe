package judge_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sage/sage/internal/judge"
	"github.com/sage/sage/internal/reply"
	"github.com/sage/sage/transport"
)

var pay = &reply.Asked{Queries: []string{"pay"}, Mutation: true, RootFields: []string{"pay"}}

func coded(code string, places ...reply.Place) reply.Record {
	return reply.Record{Code: code, Kinds: reply.KindOf(code), Places: places}
}

func positioned(r reply.Record) reply.Record {
	r.LineAndColumn = true
	return r
}

func path(steps ...any) reply.Place { return reply.Place{Path: steps} }

// answer is a reply with errors, or else with a body that is no response.
func answer(status int, shape reply.Shape, errs ...reply.Record) judge.Evidence {
	return judge.Evidence{Status: status, Shape: shape, Errors: errs}
}

func TestRepliesWithoutData(t *testing.T) {
	t.Parallel()
	const (
		stop, ifRepeatable, always = transport.Final, transport.Transient, transport.Refused
		none, null, foreign        = reply.NoData, reply.NullData, reply.Foreign
		unknown                    = judge.Unknown
	)
	throttled, onArg := coded("THROTTLED"), reply.Place{Query: "pay", Field: "arg"}
	for name, c := range map[string]struct {
		evidence judge.Evidence
		retry    transport.Verdict
		outcomes judge.Outcomes // the act is safe to send again unless these have Unknown
	}{
		"429":                        {answer(429, foreign), always, judge.HTTP},
		"403":                        {answer(403, foreign), stop, judge.HTTP},
		"403 with Retry-After":       {judge.Evidence{Status: 403, RetryAfter: true}, always, judge.HTTP},
		"a rate-limit code":          {answer(200, none, throttled), always, judge.Rejected},
		"a limit and a bare error":   {answer(200, none, throttled, coded("")), ifRepeatable, unknown},
		"a limit with a path":        {answer(429, none, coded("THROTTLED", path("pay"))), ifRepeatable, unknown},
		"a limit with another path":  {answer(200, none, reply.Record{Kinds: reply.RateLimited, OtherPath: true}), ifRepeatable, unknown},
		"a limit beside null data":   {answer(200, null, throttled), ifRepeatable, judge.Aborted | unknown},
		"a limit under 409":          {answer(409, none, throttled), ifRepeatable, unknown},
		"a limit under 503":          {answer(503, none, throttled), ifRepeatable, unknown},
		"a damaged 429":              {judge.Evidence{Status: 429, Damaged: true}, ifRepeatable, judge.HTTP | unknown},
		"408":                        {answer(408, foreign), ifRepeatable, judge.HTTP | unknown},
		"522":                        {answer(522, foreign), ifRepeatable, judge.HTTP | unknown},
		"503 nested too deep":        {answer(503, reply.TooDeep), stop, judge.HTTP | unknown},
		"302":                        {answer(302, foreign), stop, judge.HTTP | unknown},
		"308":                        {answer(308, none, throttled), stop, judge.HTTP},
		"a page with 200":            {answer(200, foreign), stop, judge.Protocol | unknown},
		"a bare error":               {answer(200, none, coded("")), stop, unknown},
		"a bare error under 400":     {answer(400, none, coded("")), stop, judge.Rejected},
		"a crash under 400":          {answer(400, none, coded("INTERNAL")), stop, unknown},
		"forbidden":                  {answer(200, none, coded("FORBIDDEN")), stop, judge.Rejected},
		"not found":                  {answer(200, none, coded("NOT_FOUND")), stop, unknown},
		"an early code with a path":  {answer(200, none, coded("invalid-jwt", path("pay"))), stop, unknown},
		"an early code with a text":  {answer(200, none, reply.Record{Code: "validation", OtherPath: true, Meta: map[string]any{"path": "$.pay.id"}}), stop, unknown},
		"a line and column":          {answer(200, none, positioned(coded(""))), stop, judge.Rejected},
		"a crash with a line":        {answer(200, none, positioned(coded("UNAVAILABLE"))), stop, unknown},
		"a line and a path":          {answer(200, none, positioned(coded("", path("pay")))), stop, unknown},
		"a path into the text":       {answer(200, none, positioned(coded("", path("mutation", "pay")))), stop, judge.Rejected},
		"a path like a keyword":      {answer(200, none, positioned(coded("", path("mutationLog")))), stop, unknown},
		"bad input at a location":    {answer(200, none, coded("BAD_REQUEST", onArg)), stop, judge.Rejected},
		"bad input on a path":        {answer(400, none, coded("BAD_REQUEST", path("pay"))), stop, unknown},
		"forbidden at a location":    {answer(403, none, coded("FORBIDDEN", onArg)), stop, unknown},
		"null data, all early":       {answer(200, null, positioned(coded("validation")), coded("invalid-jwt")), stop, judge.Rejected},
		"null data, a bare code":     {answer(200, null, coded("validation")), stop, judge.Aborted | unknown},
		"null data, a variable":      {answer(200, null, coded("validation", path("variable", "n"))), stop, judge.Rejected},
		"null data, a leaked path":   {answer(200, null, positioned(coded("validation", path("_entities", 0)))), stop, judge.Aborted | unknown},
		"null data under 400":        {answer(400, null, coded("validation")), stop, judge.Rejected},
		"null data, one not early":   {answer(200, null, coded("validation"), coded("FORBIDDEN")), stop, judge.Aborted | unknown},
		"null data alone":            {answer(200, null), stop, judge.Aborted | unknown},
		"a refusal after a lost one": {judge.Evidence{Status: 401, Repeated: true}, stop, judge.HTTP | unknown},
		"not sent":                   {judge.Evidence{Delivery: judge.NotSent}, stop, judge.Network},
		"no answer":                  {judge.Evidence{Delivery: judge.Unanswered, Status: 400}, stop, judge.Network | unknown},
		"too large":                  {judge.Evidence{Delivery: judge.TooLarge, Status: 200}, stop, judge.Protocol | unknown},
	} {
		e := c.evidence
		e.Asked = pay
		verdict := e.Verdict()
		assert.Equal(t, c.retry, e.Retry(), name)
		assert.Equal(t, c.outcomes, verdict.Outcomes, name)
		assert.Equal(t, c.outcomes&unknown == 0, verdict.Safe, name)

		e.Asked = &reply.Asked{Queries: []string{"pay"}}
		verdict = e.Verdict()
		assert.True(t, verdict.Safe && verdict.Outcomes != 0 && verdict.Outcomes&unknown == 0, "%s, as a read", name)
	}
}

func TestRefusingStatuses(t *testing.T) {
	t.Parallel()
	var safe []int
	for status := 100; status < 600; status++ {
		if e := (judge.Evidence{Asked: pay, Status: status}); e.Verdict().Safe {
			safe = append(safe, status)
		}
	}
	assert.Equal(t, []int{307, 308, 400, 401, 402, 403, 404, 405, 407, 410, 411, 413, 414, 415, 421, 422, 429, 431}, safe)
}

func TestKeywordThatMayBeARootField(t *testing.T) {
	t.Parallel()
	for _, asked := range []*reply.Asked{nil, {Mutation: true}, {Mutation: true, RootFields: []string{"query"}}, {Queries: []string{"query"}, Acts: []string{"query"}}} {
		e := answer(200, reply.NoData, positioned(coded("", path("query", "id"))))
		e.Asked = asked
		assert.False(t, e.Verdict().Safe, asked)
	}
}

func TestOutcomeOfEachAct(t *testing.T) {
	t.Parallel()
	onAct, onQuery := reply.Place{Query: "pay", Field: "act"}, path("pay")
	warning := func(places ...reply.Place) reply.Record { return reply.Record{Severity: reply.Warn, Places: places} }
	for name, c := range map[string]struct {
		entry    judge.Entry
		err      reply.Record
		repeated bool
		want     judge.Outcomes
	}{
		"an error on the act":            {entry: judge.Value, err: coded("", onAct), want: judge.ActFailed},
		"an error on its null query":     {entry: judge.Null, err: coded("", onQuery), want: judge.ActFailed},
		"an error on its missing query":  {entry: judge.Missing, err: coded("", onQuery), want: judge.ActFailed},
		"a warning on its null query":    {entry: judge.Null, err: warning(onQuery), want: judge.ActFailed},
		"a crash on the act":             {entry: judge.Null, err: coded("INTERNAL", onAct), want: judge.ActFailed | judge.Unknown},
		"a failure after a lost attempt": {entry: judge.Null, err: coded("", onAct), repeated: true, want: judge.Unknown},
		"an error on its present query":  {entry: judge.Value, err: coded("", onQuery), want: judge.Unknown},
		"an ambiguous null":              {entry: judge.Null, err: reply.Record{Ambiguous: true, Places: []reply.Place{onQuery}}, want: judge.Unknown},
		"an error with no place":         {entry: judge.Value, err: coded(""), want: judge.Unknown},
		"a path lost at the root":        {entry: judge.Value, err: coded("", path("_entities", 0)), want: judge.Unknown},
		"a missing query":                {entry: judge.Missing, err: warning(), want: judge.Unknown},
		"a warning on the act":           {entry: judge.Value, err: warning(onAct)},
		"a failed attribute":             {entry: judge.Null, err: coded("INTERNAL", path("pay", "id"))},
		"attributes without a name":      {entry: judge.Value, err: coded("", reply.Place{Query: "pay", Field: "atr"})},
		"a location in another query":    {entry: judge.Value, err: coded("", reply.Place{Query: "other"})},
		"a value that we cannot read":    {entry: judge.Null, err: reply.Record{FromClient: true, Places: []reply.Place{onQuery}}},
	} {
		e := answer(200, reply.Data, c.err)
		e.Asked, e.Repeated, e.Entries = pay, c.repeated, map[string]judge.Entry{"pay": c.entry}
		verdict := e.Verdict()
		assert.Equal(t, c.want, verdict.Acts.ByQuery["pay"].Outcomes, name)
		assert.Equal(t, c.want, verdict.Outcomes, name)
		assert.False(t, verdict.Safe, name)
		assert.Equal(t, transport.Final, e.Retry(), name)
	}
}
