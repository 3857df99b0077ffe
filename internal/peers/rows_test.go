package peers_test

import (
	"fmt"
	"strings"

	"github.com/sage/sage"
)

// A row is what the peers decode into. A pointer is the nearest that they have
// to a Field.
type row struct {
	ID        int      `json:"id"`
	Title     string   `json:"title"`
	Author    string   `json:"author"`
	ISBN      string   `graphql:"isbn" json:"isbn"`
	Pages     *int     `json:"pages"`
	Price     float64  `json:"price"`
	Available bool     `json:"available"`
	Tags      []string `json:"tags"`
}

type sageRow struct {
	ID        int             `json:"id"`
	Title     string          `json:"title"`
	Author    string          `json:"author"`
	ISBN      string          `json:"isbn"`
	Pages     sage.Field[int] `json:"pages"`
	Price     float64         `json:"price"`
	Available bool            `json:"available"`
	Tags      []string        `json:"tags"`
}

const graphQLQuery = `query Books($shelf: Int!) { books(shelf: $shelf) { id title author isbn pages price available tags } }`

// rowJSON is about 200 bytes.
func rowJSON(i int, pages string) string {
	return fmt.Sprintf(`{"id":%d,"title":"The Left Hand of Darkness, volume %d","author":"Ursula K. Le Guin",`+
		`"isbn":"978-0-441-%05d-5","pages":%s,"price":%d.95,"available":%t,"tags":["fiction","classic","paperback"]}`,
		i+1, i+1, i, pages, 5+i%40, i%3 != 0)
}

// A workload is a response in which errors rows, evenly spread, have failed.
type workload struct {
	rows, errors int
	shared       bool // all errors have one Sage location, and not a path each
}

func (w workload) body() []byte {
	var rows, errs []string
	for i := range w.rows {
		if w.errors == 0 || i%(w.rows/w.errors) != 0 {
			rows = append(rows, rowJSON(i, fmt.Sprint(200+i%500)))
			continue
		}
		place := fmt.Sprintf(`"locations":[{"line":1,"column":66}],"path":["books",%d,"pages"]`, i)
		if w.shared {
			place = `"location":{"query":"books","attribute":"pages"}`
		}
		rows = append(rows, rowJSON(i, "null"))
		errs = append(errs, `{"message":"The catalogue did not answer.",`+place+`,"extensions":{"code":"SHELF_LOCKED"}}`)
	}
	data := `"data":{"books":[` + strings.Join(rows, ",") + `]}`
	if errs == nil {
		return []byte("{" + data + "}")
	}
	return []byte(`{"errors":[` + strings.Join(errs, ",") + "]," + data + "}")
}
