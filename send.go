package sage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/judge"
	"github.com/sage/sage/internal/locate"
	"github.com/sage/sage/internal/reply"
	"github.com/sage/sage/transport"
)

// send takes an encoded call through the transport, and returns what came of it.
func (c *Client) send(ctx context.Context, call *Call, token string, asked *reply.Asked, body []byte) (*Result, error) {
	req, err := c.request(call, token, body)
	if err != nil {
		return nil, invalidCall(err)
	}
	req.Repeatable = !asked.HasActs() || call.IdempotencyKey != ""
	if c.readsByGET && call.Operation != nil && !asked.HasActs() {
		req.URLQuery = urlQueryOf(body)
	}
	return c.deliver(ctx, req, asked, (*delivery).retry).conclude(ctx)
}

func (c *Client) request(call *Call, token string, body []byte) (_ *transport.Request, err error) {
	const json = "application/json"
	req := &transport.Request{Body: body, ContentType: json, Accept: json, Header: call.Header}
	if call.Operation != nil {
		req.Accept = "application/graphql-response+json, application/json;q=0.9"
	}
	if c.codec != nil {
		req.ContentType = c.codec.ContentType()
		req.Accept = req.ContentType + ", application/json;q=0.5"
		req.Body, err = c.codec.FromJSON(body)
		if err != nil {
			return nil, invalidf("it cannot be written as %s: %w", req.ContentType, err)
		}
	}
	if call.IdempotencyKey != "" {
		req.Header = withHeader(req.Header, "Idempotency-Key", call.IdempotencyKey)
	}
	if token != "" {
		req.Header = withHeader(req.Header, "Authorization", "Bearer "+token)
	}
	if err := transport.CheckHeader(req.Header); err != nil {
		return nil, invalidf("%w", err)
	}
	return req, nil
}

// withHeader leaves header as it is, since middleware may send the call again.
func withHeader(header http.Header, name, value string) http.Header {
	extended := http.Header{}
	maps.Copy(extended, header)
	extended.Set(name, value)
	return extended
}

// A delivery is how a request's attempts ended.
type delivery struct {
	asked      *reply.Asked
	resp       *transport.Response // the last complete reply; nil if there was none
	reply      *reply.Reply        // resp as it was read
	noRetry    bool                // the dialect forbids another attempt after it
	kindStated bool                // an error of the reply has a kind that is not merely implied
	err        error               // why the last attempt has no reply of its own
}

// deliver makes a request's attempts. It reads each reply once, both to ask
// retry about it and to return it.
func (c *Client) deliver(ctx context.Context, req *transport.Request, asked *reply.Asked, retry func(*delivery) transport.Verdict) *delivery {
	d := &delivery{asked: asked}
	if err := ctx.Err(); err != nil {
		d.err = &transport.Error{Err: fmt.Errorf("%w: %w", transport.ErrNotSent, err)}
		return d
	}
	req.Judge = func(resp *transport.Response) transport.Verdict {
		c.read(d, resp, req.Repeatable)
		return retry(d)
	}
	resp, err := c.transport.Send(ctx, req)
	switch {
	case isCauseOf(ctx, err):
		d.err = ctx.Err()
	case err != nil:
		d.err = err
	case resp == nil:
		d.err = errors.New("the transport returned neither a response nor an error")
	case resp != d.resp:
		c.read(d, resp, req.Repeatable)
	}
	return d
}

// read makes resp the latest reply of d.
func (c *Client) read(d *delivery, resp *transport.Response, repeatable bool) {
	d.resp, d.reply = resp, reply.Read(resp, c.codec, d.asked)
	d.addErrorsFromExtensions()
	if c.dialect != nil {
		d.applyDialect(c.dialect, repeatable)
	}
	d.addImpliedKinds()
}

// addErrorsFromExtensions counts as errors those entries of the extensions that explain a null.
func (d *delivery) addErrorsFromExtensions() {
	if r := d.reply; len(r.Notices) > 0 {
		r.Errors = append(r.Errors, locate.OnNulls(r.Tree, r.Data, r.Notices)...)
	}
}

func (d *delivery) addImpliedKinds() {
	evidence := d.evidence()
	d.kindStated = reply.AnyIs(d.reply.Errors, reply.AllKinds)
	for i, record := range d.reply.Errors {
		d.reply.Errors[i].Kinds |= evidence.ImpliedKinds(record)
	}
}

func (d *delivery) retry() transport.Verdict {
	if d.noRetry {
		return transport.Final
	}
	evidence := d.evidence()
	return evidence.Retry()
}

