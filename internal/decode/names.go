package decode

import (
	"bytes"
	"math/bits"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sage/sage/internal/jsontree"
)

// A nameTable finds the member of a struct that takes a key: the one of exactly that
// name, or else the first whose name differs only in letter case.
type nameTable struct {
	names  []memberName // in the struct's order
	byName map[string]int

	// slots is a hash table of the names that can be packed. A name hashes alike in any
	// letter case, so one short search serves for a key that is exact, in another case,
	// or unknown. It is nil if a name is not ASCII, where cases are not so simple.
	slots []slot

	// guesses has the key that a query would ask for, for each member. Services tend to
	// answer in the order of the query, so the next key is likely the next member's.
	guesses []guess

	// noNameEnds has the ASCII characters that no name ends with, in any letter case. It rules
	// out most keys of other fragments, and of values that the struct has no room for.
	noNameEnds [256]bool
}

type memberName struct {
	name   string
	member int // its position in the plan
}

type slot struct {
	name     jsontree.PackedName // zero if the slot is free
	caseBits jsontree.PackedName // the bits in which another letter case differs
	member   int
}

type guess struct {
	key    jsontree.Spelling
	member int // that takes the key
	exact  bool
}

const noMember = -1

func newNameTable(names []memberName, usualKeys []string) nameTable {
	t := nameTable{names: names, byName: map[string]int{}}
	ascii := true
	for _, entry := range names {
		if _, taken := t.byName[entry.name]; !taken {
			t.byName[entry.name] = entry.member
		}
		ascii = ascii && !strings.ContainsFunc(entry.name, func(r rune) bool { return r >= utf8.RuneSelf })
	}
	for _, key := range usualKeys {
		member, exact := t.find([]byte(key))
		t.guesses = append(t.guesses, guess{jsontree.Spell(key), member, exact})
	}
	if !ascii {
		return t
	}
	for last := range utf8.RuneSelf {
		t.noNameEnds[last] = true
	}
	for _, entry := range names {
		last, _ := utf8.DecodeLastRuneInString(`"` + entry.name) // an empty name ends with its opening quote
		t.noNameEnds[unicode.ToLower(last)], t.noNameEnds[unicode.ToUpper(last)] = false, false
	}
	t.slots = make([]slot, 4<<bits.Len(uint(len(names)))) // a power of two, and mostly free
	for _, entry := range names {
		packed := jsontree.Pack(entry.name)
		lower, upper := jsontree.Pack(strings.ToLower(entry.name)), jsontree.Pack(strings.ToUpper(entry.name))
		i := hash(packed)
		for t.slot(i).name.Tail != 0 {
			i++
		}
		*t.slot(i) = slot{packed, jsontree.PackedName{Head: lower.Head ^ upper.Head, Tail: lower.Tail ^ upper.Tail}, entry.member}
	}
	return t
}

func (t *nameTable) slot(i int) *slot { return &t.slots[i&(len(t.slots)-1)] }

func hash(name jsontree.PackedName) int {
	const lowerCase, mixer = 0x2020202020202020, 0x9e3779b97f4a7c15
	sum := (name.Head | lowerCase) + (name.Tail | lowerCase)
	return int((sum ^ sum>>32) * mixer >> 48)
}

// find returns noMember if no member takes the key.
func (t *nameTable) find(key []byte) (member int, exact bool) {
	member, exact = t.byName[string(key)]
	if exact {
		return member, true
	}
	for _, entry := range t.names {
		if bytes.EqualFold(key, []byte(entry.name)) {
			return entry.member, false
		}
	}
	return noMember, false
}

// match sets found, for each member that a key of the map n fills, to that key's value.
func (t *nameTable) match(found []jsontree.Node, tree *jsontree.Tree, n jsontree.Node) {
	next := 0
	for child, end := n+1, tree.End(n); child < end; child = tree.End(child) {
		var member int
		var exact bool
		if window := tree.Window(child); next < len(t.guesses) && window.Is(&t.guesses[next].key) {
			member, exact = t.guesses[next].member, t.guesses[next].exact
		} else if window != nil && t.noNameEnds[window[len(window)-1]] {
			continue
		} else if key := window.Pack(); key.Tail == 0 || !key.IsASCII() || t.slots == nil {
			member, exact = t.find(tree.Name(child))
		} else if first := t.slot(hash(key)); first.name == key {
			member, exact = first.member, true
		} else {
			member, exact = t.findPacked(key)
		}
		if exact || member != noMember && !t.isExact(member, tree, found[member]) {
			found[member], next = child, member+1
		}
	}
}

// isExact reports whether a value has been found for a member under its exact name.
func (t *nameTable) isExact(member int, tree *jsontree.Tree, found jsontree.Node) bool {
	return found != jsontree.Root && tree.HasName(found, t.names[member].name)
}

// findPacked is find for a key that is ASCII.
func (t *nameTable) findPacked(key jsontree.PackedName) (member int, exact bool) {
	member = noMember
	for i := hash(key); ; i++ {
		switch s := t.slot(i); {
		case s.name == key:
			return s.member, true
		case s.name.Tail == 0:
			return member, false
		case member == noMember && (s.name.Head^key.Head)&^s.caseBits.Head|(s.name.Tail^key.Tail)&^s.caseBits.Tail == 0:
			member = s.member
		}
	}
}
