package sage

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/sage/sage/internal/batch"
	"github.com/sage/sage/internal/reply"
	"github.com/sage/sage/transport"
)

// A batcher merges concurrent reads into one request, and gives each caller its
// own part of the reply.
type batcher struct {
	gatherer *batch.Gatherer[batchKey, batchMember, mergedDelivery]
	serial   atomic.Uint64
}

// Only calls with the same batchKey are merged.
type batchKey struct {
	resources bool
	token     string // from the token source
}

type batchMember struct {
	prefix string // makes its names unique in the merged request
	asked  *reply.Asked
	body   []byte // its document, with the prefix
}

// do sends doc as part of a batch. It returns nil if the caller must send it
// alone, which also reports anything that is wrong with it.
func (b *batcher) do(ctx context.Context, key batchKey, doc Document, asked *reply.Asked) *delivery {
	m := batchMember{prefix: strconv.FormatUint(b.serial.Add(1), 36) + ":", asked: asked}
	var err error
	m.body, err = doc.encode(m.prefix)
	if err != nil {
		return nil
	}
	if _, limited := ctx.Deadline(); !limited { // a middleware has removed it
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, defaultTimeout)
		defer cancel()
	}
	merged, err := b.gatherer.Do(ctx, key, m, len(doc))
	switch {
	case err != nil:
		return &delivery{asked: asked, err: err}
	case merged != nil:
		return merged.partOf(m)
	}
	return nil
}

// sendMerged is the gatherer's [batch.Sender].
func (c *Client) sendMerged(ctx context.Context, key batchKey, members []batchMember, retrying func(*mergedDelivery, time.Duration)) *mergedDelivery {
	body, prefixes, asked := []byte{'{'}, map[string]string{}, &reply.Asked{}
	for _, m := range members {
		body = append(append(body, m.body[1:len(m.body)-1]...), ',')
		for _, name := range m.asked.Queries {
			prefixes[m.prefix+name] = m.prefix
			asked.Queries = append(asked.Queries, m.prefix+name)
		}
		asked.Resources = append(asked.Resources, m.asked.Resources...)
	}
	body[len(body)-1] = '}'
	req, err := c.request(&Call{}, key.token, body)
	if err != nil {
		return nil
	}
	req.Repeatable = true
	return forMembers(c.deliver(ctx, req, asked, func(d *delivery) transport.Verdict {
		verdict := d.retry()
		if verdict == transport.Final {
			return verdict
		}
		soFar := forMembers(d, prefixes)
		if soFar == nil {
			return transport.Final // each member makes its own attempts
		}
		retrying(soFar, d.resp.RetryAfter)
		return verdict
	}), prefixes)
}

// A mergedDelivery is how a merged request ended.
type mergedDelivery struct {
	delivery
	split *reply.Merged // nil if no reply came
}

// forMembers returns the delivery, ready to be split among the members. It returns nil if
// the members must be sent alone.
func forMembers(d *delivery, prefixes map[string]string) *mergedDelivery {
	merged := &mergedDelivery{delivery: *d}
	if d.reply != nil {
		merged.split = d.reply.Split(prefixes)
	}
	if !merged.servesAll() {
		return nil
	}
	return merged
}

// servesAll reports a reply that is sound for every member. So is a rate limit
// or an outage, which more requests would only make worse.
func (d *mergedDelivery) servesAll() bool {
	const shared = reply.RateLimited | reply.Unavailable
	if d.err != nil {
		return !errors.Is(d.err, transport.ErrTooLarge)
	}
	switch errs, status := d.reply.Errors, statusOf(d.resp); {
	case d.reply.Shape == reply.Data:
		// A fatal error may have cut the execution short, and left nulls that read as intentional.
		return !slices.ContainsFunc(d.split.Common, func(e reply.Record) bool { return !e.Is(shared) || len(e.Places) > 0 }) &&
			!slices.ContainsFunc(errs, func(e reply.Record) bool { return e.Severity == reply.Fatal && len(e.Places) > 0 })
	case reply.KindsOfStatus(status, hasRetryAfter(d.resp.Header))&shared != 0:
		return true
	case len(errs) > 0:
		return !slices.ContainsFunc(errs, func(e reply.Record) bool { return !e.Is(shared) })
	case status == http.StatusInternalServerError && d.asked.Resources != nil: // one resource has thrown
		return false
	default:
		return status == http.StatusRequestTimeout || status/100 == 5
	}
}

// partOf returns what m would have got alone. It has no body to quote from,
// since that holds the others' data. It returns nil if m must be sent alone.
func (d *mergedDelivery) partOf(m batchMember) *delivery {
	part := &delivery{asked: m.asked, noRetry: d.noRetry, kindStated: d.kindStated, resp: withoutBody(d.resp), err: d.err}
	if failure, ok := errors.AsType[*transport.Error](d.err); ok {
		part.err = &transport.Error{Err: failure.Err, Attempts: failure.Attempts, Last: withoutBody(failure.Last)}
	}
	if d.split != nil {
		part.reply = d.split.Part(m.prefix, m.asked.Queries)
		if len(part.reply.Errors) == 0 && len(d.reply.Errors) > 0 {
			if statusOf(d.resp) >= http.StatusInternalServerError && part.reply.Shape == reply.Data && part.reply.Tree.HasNull(part.reply.Data) {
				return nil // the crash may have left those nulls
			}
			part.resp.StatusCode = http.StatusOK // the status, too, was for the errors of the others
		}
	}
	return part
}

func withoutBody(resp *transport.Response) *transport.Response {
	if resp == nil {
		return nil
	}
	head := *resp
	head.Body, head.Header = nil, resp.Header.Clone()
	return &head
}