// last returns the latest reply, complete or not, and how many attempts there were.
func (d *delivery) last() (resp *transport.Response, attempts int) {
	if failure, ok := errors.AsType[*transport.Error](d.err); ok {
		return cmp.Or(failure.Last, d.resp), failure.Attempts
	}
	if d.err != nil {
		return d.resp, 1
	}
	return d.resp, max(1, d.resp.Attempts)
}

func statusOf(resp *transport.Response) int { return cmp.Or(resp.StatusCode, http.StatusOK) }

// evidence is that of the last attempt, without the entries of the data.
func (d *delivery) evidence() judge.Evidence {
	e := judge.Evidence{Asked: d.asked, Status: http.StatusOK}
	if last, _ := d.last(); last != nil {
		e.Status, e.RetryAfter = statusOf(last), hasRetryAfter(last.Header)
	}
	switch {
	case d.err == nil:
		e.Repeated, e.Shape, e.Damaged, e.Errors = d.resp.Repeated, d.reply.Shape, d.reply.Damaged, d.reply.Errors
	case errors.Is(d.err, transport.ErrTooLarge):
		e.Delivery = judge.TooLarge
	case errors.Is(d.err, transport.ErrNotSent):
		e.Delivery = judge.NotSent
	default:
		e.Delivery = judge.Unanswered
	}
	return e
}

// conclude turns a delivery into what the caller gets.
func (d *delivery) conclude(ctx context.Context) (*Result, error) {
	verdict := d.verdict()
	var res *Result
	if d.reply != nil && d.reply.Err == nil {
		res = newResult(d.reply, d.asked, verdict.Acts)
		res.StatusCode, res.Header = statusOf(d.resp), d.resp.Header
	}
	if verdict.Outcomes == 0 {
		return res, nil
	}
	e := &CallError{outcomes: verdict.Outcomes, safe: verdict.Safe, cause: d.cause(res, verdict), kindStated: d.kindStated && d.err == nil}
	// The body of a redirect often quotes its target, with any secret in the query.
	e.quote = d.err == nil && verdict.Outcomes&(judge.HTTP|judge.Protocol) != 0 && !isRedirect(d.resp)
	if res != nil {
		e.server = res.errors
	} else if d.reply != nil {
		e.server = newErrors(d.reply.Errors, nil)
	}
	var last *transport.Response
	last, e.Attempts = d.last()
	if last != nil {
		e.StatusCode, e.Header, e.RetryAfter, e.Excerpt = statusOf(last), last.Header, last.RetryAfter, excerpt(last.Body)
	}
	if d.err != nil || d.retry() != transport.Final {
		e.cause = withContext(ctx, e.cause)
	}
	return res, e
}

func (d *delivery) verdict() judge.Verdict {
	e := d.evidence()
	if !d.asked.HasActs() || e.Shape != reply.Data {
		return e.Verdict()
	}
	tree := d.reply.Tree
	e.Entries = map[string]judge.Entry{}
	for _, n := range d.reply.RootEntries(d.asked) {
		entry := judge.Value
		if tree.Kind(n) == jsontree.Null {
			entry = judge.Null
		}
		e.Entries[string(tree.Name(n))] = entry
	}
	e.HasValueAt = func(path []any) bool { return (&Result{tree: tree, data: d.reply.Data}).Get(path...).state == Present }
	return e.Verdict()
}

// cause says why a call failed, where the service's errors do not.
func (d *delivery) cause(res *Result, verdict judge.Verdict) error {
	switch {
	case d.err != nil:
		return d.err
	case isRedirect(d.resp):
		return fmt.Errorf("the service redirects%s; only a 307 or 308 to the same origin is followed, so check the endpoint", redirectTarget(d.resp))
	case statusOf(d.resp) == http.StatusNotFound && verdict.Outcomes&judge.HTTP != 0 && !d.reply.Damaged:
		return errors.New("there is no service at this URL, so check the endpoint")
	case d.reply.Err != nil && (verdict.Outcomes&judge.Protocol != 0 || d.reply.Damaged):
		return d.reply.Err
	case len(d.reply.Errors) == 0 && res.hasData():
		for _, query := range res.asked.RequiredKeys() {
			if verdict.Acts.ByQuery[query].Outcomes != 0 {
				return res.Get(query).fieldError(ErrAbsent)
			}
		}
	}
	return nil
}

func isRedirect(resp *transport.Response) bool { return statusOf(resp)/100 == 3 }

// redirectTarget returns " to " and the target, without the parts of a URL that
// may hold a secret. It returns "" if there is none.
func redirectTarget(resp *transport.Response) string {
	target, err := url.Parse(resp.Header.Get("Location"))
	if err != nil || target.Host+target.Path == "" {
		return ""
	}
	return " to " + (&url.URL{Scheme: target.Scheme, Host: target.Host, Path: target.Path}).String()
}
