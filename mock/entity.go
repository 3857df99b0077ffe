package mock

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/sage/sage"
)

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

func (of memberKind) String() string { return [...]string{"attribute", "act", "link"}[of] }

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

func (e EntityType) with(of memberKind, m memberDef, traits []Trait) EntityType {
	m.traits = combine(traits)
	e.def.members[of] = append(slices.Clip(e.def.members[of]), m)
	return e
}

// Payload makes the type's acts report input errors as data, for [sage.Payload] to
// read. It declares two attributes: a flag such as "didSucceed", and a list such as
// "inputErrors". Leave a name empty for a service that lacks one of them.
//
// After an act that ran, the flag is true and the list is empty. In a query with
// no act, both are null.
//
// An act refuses its input by returning a [*sage.UserError], or several as
// [sage.UserErrors] or joined. [Server.FailAct] takes the same. Nothing changes
// then, and the response has no error. The flag is false, the list has each error's
// "message", "code" and "path", and every other attribute and link is null.
func (e EntityType) Payload(flag, list string) EntityType {
	e.def.payload = &payload{flag, list}
	for _, name := range [...]string{flag, list} {
		if name != "" {
			// It is computed so that it never picks records. An act supplies the value.
			e = e.Compute(name, func(_ context.Context, r Record, _ Args) (any, error) { return r[name], nil })
		}
	}
	return e
}

// A payload names the attributes by which a type's acts report how they went.
type payload struct{ flag, list string }

func (p *payload) check() error {
	if p != nil && p.flag+p.list == "" {
		return errors.New("a payload needs a flag or a list of errors")
	}
	return nil
}

// withSuccess returns r with the attributes that say that its act ran.
func (p *payload) withSuccess(r Record) Record {
	if p == nil {
		return r
	}
	marked := Record{}
	maps.Copy(marked, r)
	marked[p.flag], marked[p.list] = true, []any{}
	return marked
}

// refusal returns the attributes that report err. It returns nil unless err is
// made of input errors only.
func (p *payload) refusal(err error) Record {
	if p == nil {
		return nil
	}
	var list []any
	for _, single := range split(err) {
		e, ok := errors.AsType[*sage.UserError](single)
		if !ok {
			return nil
		}
		item := Record{"message": e.Message, "code": orNull(string(e.Code)), "path": nil}
		if e.Path != nil {
			item["path"] = pathSteps(e.Path)
		}
		list = append(list, item)
	}
	if list == nil {
		return nil
	}
	return Record{p.flag: false, p.list: list}
}

// A Trait adds a detail to a type, an attribute, an act or a link: a constraint, a
// description, or how it finds its records.
type Trait interface{ addTo(*traits) }

type traits struct {
	description string
	deprecated  bool
	reason      string

	kind          Type
	nonNull       bool
	items         *traits
	autoIncrement bool

	from, to string  // the attributes that a link joins
	paging   *Paging // of a collection
}

type traitFunc func(*traits)

func (f traitFunc) addTo(t *traits) { f(t) }

func combine(list []Trait) traits {
	var all traits
	for _, trait := range list {
		if trait != nil {
			trait.addTo(&all)
		}
	}
	return all
}

// A Type is the [Trait] that constrains an attribute's values. A value of another
// type is coerced if that loses nothing, and otherwise fails.
type Type string

// The types.
const (
	Integer Type = "integer" // of 32 bits
	Float   Type = "float"
	String  Type = "string"
	Boolean Type = "boolean"
	Object  Type = "object"
	List    Type = "list"
)

var types = []Type{Integer, Float, String, Boolean, Object, List}

func (k Type) addTo(t *traits) { t.kind = k }

// ListOf is [List] with constraints on the items. A failure in a [NonNull] item
// fails the whole list.
func ListOf(item ...Trait) Trait {
	items := combine(item)
	return traitFunc(func(t *traits) { t.kind, t.items = List, &items })
}

// NonNull makes a null a failure. It suits an attribute, a list's item, a link and
// a collection.
func NonNull() Trait { return traitFunc(func(t *traits) { t.nonNull = true }) }

// AutoIncrement numbers the records that [EntityType.Create] adds. A new record
// with no value for the attribute gets one more than the highest that any record
// has had, starting at 1. The number is a string if the attribute's type is
// [String], or if the highest so far was one.
func AutoIncrement() Trait { return traitFunc(func(t *traits) { t.autoIncrement = true }) }

// Description sets the description that introspection gives.
func Description(text string) Trait { return traitFunc(func(t *traits) { t.description = text }) }

// Deprecated marks something as deprecated. The reason may be empty.
func Deprecated(reason string) Trait {
	return traitFunc(func(t *traits) { t.deprecated, t.reason = true, reason })
}

// By joins a link: By("authorId", "id") leads to the records whose id equals this
// record's authorId. If authorId is null, a link to an entity is null and a link to
// a collection is empty. If it is a list, a link to a collection has the matches
// of each item. Without By, a link leads to the first record, or to all.
func By(from, to string) Trait { return traitFunc(func(t *traits) { t.from, t.to = from, to }) }
