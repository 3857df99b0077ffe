package main

import (
	"cmp"
	"context"
	"errors"
	"os"
	"slices"
	"strings"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/internal/graphql"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/text"
)

type queryCommand struct {
	File string `arg:"" help:"The request, or - for standard input." optional:""`

	Service        serviceFlags `embed:""`
	IdempotencyKey string       `help:"Let acts be retried, under this key." placeholder:"KEY"`
	Schema         string       `help:"Check the request against a saved schema first." placeholder:"FILE"`
	JSON           bool         `help:"Print data, errors and the state of each null as JSON." name:"json"`

	Type string   `group:"Quick form, in place of a file" help:"The type to query." placeholder:"TYPE" short:"t"`
	Attr []string `group:"Quick form, in place of a file" help:"Attributes to read. The default is all, unless there is a link or an act." placeholder:"NAME" short:"a"`
	Act  string   `group:"Quick form, in place of a file" help:"An act to perform." placeholder:"NAME"`
	Link []string `group:"Quick form, in place of a file" help:"A link to follow. Repeat for more." placeholder:"NAME=ATTR,..." sep:"none" short:"l"`
	Arg  []string `group:"Quick form, in place of a file" help:"An argument, or a GraphQL variable: JSON, or else a string. Repeat for more." placeholder:"NAME=VALUE" sep:"none"`
	Name string   `group:"Quick form, in place of a file" help:"The query's name, by default its type; or the GraphQL operation to run." placeholder:"NAME"`

	GraphQL bool `help:"Read the file as a GraphQL document." name:"graphql"`
}

func (*queryCommand) Help() string {
	return `Examples:

	sage query --url URL request.json
	sage query -t Book -a title,pages -l author=name --arg id=1
	echo '{ me { name } }' | sage query --graphql -

In the tree, "null" is intentional, "FAILED" is a failure, and "FAILED?" is a null that an error may account for.`
}

// A request is ready to send.
type request struct {
	send    func(context.Context, *sage.Client, ...sage.CallOption) (*sage.Result, error)
	queries []string
}

func (c *queryCommand) Run(ctx context.Context, signals interrupts) error {
	client, err := c.Service.client()
	if err != nil {
		return err
	}
	req, err := c.request()
	if err != nil {
		return err
	}
	var opts []sage.CallOption
	if c.IdempotencyKey != "" {
		opts = append(opts, sage.IdempotencyKey(c.IdempotencyKey))
	}
	res, err := req.send(signals.catch(ctx), client, opts...)
	if errors.Is(err, sage.ErrInvalidRequest) {
		return err
	}
	missing := slices.DeleteFunc(req.queries, func(name string) bool { return res.Get(name).State() != sage.Absent })

	var printErr error
	if c.JSON {
		printErr = printReport(os.Stdout, res, missing, err)
	} else if res.Get().State() == sage.Present {
		printErr = printTree(os.Stdout, res, missing, colourful(os.Stdout))
	} else if res != nil && len(res.Errors) > 3 { // more than the message holds
		for _, e := range res.Errors {
			complain(e.Error())
		}
	}
	if err == nil && printErr == nil && (res.Err() != nil || len(missing) > 0) {
		return errPartial
	}
	return cmp.Or(err, printErr)
}

func (c *queryCommand) request() (request, error) {
	selects := c.Type != "" || c.Act != "" || len(c.Attr)+len(c.Link) > 0
	switch {
	case c.GraphQL && (c.File == "" || selects || c.Schema != ""):
		return request{}, usagef("--graphql takes a file, and of the other request flags only --arg and --name")
	case c.GraphQL:
		return c.graphQL()
	case c.File != "" && (selects || c.Name != "" || len(c.Arg) > 0):
		return request{}, usagef("give a file or the quick form's flags, not both")
	case c.File == "" && c.Type == "":
		return request{}, usagef("there is nothing to send; give a file, - for standard input, or --type")
	}
	doc, err := c.document()
	if err == nil && c.Schema != "" {
		err = c.validate(doc)
	}
	req := request{send: func(ctx context.Context, client *sage.Client, opts ...sage.CallOption) (*sage.Result, error) {
		return client.Do(ctx, doc, opts...)
	}}
	for _, q := range doc {
		req.queries = append(req.queries, q.Name)
	}
	return req, err
}

func (c *queryCommand) document() (sage.Document, error) {
	if c.File != "" {
		content, name, err := readFile(c.File)
		if err != nil {
			return nil, err
		}
		doc, err := sage.ParseDocument(content)
		if err != nil {
			return nil, usagef("%s: %s", name, strings.TrimPrefix(err.Error(), sage.ErrInvalidRequest.Error()+": "))
		}
		return doc, nil
	}
	args, err := c.args()
	if err != nil {
		return nil, err
	}
	q := builder.Query(cmp.Or(c.Name, c.Type), c.Type).Args(args)
	if len(c.Attr) > 0 {
		q = q.Attrs(c.Attr...)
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
		q = q.Link(name, strings.Split(attrs, ",")...)
	}
	return q.Document()
}

func (c *queryCommand) validate(doc sage.Document) error {
	schema, err := readSchema(c.Schema)
	if err != nil {
		return err
	}
	warnings, err := schema.Validate(doc)
	for _, warning := range warnings {
		complain("warning: " + warning.String())
	}
	return err
}

func (c *queryCommand) graphQL() (request, error) {
	content, name, err := readFile(c.File)
	if err != nil {
		return request{}, err
	}
	if content, err = text.UTF8(content, ""); err != nil {
		return request{}, usagef("%s: %w", name, err)
	}
	op := sage.Operation{Query: string(content), Name: c.Name}
	op.Variables, err = c.args()
	return request{
		queries: graphql.Inspect(op.Query, op.Name).Fields,
		send: func(ctx context.Context, client *sage.Client, opts ...sage.CallOption) (*sage.Result, error) {
			return client.GraphQL(ctx, op, opts...)
		},
	}, err
}

func (c *queryCommand) args() (map[string]any, error) {
	args := map[string]any{}
	for _, arg := range c.Arg {
		name, value, ok := strings.Cut(arg, "=")
		if !ok || name == "" {
			return nil, usagef("an argument lacks its name or its value; write --arg NAME=VALUE")
		}
		if _, repeated := args[name]; repeated {
			return nil, usagef("argument %q is given twice", name)
		}
		if _, err := jsontree.Parse([]byte(value)); err == nil {
			args[name] = jsonv1.Raw(value)
		} else {
			args[name] = value
		}
	}
	return args, nil
}
