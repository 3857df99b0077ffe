package e2e_test

import (
	"errors"
	"io"
	"net/http"
	"testing"
	"time"

	"github.com/jarcoal/httpmock"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/transport"
)

const endpoint = "http://sage.invalid/api"

var (
	read = builder.Query("dune", "Book").Attrs("title")
	act  = builder.Query("loan", "Loan").Act("open").Attrs("due")

	noRetries    = sage.WithRetry(transport.Retry{MaxAttempts: 1})
	quickRetries = sage.WithRetry(transport.Retry{MaxWait: time.Microsecond})

	outcomes = map[string]error{
		"invalid_request": sage.ErrInvalidRequest, "network": sage.ErrNetwork, "http": sage.ErrHTTP,
		"protocol": sage.ErrProtocol, "rejected": sage.ErrRejected, "aborted": sage.ErrAborted, "fatal": sage.ErrFatal,
		"act_failed": sage.ErrActFailed, "outcome_unknown": sage.ErrOutcomeUnknown,
	}
	kinds = map[string]error{
		"bad_input": sage.ErrBadInput, "unauthenticated": sage.ErrUnauthenticated, "forbidden": sage.ErrForbidden,
		"not_found": sage.ErrNotFound, "rate_limited": sage.ErrRateLimited, "unavailable": sage.ErrUnavailable, "internal": sage.ErrInternal,
	}
)

// matching returns the names of the targets that err matches.
func matching(err error, targets map[string]error) []string {
	names := []string{}
	for name, target := range targets {
		if errors.Is(err, target) {
			names = append(names, name)
		}
	}
	return names
}

// responding returns a client, without retries unless opts say so, whose
// requests go to responder.
func responding(t testing.TB, responder httpmock.Responder, opts ...sage.Option) *sage.Client {
	t.Helper()
	rt := httpmock.NewMockTransport()
	rt.RegisterNoResponder(responder)
	client, err := sage.NewClient(endpoint, append([]sage.Option{sage.WithHTTPClient(&http.Client{Transport: rt}), noRetries}, opts...)...)
	require.NoError(t, err)
	return client
}

func answering(t testing.TB, status int, body string, opts ...sage.Option) *sage.Client {
	t.Helper()
	return responding(t, httpmock.NewStringResponder(status, body), opts...)
}

func parse(t require.TestingT, body string) *sage.Result {
	res, err := sage.ParseResult([]byte(body))
	require.NoError(t, err)
	return res
}

type stateful interface {
	State() sage.State
	Ambiguous() bool
}

// stateOf names a state as the conformance cases do.
func stateOf(v stateful) string {
	if v.State() == sage.Failed && v.Ambiguous() {
		return "ambiguous"
	}
	return v.State().String()
}

func callError(t testing.TB, err error) *sage.CallError {
	t.Helper()
	var e *sage.CallError
	require.ErrorAs(t, err, &e)
	return e
}

// failedPaths lists the paths of the FieldErrors in err.
func failedPaths(err error) []string {
	switch err := err.(type) { //nolint:errorlint // walks the tree itself
	case *sage.FieldError:
		return []string{err.Path.String()}
	case interface{ Unwrap() []error }:
		var paths []string
		for _, inner := range err.Unwrap() {
			paths = append(paths, failedPaths(inner)...)
		}
		return paths
	}
	return nil
}

type sentRequest struct {
	header http.Header
	body   string
}

// recording is answering for one goroutine, and also returns what it was sent.
func recording(t testing.TB, reply string, opts ...sage.Option) (*sage.Client, *[]sentRequest) {
	t.Helper()
	var sent []sentRequest
	return responding(t, func(req *http.Request) (*http.Response, error) {
		body, err := io.ReadAll(req.Body)
		sent = append(sent, sentRequest{req.Header, string(body)})
		return httpmock.NewStringResponse(200, reply), err
	}, opts...), &sent
}
