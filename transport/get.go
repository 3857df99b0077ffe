package transport

import (
	"bytes"
	"encoding/json"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// maxURLLength is the longest URL of a GET. Most servers take more, but those that
// don't may answer 400 or 404, which do not say that a POST would work.
const maxURLLength = 2048

// A urlQuery is a [Request.URLQuery] that goes as a GET. It holds the request's
// variables, so it is added to the URL only at each hop: http.Client never sees it,
// and cannot put it in a Referer or an error.
type urlQuery string

// queryFor returns the query of req's GET, or "" if req must go as a POST.
func (h *HTTP) queryFor(req *Request) urlQuery {
	// net/http resends a GET by itself, so only a repeatable request may be one.
	if req.URLQuery == "" || !req.Repeatable {
		return ""
	}
	query := urlQuery(req.URLQuery)
	if len(query.addedTo(&h.endpoint).String()) > maxURLLength {
		return ""
	}
	return query
}

// refusesGET reports the statuses after which the same request may work as a POST.
func refusesGET(status int) bool {
	return status == http.StatusMethodNotAllowed || status == http.StatusRequestURITooLong ||
		status == http.StatusRequestHeaderFieldsTooLarge
}

// makeGET turns a hop's POST into a GET.
func (q urlQuery) makeGET(out *http.Request) {
	out.Method, out.URL = http.MethodGet, q.addedTo(out.URL)
	out.Body, out.GetBody, out.ContentLength = nil, nil, 0
	out.Header.Del("Content-Type")
	// To guard against CSRF, Apollo and Hot Chocolate refuse a GET without a header
	// that a browser's form cannot send.
	for name, value := range map[string]string{"Apollo-Require-Preflight": "true", "Graphql-Preflight": "1"} {
		if out.Header[name] == nil {
			out.Header[name] = []string{value}
		}
	}
}

func (q urlQuery) parameters() []string { return strings.Split(string(q), "&") }

func parameterName(parameter string) string {
	name, _, _ := strings.Cut(parameter, "=")
	return name
}

// addedTo returns a copy of u that has q after its own query.
func (q urlQuery) addedTo(u *url.URL) *url.URL {
	added := *u
	added.RawQuery = strings.TrimPrefix(u.RawQuery+"&"+string(q), "&")
	return &added
}

// removeFrom takes q's parameters out of a redirect's target, which often repeats them.
func (q urlQuery) removeFrom(target *url.URL) {
	ours := q.parameters()
	kept := slices.DeleteFunc(strings.Split(target.RawQuery, "&"), func(parameter string) bool {
		return slices.ContainsFunc(ours, func(our string) bool { return parameterName(our) == parameterName(parameter) })
	})
	target.RawQuery = strings.Join(kept, "&")
}

// withoutCopies returns text without the exact copies of q's parameters.
func (q urlQuery) withoutCopies(text string) string {
	text = strings.NewReplacer("?"+string(q), "", "&"+string(q), "").Replace(text)
	for _, parameter := range q.parameters() {
		if parameter != "" {
			text = strings.ReplaceAll(text, parameter, "")
		}
	}
	return text
}

// redact returns text without any part of q. A parameter that was decoded, escaped
// again or shortened has no end that we can find, so the text stops at its name.
func (q urlQuery) redact(text string) string {
	text = q.withoutCopies(text)
	for _, parameter := range q.parameters() {
		for _, equals := range []string{"=", "%3D"} {
			before, _, found := strings.Cut(text, parameterName(parameter)+equals)
			if found {
				text = before + "…"
			}
		}
	}
	return text
}

// redactReply takes q out of a reply that an error may quote. Redirects and error
// pages often repeat the URL.
func (q urlQuery) redactReply(resp *Response) {
	succeeded := resp.StatusCode/100 == 2
	switch {
	case resp.StatusCode/100 == 3:
		target, _, hasQuery := strings.Cut(resp.Header.Get("Location"), "?")
		if hasQuery {
			resp.Header = resp.Header.Clone() // a RoundTripper may give every reply the same map
			resp.Header.Set("Location", target)
		}
		resp.Body = nil
	case !q.isNamedIn(resp.Body):
	case !json.Valid(resp.Body):
		if kind := resp.Header.Get("Content-Type"); !succeeded || strings.HasPrefix(kind, "text/") || strings.Contains(kind, "xml") {
			resp.Body = []byte(q.redact(string(resp.Body)))
		}
	default:
		start, end := spanOfData(resp.Body) // which must stay as it is
		resp.Body = slices.Concat(q.redactStrings(resp.Body[:start]), resp.Body[start:end], q.redactStrings(resp.Body[end:]))
	}
}

// redactStrings redacts each string in a piece of JSON, which leaves it valid.
func (q urlQuery) redactStrings(text []byte) []byte {
	return jsonString.ReplaceAllFunc(text, func(quoted []byte) []byte {
		return []byte(`"` + q.redact(string(quoted[1:len(quoted)-1])) + `"`)
	})
}

var jsonString = regexp.MustCompile(`"(?:\\.|[^"\\])*"`)

// isNamedIn reports whether [urlQuery.redact] could find anything in the body.
func (q urlQuery) isNamedIn(body []byte) bool {
	return slices.ContainsFunc(q.parameters(), func(parameter string) bool {
		name := parameterName(parameter)
		return bytes.Contains(body, []byte(name+"=")) || bytes.Contains(body, []byte(name+"%3D"))
	})
}

// spanOfData returns where the value of "data" stands in valid JSON, or zeros if it has none.
func spanOfData(body []byte) (start, end int) {
	members := json.NewDecoder(bytes.NewReader(body))
	opening, err := members.Token()
	for err == nil && opening == json.Delim('{') && members.More() {
		key, _ := members.Token()
		var value json.RawMessage
		err = members.Decode(&value)
		if key == "data" {
			end = int(members.InputOffset())
			return end - len(value), end
		}
	}
	return 0, 0
}
