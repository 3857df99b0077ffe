package mock

import (
	"fmt"
	"math"
	"strconv"

	"github.com/sage/sage/internal/jsontree"
)

// A counter is the highest number that an attribute has held.
type counter struct {
	number int
	quoted bool // it was held as a string
}

// noteNumbers raises the counters to the numbers in the records.
func (e *entity) noteNumbers(records ...Record) {
	for _, m := range e.members[attrs] {
		if !m.autoIncrement {
			continue
		}
		for _, r := range records {
			tree, err := treeOf(r[m.name])
			if err != nil {
				continue
			}
			digits, _ := jsontree.Integer(tree.Word(jsontree.Root))
			if n, err := strconv.Atoi(digits); err == nil && n >= m.highest.number {
				m.highest = counter{n, tree.Kind(jsontree.Root) == jsontree.String}
			}
		}
	}
}

// number gives a new record the next number for each attribute with AutoIncrement
// that it has no value for.
func (e *entity) number(r Record) error {
	for _, m := range e.members[attrs] {
		switch {
		case !m.autoIncrement || !equal(r[m.name], nil):
		case m.highest.number == math.MaxInt:
			return fmt.Errorf("there is no %s after %d", m.name, m.highest.number)
		case m.kind == String || m.kind == "" && m.highest.quoted:
			r[m.name] = strconv.Itoa(m.highest.number + 1)
		default:
			r[m.name] = m.highest.number + 1
		}
	}
	return nil
}
