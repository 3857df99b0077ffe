package codegen

import (
	"go/token"
	"go/types"
	"maps"
	"path"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sage/sage"
)

var sagePath = reflect.TypeFor[sage.Schema]().PkgPath()

// imports holds the packages that a generated file uses, each under a name of its own.
type imports struct {
	names map[string]string // by import path
	taken scope
}

// newImports returns imports that take none of the reserved names.
func newImports(reserved []string) *imports {
	taken := scope{"sage": true, "init": true, "main": true}
	for _, name := range slices.Concat(reserved, types.Universe.Names()) {
		taken[name] = true
	}
	return &imports{names: map[string]string{}, taken: taken}
}

// add imports a package, and returns the name by which the file refers to it.
func (im *imports) add(importPath string) string {
	switch {
	case im.names[importPath] != "":
	case importPath == sagePath:
		im.names[importPath] = "sage"
	default:
		im.names[importPath] = im.taken.claim(packageName(importPath))
	}
	return im.names[importPath]
}

var (
	majorVersion = regexp.MustCompile(`[./]v\d+$`)
	notInName    = regexp.MustCompile(`^go-|[^a-z0-9]`)
)

// packageName makes a lower-case identifier of a path: money of "example.com/go-money/v2".
func packageName(importPath string) string {
	last := path.Base(majorVersion.ReplaceAllString(importPath, ""))
	name := notInName.ReplaceAllString(strings.ToLower(last), "")
	if !token.IsIdentifier(name) {
		return "pkg" + name
	}
	return name
}

// declaration returns the file's import declaration, with the standard library
// first. It spells out the name of any other package but sage, since a package
// need not be named as its path ends.
func (im *imports) declaration() string {
	var standard, others string
	for _, importPath := range slices.Sorted(maps.Keys(im.names)) {
		name, line := im.names[importPath], strconv.Quote(importPath)+"\n"
		host, _, _ := strings.Cut(importPath, "/")
		switch {
		case importPath == sagePath:
			others += line
		case strings.Contains(host, "."):
			others += name + " " + line
		case name == path.Base(importPath):
			standard += line
		default:
			standard += name + " " + line
		}
	}
	switch len(im.names) {
	case 0:
		return ""
	case 1:
		return "\nimport " + standard + others
	}
	return "\nimport (\n" + standard + "\n" + others + ")\n"
}
