package stored

import (
	"encoding/json"

	"github.com/sage/sage/internal/reply"
)

// Entry returns an error as an entry of a response's errors, without debugging
// detail. Whatever form it came in, it is written in GraphQL's. Its Sage locations
// stand among the "locations", in the whitepaper's list form.
func Entry(e *reply.Record) map[string]any {
	entry := reply.WithoutDebugging(e.Extra)
	for _, name := range [...]string{"location", "locations", "path", "query-path", "meta", "extensions"} {
		delete(entry, name) // it could not be read, or was not taken for what it seems
	}
	entry["message"] = e.Message
	if path := e.Path(); path != nil {
		entry["path"] = path
	}
	if locations := locationsOf(e); len(locations) > 0 {
		entry["locations"] = locations
	}
	if extensions := extensionsOf(e); len(extensions) > 0 {
		entry["extensions"] = extensions
	}
	return entry
}

func locationsOf(e *reply.Record) (locations []map[string]any) {
	for _, place := range e.Places {
		if place.Path != nil {
			continue
		}
		location := map[string]any{"query": place.Query}
		if place.Field != "" {
			location["field"] = place.Field
		}
		if place.Name != "" {
			location["meta"] = map[string]any{"value": place.Name}
		}
		locations = append(locations, location)
	}
	for _, at := range e.Positions {
		locations = append(locations, map[string]any{"line": at[0], "column": at[1]})
	}
	return locations
}

func extensionsOf(e *reply.Record) map[string]any {
	extensions := reply.WithoutDebugging(e.Meta)
	delete(extensions, "query-path") // it has become the path
	for name, value := range map[string]string{"code": e.Code, "severity": e.Severity, "id": e.ID} {
		switch {
		case isNumber(extensions[name], value):
			extensions[name] = json.Number(value) // as the service spelt it
		case value != "":
			extensions[name] = value
		}
	}
	if e.Code == "unknown" && e.Meta["code"] == nil { // the client's word for none
		delete(extensions, "code")
	}
	if e.Ambiguous {
		extensions[reply.AmbiguousKey] = true
	}
	return extensions
}

// isNumber reports whether a value of a meta is the number that text spells in JSON.
func isNumber(value any, text string) bool {
	switch value := value.(type) {
	case float64:
		var spelt float64
		err := json.Unmarshal([]byte(text), &spelt)
		return err == nil && spelt == value && text != "null"
	case json.Number:
		return string(value) == text
	}
	return false
}
