package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"strings"
	"sync"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
)

type customer struct {
	Name    string              `json:"name"`
	Balance sage.Field[float64] `json:"balance"`
	Links   struct {
		Manager sage.Field[struct {
			Name string `json:"name"`
		}] `json:"manager"`
	} `json:"$links"`
}

type order struct {
	ID     int                `json:"id"`
	Status sage.Field[string] `json:"status"`
}

// A dashboard is the backend of a web page. It calls the shop as the page's user.
type dashboard struct {
	shop     *sage.Client
	log      *slog.Logger
	lastSeen sync.Map // by user and request; a real cache would also forget
}

type tokenKey struct{}

// userToken is the shop client's token source.
func userToken(ctx context.Context) (string, error) {
	if token, _ := ctx.Value(tokenKey{}).(string); token != "" {
		return token, nil
	}
	return "", sage.ErrUnauthenticated
}

func (d *dashboard) handler() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /customers/{name}", d.showCustomer)
	mux.HandleFunc("GET /customers/{name}/orders", d.listOrders)
	mux.HandleFunc("POST /orders/{id}/cancel", d.cancelOrder)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		token := strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")
		mux.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), tokenKey{}, token)))
	})
}

func (d *dashboard) showCustomer(w http.ResponseWriter, r *http.Request) {
	var c customer
	res, err := d.read(r.Context(), builder.Query("customer", "Customer").Select(c).Arg("name", r.PathValue("name")))
	if err == nil {
		err = res.Get("customer").Decode(&c)
	}
	d.reply(w, c, err)
}

// read asks once more for whatever fails. If the shop is down, it gives the last
// result that this user got.
func (d *dashboard) read(ctx context.Context, query builder.Builder) (*sage.Result, error) {
	key, err := json.Marshal([]any{ctx.Value(tokenKey{}), query})
	if err != nil {
		return nil, err
	}
	res, err := d.shop.Do(ctx, query)
	if text, ok := d.lastSeen.Load(string(key)); ok && errors.Is(err, sage.ErrUnavailable) {
		return sage.ParseResult(text.([]byte))
	} else if err != nil {
		return nil, err
	}
	res, err = d.shop.Refetch(ctx, res)
	if err != nil {
		d.log.Warn("asking again", "error", err, "result", res) // res still has all that it had
	}
	text, err := json.Marshal(res)
	if err == nil {
		d.lastSeen.Store(string(key), text)
	}
	return res, err
}

func (d *dashboard) listOrders(w http.ResponseWriter, r *http.Request) {
	query := builder.Query("orders", "Orders").Select(order{}).Arg("customer", r.PathValue("name"))
	pager := sage.Pager[sage.Field[order]]{
		Items: sage.Path{"orders"},
		Fetch: func(ctx context.Context, at sage.Bookmark) (*sage.Result, error) {
			return d.shop.Do(ctx, query.Arg("skip", at.Offset))
		},
	}
	orders := []sage.Field[order]{}
	for o, err := range pager.All(r.Context()) {
		if err != nil { // a failed order stays in its Field, so this is worse
			d.reply(w, nil, err)
			return
		}
		orders = append(orders, o)
	}
	d.reply(w, map[string]any{"orders": orders}, nil)
}

func (d *dashboard) cancelOrder(w http.ResponseWriter, r *http.Request) {
	cancel := builder.Query("order", "Order").Act("cancel").Arg("id", json.Number(r.PathValue("id")))
	o, err := sage.Fetch[order](r.Context(), d.shop, cancel)
	if sage.ActRan(err) { // even if the order could not be read afterwards
		err = nil
	}
	d.reply(w, map[string]string{"status": o.Status.Or("cancelled")}, err)
}

// reply writes the good part of v and its failures, or else the status for err.
func (d *dashboard) reply(w http.ResponseWriter, v any, err error) {
	body, marshalErr := sage.Marshal(v)
	err = cmp.Or(err, marshalErr)
	switch {
	case err == nil:
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(body)
	case errors.Is(err, sage.ErrOutcomeUnknown):
		http.Error(w, "it may have gone through; look before you try again", http.StatusGatewayTimeout)
	case errors.Is(err, sage.ErrInvalidRequest):
		http.Error(w, "bad request", http.StatusBadRequest)
	case errors.Is(err, sage.ErrUnauthenticated):
		http.Error(w, "sign in", http.StatusUnauthorized)
	case errors.Is(sage.QueryErr(err), sage.ErrNotFound):
		http.Error(w, "not found", http.StatusNotFound)
	default:
		d.log.Error("calling the shop", "error", err)
		http.Error(w, "the shop did not answer", http.StatusBadGateway)
	}
}
