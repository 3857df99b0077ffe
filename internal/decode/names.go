package decode

import (
	"bytes"
	"math/bits"
	"unicode/utf8"
)

// A nameTable finds the member of a struct that takes a key. It is a hash table in
// which an ASCII name hashes alike in any letter case. So one short search serves
// for a key that is exact, in another case, or unknown.
type nameTable struct {
	names []memberName // in the struct's order
	slots []memberName // a power of two of them, at most a quarter in use
	ascii bool         // all of the names are
}

type memberName struct {
	name   string
	member int // its position in the plan
	used   bool
}

const noMember = -1

func newNameTable(names []memberName) nameTable {
	t := nameTable{names: names, slots: make([]memberName, 4<<bits.Len(uint(len(names)))), ascii: true}
	for _, entry := range names {
		i := hash([]byte(entry.name))
		for t.slot(i).used {
			i++
		}
		*t.slot(i) = memberName{entry.name, entry.member, true}
		t.ascii = t.ascii && isASCII([]byte(entry.name))
	}
	return t
}

func (t *nameTable) slot(i int) *memberName { return &t.slots[i&(len(t.slots)-1)] }

// find returns the member of exactly that name, or else the first whose name differs
// only in letter case, or else noMember.
func (t *nameTable) find(key []byte) (member int, exact bool) {
	member = noMember
	for i := hash(key); t.slot(i).used; i++ {
		switch slot := t.slot(i); {
		case string(key) == slot.name:
			return slot.member, true
		case member == noMember && len(key) == len(slot.name) && bytes.EqualFold(key, []byte(slot.name)):
			member = slot.member
		}
	}
	if t.ascii && isASCII(key) {
		return member, false
	}
	for _, entry := range t.names {
		if bytes.EqualFold(key, []byte(entry.name)) {
			return entry.member, false
		}
	}
	return noMember, false
}

func hash(name []byte) int {
	if len(name) == 0 {
		return 0
	}
	const lowerCase = 'a' - 'A'
	return 11*len(name) + 5*int(name[0]|lowerCase) + int(name[len(name)-1]|lowerCase)
}

func isASCII(name []byte) bool {
	for _, c := range name {
		if c >= utf8.RuneSelf {
			return false
		}
	}
	return true
}
