package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/internal/graphql"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/text"
)

// A request is a Sage document or a GraphQL operation, ready to send.
type request struct {
	document  sage.Document
	operation *sage.Operation
}

func (r request) send(ctx context.Context, client *sage.Client, opts []sage.CallOption) (*sage.Result, error) {
	if r.operation != nil {
		return client.GraphQL(ctx, *r.operation, opts...)
	}
	return client.Do(ctx, r.document, opts...)
}

// inspect returns what the GraphQL operation asks for.
func (r request) inspect() *graphql.Operation {
	return graphql.Inspect(r.operation.Query, r.operation.Name)
}

func (r request) isSubscription() bool { return r.operation != nil && r.inspect().Subscription }

// An outcome is what came of a request, or one event of a subscription.
type outcome struct {
	res      *sage.Result      // nil if no response came
	err      error             // of the call
	missing  []string          // the queries that res should have, and lacks
	acts     map[string]string // what became of each act, by the name of its query
	refusals []refusal
}

func (r request) outcome(res *sage.Result, err error) outcome {
	return outcome{res: res, err: err, missing: r.missing(res), acts: r.actOutcomes(res), refusals: r.refusals(res)}
}

func (o outcome) isPartial() bool { return o.res.Err() != nil || len(o.missing) > 0 }

// missing returns the names of the queries that res should have, and lacks.
func (r request) missing(res *sage.Result) []string {
	var names []string
	if r.operation != nil {
		names = slices.Clone(r.inspect().Fields)
	}
	for _, q := range r.document {
		names = append(names, q.Name)
	}
	return slices.DeleteFunc(names, func(name string) bool { return res.Get(name).State() != sage.Absent })
}

// actOutcomes says what became of each act, by the name of its query. It leaves out
// a failed act whose query is shown as FAILED, and a GraphQL mutation, which yields
// a value of its own.
func (r request) actOutcomes(res *sage.Result) map[string]string {
	outcomes := map[string]string{}
	for _, q := range r.document {
		act := fmt.Sprintf("act %q", q.Act)
		if q.Resource != "" && !q.ReadOnly {
			act = fmt.Sprintf("resource %q", q.Resource)
		} else if q.Act == "" {
			continue
		}
		switch err := res.ActErr(q.Name); {
		case err == nil:
			outcomes[q.Name] = act + " ran"
		case errors.Is(err, sage.ErrOutcomeUnknown):
			outcomes[q.Name] = act + " may have run"
		case res.Get(q.Name).State() != sage.Failed:
			outcomes[q.Name] = act + " failed"
		}
	}
	return outcomes
}

// request makes the request from the file or from the flags.
func (c *queryCommand) request() (request, error) {
	if err := c.checkFlags(); err != nil {
		return request{}, err
	}
	if c.isGraphQL() {
		op, err := c.operation()
		return request{operation: op}, err
	}
	read := c.readDocument
	if c.File == "" {
		read = c.buildDocument
	}
	doc, err := read()
	if err == nil {
		err = c.markResources(doc)
	}
	if err == nil && c.Schema != "" {
		err = c.validate(doc)
	}
	return request{document: doc}, err
}

func (c *queryCommand) isGraphQL() bool {
	extension := strings.ToLower(filepath.Ext(c.File))
	return c.GraphQL || extension == ".graphql" || extension == ".gql"
}

// checkFlags refuses flags that do not go together.
func (c *queryCommand) checkFlags() error {
	selects := c.Type != "" || c.Act != "" || len(c.Attr)+len(c.Link) > 0
	quickForm := selects || c.Resource != ""
	sageOnly := quickForm || c.Schema != "" || c.ReadOnly || c.NoUnwrap
	switch {
	case len(c.Collection) > 0 && c.Schema == "":
		return usagef("--collection adds to a saved schema; give --schema too")
	case c.GraphQL && (c.File == "" || sageOnly):
		return usagef("--graphql takes a file, and of the other request flags only --arg and --name")
	case c.isGraphQL() && sageOnly:
		return usagef("%s is GraphQL, so only --arg and --name can add to the request", c.File)
	case c.isGraphQL():
		return nil
	case c.File != "" && (quickForm || c.Name != "" || len(c.Arg) > 0):
		return usagef("give a file or the quick form's flags, not both")
	case c.Resource != "" && selects:
		return usagef("a resource has no type, attributes, act or links; --resource takes --arg and --name")
	case c.File == "" && c.Type == "" && c.Resource == "":
		return usagef("there is nothing to send; give a file, - for standard input, or --type")
	case c.File == "-" && c.Schema == "-":
		return usagef("the request and the schema cannot both come from standard input")
	}
	return nil
}

