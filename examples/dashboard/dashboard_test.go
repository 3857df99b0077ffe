package main

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sage/sage"
	"github.com/sage/sage/mock"
)

const showAda = "GET /customers/ada"

var outage = []mock.Fault{{Status: 503}, {Status: 503}, {Status: 503}}

func TestAPassingFailureIsMended(t *testing.T) {
	t.Parallel()
	shop := mock.NewServer(t, shopTypes...)
	shop.Enqueue(mock.Fault{Body: `{
		"data": {"customer": {"name": "ada", "balance": null, "$links": {"manager": null}}},
		"errors": [{"message": "Timed out.", "path": ["customer", "balance"]}]}`})

	assert.Equal(t, `200 {"data":{"name":"ada","balance":12.5,"$links":{"manager":null}}}`, visit(newBackend(shop), "t", showAda))
	assert.Equal(t, []string{"balance"}, shop.Requests()[1].Document[0].Attrs)
}

func TestAMissingPartIsNotAMissingCustomer(t *testing.T) {
	t.Parallel()
	shop := mock.NewServer(t, shopTypes...)
	shop.FailLink("Customer", "manager", sage.ErrNotFound)
	assert.Regexp(t, `^200 .*"path":\["\$links","manager"\]`, visit(newBackend(shop), "t", showAda))

	shop.FailAttr("Customer", "name", sage.ErrNotFound)
	assert.Equal(t, "502 the shop did not answer", visit(newBackend(shop), "t", showAda))
}

func TestAnOutageShowsEachUserTheirLastResult(t *testing.T) {
	t.Parallel()
	shop := mock.NewServer(t, shopTypes...)
	shop.FailAttr("Customer", "balance", sage.ErrForbidden)
	backend := newBackend(shop)
	before := visit(backend, "t", showAda)
	assert.Contains(t, before, "FORBIDDEN")

	shop.Enqueue(outage...)
	assert.Equal(t, before, visit(backend, "t", showAda))
	shop.Enqueue(outage...)
	assert.Equal(t, "502 the shop did not answer", visit(backend, "other", showAda))
}

func TestTheShopIsCalledAsTheUser(t *testing.T) {
	t.Parallel()
	shop := mock.NewServer(t, shopTypes...)
	assert.Equal(t, "401 sign in", visit(newBackend(shop), "", showAda))
	assert.Empty(t, shop.Requests())

	visit(newBackend(shop), "t", showAda)
	assert.Equal(t, "Bearer t", shop.Requests()[0].Header.Get("Authorization"))
}

func TestAFailedOrderIsShownButAFailedPageIsNotTheEnd(t *testing.T) {
	t.Parallel()
	shop := mock.NewServer(t, shopTypes...)
	shop.FailQuery("Order", errors.New("lost"), mock.Record{"id": 3})
	assert.Regexp(t, `^200 .*"path":\["orders",2\]`, visit(newBackend(shop), "t", showAda+"/orders"))

	shop.Enqueue(mock.Fault{})
	shop.Enqueue(outage...)
	assert.Equal(t, "502 the shop did not answer", visit(newBackend(shop), "t", showAda+"/orders"))
}

func TestCancelling(t *testing.T) {
	t.Parallel()
	shop := mock.NewServer(t, shopTypes...)
	backend := newBackend(shop)
	assert.Equal(t, "404 not found", visit(backend, "t", "POST /orders/9/cancel"))
	assert.Equal(t, "400 bad request", visit(backend, "t", "POST /orders/x/cancel"))

	shop.FailAttr("Order", "id", errors.New("lost"))
	assert.Equal(t, `200 {"data":{"status":"cancelled"}}`, visit(backend, "t", "POST /orders/2/cancel"))

	shop.Enqueue(mock.Fault{Execute: true, Drop: true})
	assert.Contains(t, visit(backend, "t", "POST /orders/3/cancel"), "504 it may have gone through")
	assert.Equal(t, 2, shop.ActCount("Order", "cancel"))
}
