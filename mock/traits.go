package mock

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
