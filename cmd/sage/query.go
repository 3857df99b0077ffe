package main

import (
	"cmp"
	"context"
	"errors"
	"os"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/transport"
	"github.com/sage/sage/transport/cbor"
)

type queryCommand struct {
	File string `arg:"" help:"The request, or - for standard input. A .graphql or .gql file is GraphQL." optional:""`

	Service        serviceFlags `embed:""`
	IdempotencyKey string       `help:"Send this Idempotency-Key header, and retry acts like reads. The service must honour the header." placeholder:"KEY"`
	Schema         string       `help:"Check the request against a saved schema first." placeholder:"FILE"`
	Collection     []string     `help:"With --schema, say that a type is a list of another, as in Books=Book. Repeat for more." placeholder:"TYPE=ENTITY" sep:"none"`
	JSON           bool         `help:"Print data, errors and the state of each null as JSON. An event of a subscription is one line." name:"json"`
	FailOnRefusal  bool         `help:"Exit with 1 if a mutation or an act is refused as data, as with userErrors."`
	DryRun         bool         `help:"Print the request as JSON, and send nothing."`

	Type string   `group:"Quick form, in place of a file" help:"The type to query." placeholder:"TYPE" short:"t"`
	Attr []string `group:"Quick form, in place of a file" help:"Attributes to read. The default is all, unless there is a link or an act." placeholder:"NAME" short:"a"`
	Act  string   `group:"Quick form, in place of a file" help:"An act to perform: a side effect, which runs before the attributes are read." placeholder:"NAME"`
	Link []string `group:"Quick form, in place of a file" help:"A link to follow, and the attributes to read at its end. Repeat for more." placeholder:"NAME=ATTR,..." sep:"none" short:"l"`
	Arg  []string `group:"Quick form, in place of a file" help:"An argument, or a variable for a GraphQL file. A value is a string if it is not JSON, or if its variable is declared as one. Repeat for more." placeholder:"NAME=VALUE" sep:"none"`
	Name string   `group:"Quick form, in place of a file" help:"The query's name in the result. The default is its type or resource. For a GraphQL file, the operation to run." placeholder:"NAME"`

	Resource string `group:"Resources" help:"The resource to call: a function of a Sage 1.0 service. Use it with --arg and --name, in place of a file or --type." placeholder:"NAME" short:"r"`
	ReadOnly bool   `group:"Resources" help:"Say that the request's resources change nothing, so that it may be retried."`
	NoUnwrap bool   `group:"Resources" help:"Print what each resource returned. By default its data key is the value, and its error key a failure."`

	Streams streamFlags `embed:"" group:"Subscriptions"`

	GraphQL bool `help:"Read the file as a GraphQL document, whatever its name." name:"graphql"`
}

func (*queryCommand) Help() string {
	return `Examples:

	sage query --url URL request.json
	sage query -t Book -a title,pages -l author=name --arg id=1
	sage query --resource getBook --arg id=1 --read-only
	echo '{ me { name } }' | sage query --graphql -

The result is printed as a tree, with these marks:

	null     the service means "none"
	FAILED   an error accounts for this value
	FAILED?  an error may account for this null
	MISSING  the response has no entry for this query
	REFUSED  a mutation or an act said no in its data
	GAP      a subscription may have missed events here`
}

func (c *queryCommand) Run(ctx context.Context, signals interrupts) error {
	streams, err := c.Streams.option()
	if err != nil {
		return err
	}
	if c.DryRun {
		return c.printRequest(ctx)
	}
	client, err := c.Service.client(streams)
	if err != nil {
		return err
	}
	req, err := c.request()
	if err != nil {
		return err
	}
	ctx = signals.catch(ctx)
	if req.isSubscription() {
		return c.subscribe(ctx, client, req)
	}
	if c.FailOnRefusal {
		req.warnOfBlindSpots()
	}
	res, err := req.send(ctx, client, c.callOptions())
	if errors.Is(err, sage.ErrInvalidRequest) {
		return err
	}
	o := req.outcome(res, err)
	err = cmp.Or(err, c.print(o))
	switch {
	case err != nil:
		return err
	case c.FailOnRefusal && len(o.refusals) > 0:
		return refusedError(o.refusals)
	case o.isPartial():
		return errPartial
	}
	return nil
}

func (c *queryCommand) print(o outcome) error {
	switch {
	case c.JSON:
		return printReport(newJSONPrinter(os.Stdout), o)
	case o.res.Get().State() == sage.Present:
		return printTree(os.Stdout, o, colourful(os.Stdout))
	case o.res != nil && len(o.res.Errors) > 3: // more than the call's message holds
		for _, e := range o.res.Errors {
			complain(e.Error())
		}
	}
	return nil
}

func (c *queryCommand) callOptions() []sage.CallOption {
	if c.IdempotencyKey == "" {
		return nil
	}
	return []sage.CallOption{sage.IdempotencyKey(c.IdempotencyKey)}
}

// printRequest makes the call as far as the transport, so that it prints what
// would be sent, and refuses what would be refused.
func (c *queryCommand) printRequest(ctx context.Context) error {
	if c.Service.URL != "" {
		if _, err := c.Service.client(); err != nil {
			return err
		}
	}
	req, err := c.request()
	if err != nil {
		return err
	}
	if req.isSubscription() { // it goes by no transport
		return printJSON(os.Stdout, struct {
			Query     string         `json:"query"`
			Name      string         `json:"operationName,omitempty"`
			Variables map[string]any `json:"variables,omitempty"`
		}{req.operation.Query, req.operation.Name, req.operation.Variables})
	}
	var kept keepingTransport
	client, err := sage.NewClient("", append(c.Service.codecOptions(), sage.WithTransport(&kept))...)
	if err != nil {
		return err
	}
	_, err = req.send(ctx, client, c.callOptions())
	if kept.body == nil {
		return err
	}
	if c.Service.CBOR {
		kept.body, err = cbor.Codec{}.ToJSON(kept.body)
		if err != nil {
			return err
		}
	}
	return printJSON(os.Stdout, jsonv1.Raw(kept.body))
}

// A keepingTransport keeps a request's body, and sends nothing.
type keepingTransport struct{ body []byte }

func (t *keepingTransport) Send(_ context.Context, req *transport.Request) (*transport.Response, error) {
	t.body = req.Body
	return nil, transport.ErrNotSent
}
