package stored

import "github.com/sage/sage/internal/graphql"

// A selectionIndex is a position in a request's selections.
type selectionIndex int

// A selected is one key of a selection. It has no argument, since that may be a secret.
type selected struct {
	Key      string          `json:"key"`
	Always   bool            `json:"always,omitzero"`
	AlwaysOn []string        `json:"alwaysOn,omitempty"`
	OnlyOn   []string        `json:"onlyOn,omitempty"`
	Beneath  *selectionIndex `json:"beneath,omitzero"`
}

// flatten lists each selection once, since they are shared and may form a cycle.
func flatten(root *graphql.Selection) (lists [][]selected) {
	queue, indexes := []*graphql.Selection{root}, map[*graphql.Selection]selectionIndex{root: 0}
	for i := 0; i < len(queue); i++ {
		list := []selected{}
		for _, f := range queue[i].Fields {
			s := selected{Key: f.Key, Always: f.Always, AlwaysOn: f.AlwaysOn, OnlyOn: f.OnlyOn}
			if f.Beneath != nil {
				if _, listed := indexes[f.Beneath]; !listed {
					indexes[f.Beneath], queue = selectionIndex(len(queue)), append(queue, f.Beneath)
				}
				s.Beneath = new(indexes[f.Beneath])
			}
			list = append(list, s)
		}
		lists = append(lists, list)
	}
	return lists
}

// unflatten returns the root of the selections, or nil if there are none.
func unflatten(lists [][]selected) *graphql.Selection {
	if len(lists) == 0 {
		return nil
	}
	selections := make([]graphql.Selection, len(lists))
	for i, list := range lists {
		selections[i].Conditional = true // to say so without cause costs only a look at the keys
		for _, s := range list {
			f := &graphql.Field{Key: s.Key, Conditions: graphql.Conditions{Always: s.Always, AlwaysOn: s.AlwaysOn, OnlyOn: s.OnlyOn}}
			if s.Beneath != nil {
				f.Beneath = &selections[*s.Beneath]
			}
			if selections[i].Field(s.Key) == nil {
				selections[i].Add(f)
			}
		}
	}
	return &selections[0]
}
