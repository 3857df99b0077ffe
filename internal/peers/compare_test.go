package peers_test

import (
	"runtime"
	"slices"
	"testing"
	"time"
)

type entry struct {
	name string
	run  func()
}

// compare gives the entries turns of about 100 ms, round after round, so that a
// busy machine slows them alike. It reports each one's median time and its bytes,
// and how many times as fast as the first it is.
func compare(b *testing.B, entries ...entry) {
	b.Helper()
	times, bytes := make([][]float64, len(entries)), make([]float64, len(entries))
	for b.Loop() {
		for i, e := range entries {
			micros, allocated := turn(e.run)
			times[i], bytes[i] = append(times[i], micros), allocated
		}
	}
	b.ReportMetric(0, "ns/op")
	for i, e := range entries {
		b.ReportMetric(median(times[i]), e.name+"-µs")
		b.ReportMetric(bytes[i]/1000, e.name+"-kB")
		if i > 0 {
			ratios := make([]float64, len(times[i]))
			for round := range ratios {
				ratios[round] = times[0][round] / times[i][round]
			}
			b.ReportMetric(median(ratios), e.name+"-×speed")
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

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
