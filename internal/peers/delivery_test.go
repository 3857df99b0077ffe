package peers_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/mock"
	"github.com/sage/sage/transport"
)

func TestAnActIsNotSentWhileOAuth2HasNoToken(t *testing.T) {
	t.Parallel()
	for name, fail := range map[string]http.HandlerFunc{
		"refused": func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(http.StatusBadRequest)
			_, _ = io.WriteString(w, `{"error":"invalid_client"}`)
		},
		"dropped": func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var renewals atomic.Int32
			tokens := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				w.Header().Set("Content-Type", "application/json")
				if renewals.Add(1) <= 4 { // all three attempts of the first call, and one of the second
					fail(w, r)
					return
				}
				_, _ = io.WriteString(w, `{"access_token":"s3cret"}`)
			}))
			t.Cleanup(tokens.Close)
			config := clientcredentials.Config{TokenURL: tokens.URL, AuthStyle: oauth2.AuthStyleInHeader}
			srv := mock.NewServer(t, mock.Entity("Loan").Act("open", nil))
			client := srv.Client(sage.WithHTTPClient(config.Client(t.Context())), sage.WithRetry(transport.Retry{MaxWait: time.Microsecond}))
			open := builder.Query("loan", "Loan").Act("open")

			_, err := client.Do(t.Context(), open)
			require.ErrorIs(t, err, transport.ErrNotSent)
			require.NotErrorIs(t, err, sage.ErrOutcomeUnknown)
			assert.True(t, sage.SafeToResend(err))
			assert.Empty(t, srv.Requests())
			if name == "refused" {
				var refusal *oauth2.RetrieveError
				require.ErrorAs(t, err, &refusal)
				assert.Equal(t, "invalid_client", refusal.ErrorCode)
			}

			_, err = client.Do(t.Context(), open)
			require.NoError(t, err)
			assert.Equal(t, 1, srv.ActCount("Loan", "open"))
		})
	}
}
