// Package introspect holds the names by which a Sage service describes itself.
package introspect

import (
	"fmt"
	"slices"

	"github.com/sage/sage/internal/text"
)

// The type that lists all others, and its one attribute.
const (
	Schema   = "@Schema"
	Entities = "entities"
)

// The links that every type has.
const (
	Attributes = "@attributes"
	Acts       = "@acts"
	Links      = "@links"
)

// Attrs are the attributes that every type has.
var Attrs = []string{"@type", "@description", "@deprecated", "@deprecationReason"}

// LinkAttrs are the attributes of each of those links.
var LinkAttrs = map[string][]string{
	Attributes: {"name", "description", "type", "nonNull", "deprecated", "deprecationReason"},
	Acts:       {"name", "description", "deprecated", "deprecationReason"},
	Links:      {"name", "type", "description", "deprecated", "deprecationReason"},
}

// CheckLinkAttr returns an error if one of those links has no such attribute.
func CheckLinkAttr(link, attr string) error {
	if slices.Contains(LinkAttrs[link], attr) {
		return nil
	}
	return fmt.Errorf("%s has no attribute %q%s", link, attr, text.Hint(attr, LinkAttrs[link]))
}
