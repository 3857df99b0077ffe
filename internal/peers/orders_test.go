package peers_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/sage/sage"
)

// An order is the nested row for the peers. Everything in it may be null, so
// everything but a list is a pointer.
type order struct {
	Customer *struct {
		Address *struct {
			City    *string `json:"city"`
			Country *string `json:"country"`
		} `json:"address"`
		ID   *int    `json:"id"`
		Name *string `json:"name"`
	} `json:"customer"`
	ID    *string `json:"id"`
	Lines []struct {
		Price    *float64 `json:"price"`
		Quantity *int     `json:"quantity"`
		Title    *string  `json:"title"`
	} `json:"lines"`
	Note  *string  `json:"note"`
	Paid  *bool    `json:"paid"`
	Tags  []string `json:"tags"`
	Total *float64 `json:"total"`
}

type sageOrder struct {
	Customer sage.Field[struct {
		Address sage.Field[struct {
			City    sage.Field[string] `json:"city"`
			Country sage.Field[string] `json:"country"`
		}] `json:"address"`
		ID   sage.Field[int]    `json:"id"`
		Name sage.Field[string] `json:"name"`
	}] `json:"customer"`
	ID    sage.Field[string] `json:"id"`
	Lines sage.Field[[]struct {
		Price    sage.Field[float64] `json:"price"`
		Quantity sage.Field[int]     `json:"quantity"`
		Title    sage.Field[string]  `json:"title"`
	}] `json:"lines"`
	Note  sage.Field[string]   `json:"note"`
	Paid  sage.Field[bool]     `json:"paid"`
	Tags  sage.Field[[]string] `json:"tags"`
	Total sage.Field[float64]  `json:"total"`
}

// orderJSON is about 430 bytes. Its keys are not in the structs' order, and no
// struct has a field for "cursor".
func orderJSON(i int) string {
	names := []string{"Ursula K. Le Guin", "Şebnem İşigüzel", "村上 春樹", "Людмила Улицкая", `Gabriel Garc\u00eda M\u00e1rquez`}
	cities := []string{"Portland", "İstanbul", "京都", "Москва", `Bogot\u00e1`}
	titles := []string{"The Left Hand of Darkness", `The \"Hainish\" Novels`, "海辺のカフカ", "A Wizard of Earthsea"}
	notes := []string{"null", `"Leave it with the neighbour.\nRing twice."`, `"A gift: please wrap it \ud83c\udf81"`}
	var lines []string
	for j := range 1 + i%3 {
		lines = append(lines, fmt.Sprintf(`{"title":"%s","quantity":%d,"price":%d.95}`, titles[(i+j)%len(titles)], 1+j, 5+(i+j)%40))
	}
	return fmt.Sprintf(`{"id":"ord_%08d","cursor":"YXJyYXljb25uZWN0aW9uOj%06d","paid":%t,"total":%d.85,`+
		`"customer":{"id":%d,"name":"%s","address":{"country":"%s","city":"%s"}},"lines":[%s],"tags":["web","priority"],"note":%s}`,
		i, i, i%4 != 0, 10+i%200, 1000+i, names[i%5], "USTRJPRUCO"[i%5*2:][:2], cities[i%5], strings.Join(lines, ","), notes[i%3])
}

func ordersBody(rows int, indented bool) []byte {
	orders := make([]string, rows)
	for i := range orders {
		orders[i] = orderJSON(i)
	}
	body := []byte(`{"data":{"books":[` + strings.Join(orders, ",") + `]}}`)
	if !indented {
		return body
	}
	var out bytes.Buffer
	_ = json.Indent(&out, body, "", "  ")
	return out.Bytes()
}