func (c *queryCommand) readDocument() (sage.Document, error) {
	content, name, err := readFile(c.File)
	if err != nil {
		return nil, err
	}
	doc, err := sage.ParseDocument(content)
	if err == nil {
		return doc, nil
	}
	if isGraphQLBody(content) {
		return nil, graphQLBodyError(name)
	}
	problem := strings.TrimPrefix(err.Error(), sage.ErrInvalidRequest.Error()+": ")
	if source, _ := text.UTF8(content, ""); len(graphql.Inspect(string(source), "").Fields) > 0 {
		problem += "; if it is GraphQL, give --graphql"
	}
	return nil, usagef("%s: %s", name, problem)
}

func (c *queryCommand) buildDocument() (sage.Document, error) {
	args, err := c.args(nil)
	if err != nil {
		return nil, err
	}
	if c.Resource != "" {
		resource := builder.Resource(cmp.Or(c.Name, c.Resource), c.Resource)
		if len(args) > 0 { // an empty map would be sent
			resource = resource.Args(args)
		}
		return resource.Document()
	}
	q := builder.Query(cmp.Or(c.Name, c.Type), c.Type).Args(args)
	if len(c.Attr) > 0 {
		q = q.Attrs(trimEach(c.Attr)...)
	} else if c.Act == "" && len(c.Link) == 0 {
		q = q.AllAttrs()
	}
	if c.Act != "" {
		q = q.Act(c.Act)
	}
	for _, link := range c.Link {
		name, attrs, _ := strings.Cut(link, "=")
		if attrs == "" {
			return nil, usagef("link %q names no attributes; write --link NAME=ATTR,ATTR", name)
		}
		q = q.Link(strings.TrimSpace(name), trimEach(strings.Split(attrs, ","))...)
	}
	return q.Document()
}

// trimEach drops the spaces around each name of a list such as "title, pages".
func trimEach(names []string) []string {
	trimmed := make([]string, len(names))
	for i, name := range names {
		trimmed[i] = strings.TrimSpace(name)
	}
	return trimmed
}

// markResources applies --read-only and --no-unwrap, which a file cannot say, to every query.
func (c *queryCommand) markResources(doc sage.Document) error {
	for i, q := range doc {
		if q.Resource == "" && (c.ReadOnly || c.NoUnwrap) {
			return usagef("--read-only and --no-unwrap are only for resources, and query %q has a type", q.Name)
		}
		doc[i].ReadOnly, doc[i].NoUnwrap = c.ReadOnly, c.NoUnwrap
	}
	return nil
}

func (c *queryCommand) validate(doc sage.Document) error {
	schema, err := readSchema(c.Schema)
	if err != nil {
		return err
	}
	err = addCollections(schema, c.Collection)
	if err != nil {
		return err
	}
	warnings, err := schema.Validate(doc)
	for _, warning := range warnings {
		complain("warning: " + warning.String())
	}
	return err
}

func (c *queryCommand) operation() (*sage.Operation, error) {
	content, name, err := readFile(c.File)
	if err != nil {
		return nil, err
	}
	if isGraphQLBody(content) {
		return nil, graphQLBodyError(name)
	}
	content, err = text.UTF8(content, "")
	if err != nil {
		return nil, usagef("%s: %w", name, err)
	}
	found := graphql.Inspect(string(content), c.Name)
	variables, err := c.args(found.Variables)
	warnOfUndeclared(variables, found)
	return &sage.Operation{Query: string(content), Name: c.Name, Variables: variables}, err
}

// isGraphQLBody reports whether content is the JSON that a GraphQL service is sent.
// People save that by mistake, and --dry-run prints it.
func isGraphQLBody(content []byte) bool {
	tree, err := jsontree.ParseFile(content)
	return err == nil && tree.Kind(tree.Member(jsontree.Root, "query")) == jsontree.String
}

func graphQLBodyError(name string) error {
	return usagef(`%s is a GraphQL request in JSON; save the text of its "query" as a .graphql file, and give its variables with --arg`, name)
}
