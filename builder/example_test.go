package builder_test

import (
	"encoding/json"
	"fmt"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
)

func show(req sage.Request) {
	doc, err := req.Document()
	if err != nil {
		fmt.Println(err)
		return
	}
	text, _ := json.Marshal(doc)
	fmt.Println(string(text))
}

func ExampleQuery() {
	show(builder.Query("dune", "Book").Attrs("title", "pages").Link("author", "name").Arg("id", 1))
	// Output: {"dune":{"typ":"Book","atr":["title","pages"],"lnk":{"author":["name"]},"arg":{"id":1}}}
}

func ExampleDocument() {
	loan, shelf := builder.Query("loan", "Loan").Act("open"), builder.Query("shelf", "Books").AllAttrs()
	show(builder.Document(loan, shelf))
	show(builder.Document(loan, loan))
	// Output:
	// {"loan":{"typ":"Loan","act":"open"},"shelf":{"typ":"Books","atr":"*"}}
	// sage: invalid request: query "loan": the name is used twice
}

func ExampleBuilder_Select() {
	type book struct {
		Title string
		Cover sage.Field[string] `json:"cover.url"`
		Links struct {
			Author struct{ Name string }
		} `json:"$links"`
	}
	show(builder.Query("dune", "Book").Select(book{}))
	// Output: {"dune":{"typ":"Book","atr":["title","cover.url"],"lnk":{"author":["name"]}}}
}

func ExampleResource() {
	book := builder.Resource("book", "getBook").Arg("id", 1).ReadOnly().Share("c")
	author := builder.Resource("author", "getAuthor").ReadOnly().After("book").Share("c")

	show(builder.Document(book, author))
	// Output:
	// {"book":{"res":"getBook","arg":{"id":1},"opt":{"ctx":"c"}},"author":{"res":"getAuthor","opt":{"ctx":"c","wait":"book"}}}
}

func ExampleBuilder_MarshalJSON() {
	key, err := json.Marshal(builder.Query("dune", "Book").Attrs("title").Arg("id", 1))
	fmt.Println(string(key), err)
	// Output: {"dune":{"typ":"Book","atr":["title"],"arg":{"id":1}}} <nil>
}
