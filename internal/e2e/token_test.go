package e2e_test

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/mock"
	"github.com/sage/sage/transport"
)

type userKey struct{}

// userToken is a token source that finds the token in the context.
func userToken(ctx context.Context) (string, error) {
	token, _ := ctx.Value(userKey{}).(string)
	return token, nil
}

var oneBook = mock.Entity("Book").Records(mock.Record{"title": "Dune"})

func TestATokenIsAskedForOnceACall(t *testing.T) {
	t.Parallel()
	srv, asked := mock.NewServer(t, oneBook), 0
	srv.Enqueue(mock.Fault{Status: 503}, mock.Fault{}, mock.Fault{Body: `{"data": {"me": 1}}`})
	client := srv.Client(sage.WithTokenSource(func(ctx context.Context) (string, error) {
		asked++
		return userToken(ctx)
	}))

	_, err := client.Do(context.WithValue(t.Context(), userKey{}, "ann"), read)
	require.NoError(t, err)
	_, err = client.GraphQL(context.WithValue(t.Context(), userKey{}, "bob"), sage.Operation{Query: "{me}"})
	require.NoError(t, err)
	_, err = client.Do(t.Context(), read, sage.Header("Authorization", "Basic own"))
	require.NoError(t, err)

	var sent []string
	for _, req := range srv.Requests() {
		sent = append(sent, req.Header.Values("Authorization")...)
	}
	assert.Equal(t, []string{"Bearer ann", "Bearer ann", "Bearer bob", "Basic own"}, sent)
	assert.Equal(t, 2, asked)
}

func TestNothingIsSentWithoutAToken(t *testing.T) {
	t.Parallel()
	locked := fmt.Errorf("the vault is locked: %w", sage.ErrUnauthenticated)
	_, signInLost := answering(t, 503, "").Do(t.Context(), act)
	require.ErrorIs(t, signInLost, sage.ErrOutcomeUnknown)
	for want, failure := range map[string]error{"the vault is locked": locked, "HTTP 503": signInLost, "the token is empty": nil} {
		client, sent := recording(t, "{}", sage.WithTokenSource(func(context.Context) (string, error) { return "", failure }))
		_, err := client.Do(t.Context(), act)
		assert.ErrorContains(t, err, want)
		assert.ErrorIs(t, err, transport.ErrNotSent)
		assert.Equal(t, []string{"network"}, matching(err, outcomes), want)
		assert.Equal(t, errors.Is(failure, locked), errors.Is(err, locked), want)
		assert.True(t, sage.SafeToResend(err), want)
		assert.Empty(t, *sent)
	}
}

func TestABadTokenIsRefusedAndNotShown(t *testing.T) {
	t.Parallel()
	client, sent := recording(t, "{}", sage.WithTokenSource(userToken), sage.WithBatching(0, 0))
	_, err := client.Do(context.WithValue(t.Context(), userKey{}, "s3cret\nX: y"), read)
	require.ErrorIs(t, err, sage.ErrInvalidRequest)
	assert.NotContains(t, err.Error(), "s3cret")
	assert.Empty(t, *sent)

	_, err = sage.NewClient(endpoint, sage.WithTokenSource(userToken), sage.WithBearerToken("fixed"))
	assert.ErrorContains(t, err, "WithTokenSource")
	_, err = sage.NewClient(endpoint, sage.WithTokenSource(nil))
	assert.ErrorContains(t, err, "WithTokenSource")
}

func TestOnlyCallsWithOneTokenAreMerged(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t, oneBook)
	client := srv.Client(sage.WithTokenSource(userToken), sage.WithBatching(time.Minute, 3))
	var wg sync.WaitGroup
	for _, user := range []string{"ann", "bob", "ann", "bob", "ann", "bob"} {
		wg.Go(func() {
			_, err := client.Do(context.WithValue(t.Context(), userKey{}, user), read.Arg("for", user))
			assert.NoError(t, err)
		})
	}
	wg.Wait()
	require.Len(t, srv.Requests(), 2)
	for _, req := range srv.Requests() {
		require.Len(t, req.Document, 3)
		for _, q := range req.Document {
			assert.Equal(t, req.Header.Get("Authorization"), fmt.Sprint("Bearer ", q.Args["for"]))
		}
	}
}

func TestARequestHasOneAuthorization(t *testing.T) {
	t.Parallel()
	token, header := sage.WithBearerToken("t"), sage.WithHeader("authorization", "Basic b")
	for want, opts := range map[string][]sage.Option{"Basic b": {token, header}, "Bearer t": {header, token}} {
		client, sent := recording(t, `{"data":{}}`, opts...)
		_, _ = client.Do(t.Context(), read)
		_, _ = client.Do(t.Context(), read, sage.Header("Authorization", "x"), sage.Header("Authorization", "y"))
		assert.Equal(t, []string{want}, (*sent)[0].header.Values("Authorization"))
		assert.Equal(t, []string{"y"}, (*sent)[1].header.Values("Authorization"))
	}
}

func TestAnEmptyTokenSaysWhatToDo(t *testing.T) {
	t.Parallel()
	_, err := answering(t, 200, "", sage.WithTokenSource(func(context.Context) (string, error) { return "", nil })).Do(t.Context(), act)
	require.ErrorContains(t, err, "have the function of WithTokenSource sign in")
	assert.NotContains(t, err.Error(), "network")
	assert.True(t, sage.SafeToResend(err))
}
