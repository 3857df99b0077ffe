package peers_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	genqlient "github.com/Khan/genqlient/graphql"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/peers/bench"
)

// busyServer takes 2 ms a request, on 8 workers. It answers each Sage query, or a
// GraphQL operation, with one row.
func busyServer(b *testing.B) (url string, requests *atomic.Int64) {
	b.Helper()
	requests = new(atomic.Int64)
	workers, books := make(chan struct{}, 8), "["+rowJSON(0, "200")+"]"
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		var doc map[string]json.RawMessage
		if err := json.NewDecoder(r.Body).Decode(&doc); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		if doc["operationName"] != nil {
			doc = map[string]json.RawMessage{"books": nil}
		}
		workers <- struct{}{}
		time.Sleep(2 * time.Millisecond)
		<-workers
		var entries []string
		for name := range doc {
			entries = append(entries, fmt.Sprintf("%q:%s", name, books))
		}
		_, _ = fmt.Fprintf(w, `{"data":{%s}}`, strings.Join(entries, ","))
	}))
	b.Cleanup(server.Close)
	return server.URL, requests
}

// crowd has each of the callers make that many calls, and returns the calls a second.
func crowd(b *testing.B, callers, each int, do func() (rows int, err error)) float64 {
	b.Helper()
	var wg sync.WaitGroup
	start := time.Now()
	for range callers {
		wg.Go(func() {
			for range each {
				if rows, err := do(); rows != 1 || err != nil {
					b.Errorf("got %d rows and error %v", rows, err)
				}
			}
		})
	}
	wg.Wait()
	return float64(callers*each) / time.Since(start).Seconds()
}

func BenchmarkBatching(b *testing.B) {
	url, requests := busyServer(b)
	ours, err := sage.NewClient(url, sage.WithBatching(0, 0))
	require.NoError(b, err)
	// The default pool would make genqlient dial for most calls.
	theirs := genqlient.NewClient(url, &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 256}})
	callOurs := func() (int, error) {
		books, err := sageRows[sageRow](context.Background(), ours)
		return len(books), err
	}
	callTheirs := func() (int, error) {
		books, err := genqlientRows[row](context.Background(), theirs)
		return len(books), err
	}

	var ourRates, theirRates, ratios []float64
	var mostRequests int64
	for b.Loop() {
		theirRate, ourRate := crowd(b, 256, 4, callTheirs), crowd(b, 256, 40, callOurs)
		ourRates, theirRates, ratios = append(ourRates, ourRate), append(theirRates, theirRate), append(ratios, ourRate/theirRate)
		requests.Store(0)
		crowd(b, 1000, 1, callOurs)
		mostRequests = max(mostRequests, requests.Load())
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(bench.Median(theirRates), "genqlient-calls/s")
	b.ReportMetric(bench.Median(ourRates), "sage-calls/s")
	b.ReportMetric(bench.Median(ratios), "sage-×speed")
	b.ReportMetric(float64(mostRequests), "most-requests/1000-calls")
}
