package sage

import (
	"fmt"
	"maps"
	"slices"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
)

// MarshalJSON writes the request map, with the queries in order. An error
// matches [ErrInvalidRequest].
func (d Document) MarshalJSON() ([]byte, error) {
	d, err := d.Document()
	if err != nil {
		return nil, err
	}
	return d.encode("")
}

// encode writes a checked document, with prefix before each name of a query or a context.
func (d Document) encode(prefix string) (out []byte, err error) {
	out = append(make([]byte, 0, 176*len(d)), '{')
	for i := range d {
		out, err = d[i].appendTo(jsonv1.AppendName(out, prefix+d[i].Name), prefix)
		if err != nil {
			return nil, invalidf("query %q: %w", d[i].Name, err)
		}
	}
	return append(out, '}'), nil
}

func (q *Query) appendTo(out []byte, prefix string) (_ []byte, err error) {
	if q.Resource != "" {
		out, err = q.appendResource(out, prefix)
	} else {
		out, err = q.appendSelection(out)
	}
	if err == nil {
		out, err = appendMembers(out, "field", q.Extra)
	}
	return append(out, '}'), err
}

func (q *Query) appendSelection(out []byte) ([]byte, error) {
	out = jsonv1.AppendString(append(out, `{"typ":`...), q.Type)
	if q.Act != "" {
		out = jsonv1.AppendString(append(out, `,"act":`...), q.Act)
	}
	if q.AllAttrs {
		out = append(out, `,"atr":"*"`...)
	} else if q.Attrs != nil {
		out = appendNames(append(out, `,"atr":`...), q.Attrs)
	}
	if len(q.Links) > 0 {
		out = append(out, `,"lnk":{`...)
		for _, link := range q.Links {
			out = appendNames(jsonv1.AppendName(out, link.Name), link.Attrs)
		}
		out = append(out, '}')
	}
	if len(q.Args) > 0 {
		return appendMap(out, "arg", "argument", q.Args)
	}
	return out, nil
}

// appendMap continues an object with a map under a key. The noun names the
// map's members in an error.
func appendMap(out []byte, key, noun string, members map[string]any) ([]byte, error) {
	out, err := appendMembers(append(jsonv1.AppendName(out, key), '{'), noun, members)
	return append(out, '}'), err
}

func appendNames(out []byte, names []string) []byte {
	out = append(out, '[')
	for _, name := range names {
		out = jsonv1.AppendString(jsonv1.AppendComma(out), name)
	}
	return append(out, ']')
}

// appendMembers continues an object, in the order of the names.
func appendMembers(out []byte, noun string, members map[string]any) ([]byte, error) {
	names := make([]string, 0, 8)
	for name := range members {
		names = append(names, name)
	}
	slices.Sort(names)
	for _, name := range names {
		named := jsonv1.AppendName(out, name)
		whole, err := jsonv1.Append(named, members[name])
		if err != nil {
			return nil, fmt.Errorf("%s %q cannot be encoded: %w", noun, name, err)
		}
		if len(whole) > len(named) { // else it is an Absent Field
			out = whole
		}
	}
	return out, nil
}

// resourceOptions returns the query's "opt" map, with prefix before each name.
func (q *Query) resourceOptions(prefix string) map[string]any {
	options := map[string]any{}
	if q.Share != "" {
		options["ctx"] = prefix + q.Share
	}
	if q.After != "" {
		options["wait"] = prefix + q.After
	}
	return options
}

func (q *Query) appendResource(out []byte, prefix string) (_ []byte, err error) {
	out = jsonv1.AppendString(append(out, `{"res":`...), q.Resource)
	if _, other := q.Extra["arg"]; q.Args != nil && !other { // a resource can tell {} from no argument
		out, err = appendMap(out, "arg", "argument", q.Args)
		if err != nil {
			return nil, err
		}
	}
	if q.Share != "" || q.After != "" {
		return appendMap(out, "opt", "option", q.resourceOptions(prefix))
	}
	return out, nil
}

// Map returns the request map as plain values: maps, []any, strings and the
// arguments as they were given. Unlike d, it has no order.
func (d Document) Map() map[string]any {
	request := make(map[string]any, len(d))
	for _, q := range d {
		fields := map[string]any{}
		if len(q.Args) > 0 || q.Args != nil && q.Resource != "" {
			fields["arg"] = plainArgs(q.Args)
		}
		maps.Copy(fields, q.Extra)
		if q.Resource == "" {
			fields["typ"] = q.Type
		} else {
			fields["res"] = q.Resource
		}
		if options := q.resourceOptions(""); len(options) > 0 {
			fields["opt"] = options
		}
		if q.AllAttrs {
			fields["atr"] = "*"
		} else if q.Attrs != nil {
			fields["atr"] = anys(unique(q.Attrs))
		}
		if q.Act != "" {
			fields["act"] = q.Act
		}
		if len(q.Links) > 0 {
			links := map[string]any{}
			for _, link := range mergeLinks(q.Links) {
				links[link.Name] = anys(link.Attrs)
			}
			fields["lnk"] = links
		}
		request[q.Name] = fields
	}
	return request
}

func anys(names []string) []any {
	list := make([]any, len(names))
	for i, name := range names {
		list[i] = name
	}
	return list
}

// plainArgs copies args, and opens those that are held as JSON text.
func plainArgs(args map[string]any) map[string]any {
	plain := maps.Clone(args)
	for name, value := range args {
		if raw, ok := value.(jsonv1.Raw); ok {
			if tree, err := jsontree.Parse(raw); err == nil {
				plain[name] = tree.Any(jsontree.Root, jsontree.Float)
			}
		}
	}
	return plain
}
