package mock_test

import (
	"context"
	"net/http"
	"net/http/cookiejar"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/mock"
)

func TestFunctionsReadAndWriteHeaders(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t, mock.Entity("Session").Attr("token").
		Resolve(func(ctx context.Context, _ mock.Args) ([]mock.Record, error) {
			return []mock.Record{{"token": mock.RequestHeader(ctx).Get("Authorization")}}, nil
		}).
		Compute("cookie", func(ctx context.Context, _ mock.Record, _ mock.Args) (any, error) {
			return mock.RequestHeader(ctx).Get("Cookie"), nil
		}).
		Act("open", func(ctx context.Context, _ mock.Record, _ mock.Args) error {
			mock.ReplyHeader(ctx).Add("Set-Cookie", "member=ada")
			mock.RequestHeader(ctx).Del("Authorization")
			return nil
		}))
	jar, err := cookiejar.New(nil)
	require.NoError(t, err)
	client := srv.Client(sage.WithBearerToken("s3cret"), sage.WithHTTPClient(&http.Client{Transport: srv, Jar: jar}))

	_, err = client.Do(t.Context(), builder.Query("q", "Session").Act("open"))
	require.NoError(t, err)
	res, err := client.Do(t.Context(), builder.Query("q", "Session").AllAttrs())
	require.NoError(t, err)
	assert.JSONEq(t, `{"token":"Bearer s3cret","cookie":"member=ada"}`, res.Get("q").String())
	assert.Equal(t, "Bearer s3cret", srv.Requests()[0].Header.Get("Authorization"), "a function changes only its own copy")
	assert.Nil(t, mock.RequestHeader(t.Context()))
}
