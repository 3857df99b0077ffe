// Package bench has what the benchmarks of several packages share.
package bench

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"runtime"
	"slices"
	"testing"
	"time"
)

// An Entry is one of those that do a piece of work.
type Entry struct {
	Name string
	Run  func()
}

// Compare gives the entries turns of about 100 ms, round after round, so that a
// busy machine slows them alike. It reports each one's median time and its bytes,
// and how many times as fast as the first it is.
func Compare(b *testing.B, entries ...Entry) {
	b.Helper()
	times, bytes := make([][]float64, len(entries)), make([]float64, len(entries))
	for b.Loop() {
		for i, e := range entries {
			micros, allocated := turn(e.Run)
			times[i], bytes[i] = append(times[i], micros), allocated
		}
	}
	b.ReportMetric(0, "ns/op")
	for i, e := range entries {
		b.ReportMetric(Median(times[i]), e.Name+"-µs")
		b.ReportMetric(bytes[i]/1000, e.Name+"-kB")
		if i > 0 {
			ratios := make([]float64, len(times[i]))
			for round := range ratios {
				ratios[round] = times[0][round] / times[i][round]
			}
			b.ReportMetric(Median(ratios), e.Name+"-×speed")
		}
	}
}

func turn(run func()) (micros, bytes float64) {
	runtime.GC() // nobody pays for another's garbage
	run()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	start, calls := time.Now(), 0.0
	for ; time.Since(start) < 100*time.Millisecond; calls++ {
		run()
	}
	elapsed := time.Since(start)
	runtime.ReadMemStats(&after)
	return float64(elapsed.Microseconds()) / calls, float64(after.TotalAlloc-before.TotalAlloc) / calls
}

// Median returns the middle one of the values.
func Median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// Canned answers every request with the same bytes.
type Canned []byte

// RoundTrip implements [http.RoundTripper].
func (c Canned) RoundTrip(req *http.Request) (*http.Response, error) {
	_, _ = io.Copy(io.Discard, req.Body)
	_ = req.Body.Close()
	return &http.Response{
		StatusCode: http.StatusOK, Header: http.Header{"Content-Type": {"application/json"}},
		Body: io.NopCloser(bytes.NewReader(c)), ContentLength: int64(len(c)), Request: req,
	}, nil
}

// Loopback starts a server that answers every request with body, and returns its URL.
func Loopback(tb testing.TB, body []byte) string {
	tb.Helper()
	s := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(body)
	}))
	tb.Cleanup(s.Close)
	return s.URL
}
