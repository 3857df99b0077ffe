package mock

import (
	"maps"
	"slices"

	"github.com/sage/sage"
)

// queryWithAct runs a query's act, and returns the query's value.
func (x *execution) queryWithAct(t *schemaType, q sage.Query, args Args, at place) any {
	records, failed := x.act(t, t.find(acts, q.Act), args, at)
	if failed == nil {
		return x.shape(t, records, at, func(r Record, at place) (any, bool) {
			return x.read(t, t.itemType, t.def.payload.accepted(r), q, args, at), true
		})
	}
	refusal := t.def.payload.refused(failed.err)
	if refusal == nil {
		return x.fail(failed.place, failed.err)
	}
	return x.shape(t, []Record{refusal}, at, func(r Record, at place) (any, bool) {
		return selection(t.itemType, t.selected(q), q.Links, func(name string) any {
			if _, reports := r[name]; !reports {
				return nil
			}
			return x.attribute(t, t.find(attrs, name), r, args, at.on("atr", name).in(name))
		}, func(sage.Link) any { return nil }), true
	})
}

// act returns the records to read afterwards. If it fails, nothing has changed.
func (x *execution) act(t *schemaType, m *member, args Args, at place) (records []Record, failed *problem) {
	x.acting.Lock()
	defer x.acting.Unlock()
	onAct := at.on("act", m.name)

	found := match{records: []Record{Record(args)}} // stands for the record to be created
	var err error
	if m.create == nil {
		found, err = x.pick(t, args, at)
	} else {
		err = x.failureFor(t, nil, nil, false)
	}
	for _, r := range found.records {
		if err == nil && r == nil {
			err = t.notFound(nil)
		} else if err == nil {
			err = x.failureFor(t, nil, r, false)
		}
	}
	if err != nil {
		return nil, &problem{place: at, err: err}
	}
	for _, r := range append([]Record{nil}, found.records...) {
		if err := x.failureFor(t, m, r, false); err != nil {
			return nil, &problem{place: onAct, err: err}
		}
	}

	err = x.catchPanic(onAct.path, func() (err error) {
		if m.create != nil {
			records, err = x.create(t, m, args)
		} else {
			records, err = x.change(t, m, found, args)
		}
		return err
	})
	if err != nil {
		return nil, &problem{place: onAct, err: err}
	}
	t.noteNumbers(records...)
	m.runs.Add(1)
	return records, nil
}

func (x *execution) create(t *schemaType, m *member, args Args) ([]Record, error) {
	made, err := m.create(x.ctx, args)
	if err != nil {
		return nil, err
	}
	r := Record{}
	maps.Copy(r, made.clone())
	if err := t.number(r); err != nil {
		return nil, err
	}
	t.records.Store(new(append(slices.Clip(t.stored()), r)))
	return []Record{r}, nil
}

// change returns a deleted record as it last was.
func (x *execution) change(t *schemaType, m *member, found match, args Args) ([]Record, error) {
	if m.change == nil {
		return found.records, nil
	}
	after, stored := slices.Clone(found.records), slices.Clone(t.stored())
	for i, before := range found.records {
		r := before.clone()
		if err := m.change(x.ctx, r, args); err != nil {
			return nil, err
		}
		if len(r) > 0 || len(before) == 0 {
			after[i] = r
		} else {
			r = nil
		}
		if i < len(found.indexes) {
			stored[found.indexes[i]] = r
		}
	}
	for _, i := range slices.Backward(found.indexes) {
		if stored[i] == nil {
			stored = slices.Delete(stored, i, i+1)
		}
	}
	t.records.Store(&stored)
	return after, nil
}
