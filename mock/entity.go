package mock

import (
	"context"
	"slices"
)

// A Record is an entity's attributes. A value is anything that encoding/json can
// write, and NaN is sent as null. A value that is an error is sent as a null with
// that error. The same holds for an error inside a []any, a Record or a
// map[string]any.
type Record map[string]any

// Args are a query's arguments, as encoding/json reads them, except that a whole
// number is an int.
type Args map[string]any

// An EntityType defines an entity type, and is an [Option]. It is immutable: each
// method returns a new one, so tests can share a base.
type EntityType struct{ def definition }

// A definition is a type as a test wrote it.
type definition struct {
	name string
	of   string // the entity type of a collection
	traits
	collection bool

	records []Record // nil if there never were any
	resolve func(context.Context, Args) ([]Record, error)
	key     []string
	payload *payload
	members [memberKinds][]memberDef

	// place says where a mistake is. The path is that in a fixture.
	place func(err error, path ...any) error
}

type memberDef struct {
	name string
	traits
	target  string // of a link
	compute func(context.Context, Record, Args) (any, error)
	change  func(context.Context, Record, Args) error
	create  func(context.Context, Args) (Record, error)
}

// A memberKind is one of the three kinds of member.
type memberKind int

const (
	attrs memberKind = iota
	acts
	links
	memberKinds
)

func (s memberKind) String() string { return [...]string{"attribute", "act", "link"}[s] }

// Entity starts an entity type. Its traits can be [Description] and [Deprecated].
//
// A query gets the first record whose attributes equal its arguments. With no
// match the value is null, with a located NOT_FOUND error. A type that has no
// records, no [EntityType.Resolve] and no [EntityType.Create] always matches, with
// an empty record.
//
// An argument that is not an attribute picks nothing. If it differs from one only
// in letter case, the request is refused and the test fails.
func Entity(name string, traits ...Trait) EntityType {
	return EntityType{definition{name: name, traits: combine(traits)}}
}

// Collection defines a type that lists all the records of an entity type that a
// query's arguments pick. It takes [Paging], [Description], [Deprecated] and
// [NonNull]. With NonNull, one failed item fails the whole collection.
func Collection(name, entity string, traits ...Trait) Option {
	return EntityType{definition{name: name, of: entity, collection: true, traits: combine(traits)}}
}

func (e EntityType) apply(c *config) error {
	c.definitions = append(c.definitions, e.def)
	return nil
}

// Records adds records, of which each server gets its own copy. Their keys are
// attributes, which "*" lists by name after those that are declared.
func (e EntityType) Records(records ...Record) EntityType {
	e.def.records = append([]Record{}, e.def.records...)
	for _, r := range records {
		e.def.records = append(e.def.records, r.clone())
	}
	return e
}

// Resolve takes the records from a function in place of a list. An entity is the
// first that it returns, and a nil Record is an intentional null. Declare the
// attributes with [EntityType.Attr].
func (e EntityType) Resolve(find func(ctx context.Context, args Args) ([]Record, error)) EntityType {
	e.def.resolve = find
	return e
}

// Key lets only these attributes pick records. An act needs that to take a new
// value as an argument: with Key("id"), the arguments {"id": 1, "title": "New"}
// pick record 1, whatever its title is.
func (e EntityType) Key(attrs ...string) EntityType {
	e.def.key = slices.Clone(attrs)
	return e
}

// Attr declares an attribute. It takes a [Type] or [ListOf], and [NonNull],
// [AutoIncrement], [Description] and [Deprecated].
func (e EntityType) Attr(name string, traits ...Trait) EntityType {
	return e.with(attrs, memberDef{name: name}, traits)
}

// Compute is [EntityType.Attr] for a value that comes from a function.
func (e EntityType) Compute(name string, value func(ctx context.Context, r Record, args Args) (any, error), traits ...Trait) EntityType {
	return e.with(attrs, memberDef{name: name, compute: value}, traits)
}

// Act declares an act on the records that a query picks. It takes [Description]
// and [Deprecated].
//
// The function is called with a deep copy of each record, which it may change. If
// it returns an error for any record, no change is kept. To delete a record, call
// clear(r). A nil function changes nothing. Acts run one at a time.
func (e EntityType) Act(name string, change func(ctx context.Context, r Record, args Args) error, traits ...Trait) EntityType {
	return e.with(acts, memberDef{name: name, change: change}, traits)
}

// Create is [EntityType.Act] for an act that adds a record, which is then the
// query's value.
func (e EntityType) Create(name string, create func(ctx context.Context, args Args) (Record, error), traits ...Trait) EntityType {
	return e.with(acts, memberDef{name: name, create: create}, traits)
}

// Link declares a link to an entity or collection type. It takes [By], [NonNull],
// [Description] and [Deprecated].
func (e EntityType) Link(name, target string, traits ...Trait) EntityType {
	return e.with(links, memberDef{name: name, target: target}, traits)
}

func (e EntityType) with(s memberKind, m memberDef, traits []Trait) EntityType {
	m.traits = combine(traits)
	e.def.members[s] = append(slices.Clip(e.def.members[s]), m)
	return e
}
