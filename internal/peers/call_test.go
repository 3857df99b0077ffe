package peers_test

import (
	"context"
	"encoding/json"
	"net/http"
	"testing"

	genqlient "github.com/Khan/genqlient/graphql"
	"github.com/bytedance/sonic"
	goccy "github.com/goccy/go-json"
	machinebox "github.com/machinebox/graphql"
	shurcool "github.com/shurcooL/graphql"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/internal/peers/bench"
)

// A server is where a client sends its calls.
type server struct {
	url    string
	client *http.Client // nil for each client's own default
}

func cannedServer(body []byte) server {
	return server{"http://peers.invalid/", &http.Client{Transport: bench.Canned(body)}}
}

// A contender gets a response's rows into structs, and returns the slice.
type contender struct {
	name string
	call func(ctx context.Context) (rows any)
}

// clients returns contenders that build a request, send it and decode the rows:
// the SDK into a []Ours, and the peers into a []Theirs. genqlient comes first.
func clients[Ours, Theirs any](tb testing.TB, s server) []contender {
	tb.Helper()
	ours, viaGenqlient, viaMachinebox := sageClient(tb, s), genqlient.NewClient(s.url, nil), machinebox.NewClient(s.url)
	if s.client != nil {
		viaGenqlient, viaMachinebox = genqlient.NewClient(s.url, s.client), machinebox.NewClient(s.url, machinebox.WithHTTPClient(s.client))
	}
	return []contender{
		{"genqlient", func(ctx context.Context) any {
			rows, _ := genqlientRows[Theirs](ctx, viaGenqlient)
			return rows
		}},
		{"sage", func(ctx context.Context) any {
			rows, _ := sageRows[Ours](ctx, ours)
			return rows
		}},
		{"machinebox", func(ctx context.Context) any {
			req := machinebox.NewRequest(graphQLQuery)
			req.Var("shelf", 1)
			var data struct{ Books []Theirs }
			_ = viaMachinebox.Run(ctx, req, &data)
			return data.Books
		}},
	}
}

// shurcoolClient takes no part in the nested work, since it refuses an unknown key.
func shurcoolClient(s server) contender {
	client := shurcool.NewClient(s.url, s.client)
	return contender{"shurcooL", func(ctx context.Context) any {
		var query struct {
			Books []row `graphql:"books(shelf: $shelf)"`
		}
		_ = client.Query(ctx, &query, map[string]any{"shelf": shurcool.Int(1)})
		return query.Books
	}}
}

// bareDecoders are no clients. They have the body at hand, skip its errors, and
// use unsafe, so they show the limit.
func bareDecoders[Row any](body []byte) []contender {
	with := func(unmarshal func([]byte, any) error) func(context.Context) any {
		return func(context.Context) any {
			var response struct {
				Data struct {
					Books []Row `json:"books"`
				} `json:"data"`
			}
			_ = unmarshal(body, &response)
			return response.Data.Books
		}
	}
	return []contender{{"sonic", with(sonic.ConfigStd.Unmarshal)}, {"goccy", with(goccy.Unmarshal)}}
}

// genqlientRows does what genqlient's generated code does.
func genqlientRows[Row any](ctx context.Context, client genqlient.Client) ([]Row, error) {
	type variables struct {
		Shelf int `json:"shelf"`
	}
	var data struct {
		Books []Row `json:"books"`
	}
	req := &genqlient.Request{OpName: "Books", Query: graphQLQuery, Variables: &variables{Shelf: 1}}
	err := client.MakeRequest(ctx, req, &genqlient.Response{Data: &data})
	return data.Books, err
}

func sageClient(tb testing.TB, s server) *sage.Client {
	tb.Helper()
	var opts []sage.Option
	if s.client != nil {
		opts = append(opts, sage.WithHTTPClient(s.client))
	}
	client, err := sage.NewClient(s.url, opts...)
	require.NoError(tb, err)
	return client
}

func sageRows[Row any](ctx context.Context, client *sage.Client) ([]Row, error) {
	return sage.Fetch[[]Row](ctx, client, builder.Query("books", "Books").Arg("shelf", 1))
}

// A race is one piece of work, and those who do it.
type race struct {
	name       string
	rows       int
	contenders []contender
}

func races(tb testing.TB) []race {
	tb.Helper()
	flat := func(body []byte) []contender {
		s := cannedServer(body)
		return append(append(clients[sageRow, row](tb, s), shurcoolClient(s)), bareDecoders[row](body)...)
	}
	nested := func(body []byte) []contender {
		return append(clients[sageOrder, order](tb, cannedServer(body)), bareDecoders[order](body)...)
	}
	loopback := server{url: bench.Loopback(tb, workload{rows: 1}.body())}
	return []race{
		{"flat", 1000, flat(workload{rows: 1000}.body())},
		{"errors", 1000, flat(workload{rows: 1000, errors: 100}.body())},
		{"nested", 1000, nested(ordersBody(1000, false))},
		{"indented", 1000, nested(ordersBody(1000, true))},
		{"loopback", 1, append(clients[sageRow, row](tb, loopback), shurcoolClient(loopback))},
	}
}

// The benchmarks ignore errors, so this shows that each contender does all the work.
func TestEveryContenderDecodesEveryValue(t *testing.T) {
	t.Parallel()
	for _, r := range races(t) {
		want := r.contenders[0].call(t.Context())
		require.Len(t, want, r.rows, r.name)
		for _, c := range r.contenders[1:] {
			assert.JSONEq(t, asJSON(t, want), asJSON(t, c.call(t.Context())), "%s, %s", r.name, c.name)
		}
	}
}

// asJSON writes a Failed value as null, which is what the peers make of it. A
// Null one would be a failure that was missed.
func asJSON(t *testing.T, rows any) string {
	t.Helper()
	books, _ := rows.([]sageRow)
	for i := range books {
		require.NotEqual(t, sage.Null, books[i].Pages.State())
		if books[i].Pages.State() == sage.Failed {
			books[i].Pages = sage.NullField[int]()
		}
	}
	text, err := json.Marshal(rows)
	require.NoError(t, err)
	return string(text)
}

func BenchmarkCall(b *testing.B) {
	require.Equal(b, sonic.UseSonicJSON, sonic.APIKind, "on this platform sonic is only encoding/json")
	for _, r := range races(b) {
		b.Run(r.name, func(b *testing.B) {
			var entries []bench.Entry
			for _, c := range r.contenders {
				entries = append(entries, bench.Entry{Name: c.name, Run: func() { c.call(context.Background()) }})
			}
			bench.Compare(b, entries...)
		})
	}
}

// BenchmarkAlone runs one contender of BenchmarkCall at a time, for a profile.
func BenchmarkAlone(b *testing.B) {
	for _, r := range races(b) {
		for _, c := range r.contenders[:2] {
			b.Run(r.name+"/"+c.name, func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					c.call(context.Background())
				}
			})
		}
	}
}
