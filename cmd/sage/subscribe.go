package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/transport/sse"
	"github.com/sage/sage/transport/ws"
)

// streamFlags say how to receive a subscription's events.
type streamFlags struct {
	Stream      string `default:"ws" enum:"ws,sse" help:"Receive the events over WebSocket (ws, the default) or Server-Sent Events (sse)." placeholder:"ws|sse"`
	InitPayload string `help:"Over WebSocket, send this map with connection_init, where many servers look for credentials." placeholder:"JSON"`
}

func (f streamFlags) option() (sage.Option, error) {
	switch {
	case f.Stream == "sse" && f.InitPayload != "":
		return nil, usagef("--init-payload is only for WebSocket; with --stream sse, use -H")
	case f.Stream == "sse":
		return sage.WithStreams(sse.Protocol{}), nil
	case f.InitPayload == "": // with a payload, refused credentials would be tried again
		return sage.WithStreams(ws.Protocol{}), nil
	}
	tree, err := jsontree.Parse([]byte(f.InitPayload))
	if err != nil || tree.Kind(jsontree.Root) != jsontree.Object {
		return nil, usagef("--init-payload is not a map in JSON") // it is not quoted, since it may be a secret
	}
	payload := tree.Any(jsontree.Root, jsontree.Literal).(map[string]any)
	return sage.WithStreams(ws.Protocol{InitPayload: func(context.Context) (map[string]any, error) { return payload, nil }}), nil
}

// subscribe prints a subscription's events as they come. A gap, or an event in which a
// value failed, makes the whole of it partial.
func (c *queryCommand) subscribe(ctx context.Context, client *sage.Client, req request) error {
	var partial error
	for res, err := range client.Subscribe(ctx, *req.operation, c.callOptions()...) {
		var printErr error
		switch {
		case errors.Is(err, sage.ErrGap):
			partial, printErr = errPartial, c.printGap()
		case err != nil && ctx.Err() != nil: // Ctrl-C is the usual end, and no act is in doubt
			return nil
		case errors.Is(err, sage.ErrInvalidRequest), err != nil && !c.JSON:
			return err
		case err != nil:
			return cmp.Or(err, printReport(newJSONLinePrinter(os.Stdout), outcome{res: serverErrors(err), err: err}))
		default:
			event := req.outcome(res, nil)
			if event.isPartial() {
				partial = errPartial
			}
			printErr = c.printEvent(event)
		}
		if printErr != nil {
			return printErr
		}
	}
	return partial
}

// serverErrors returns a Result that has only the service's errors in err, for a report.
func serverErrors(err error) *sage.Result {
	errs, _ := errors.AsType[sage.Errors](err)
	return &sage.Result{Errors: errs}
}

func (c *queryCommand) printEvent(event outcome) error {
	if c.JSON {
		return printReport(newJSONLinePrinter(os.Stdout), event)
	}
	err := printTree(os.Stdout, event, colourful(os.Stdout))
	if err == nil {
		_, err = fmt.Println("---")
	}
	return err
}

func (c *queryCommand) printGap() error {
	line := tree{colour: colourful(os.Stdout)}.paint(yellow, "GAP "+bare(sage.ErrGap.Error())) + "\n---"
	if c.JSON {
		line = `{"gap":true}`
		complain("warning: " + bare(sage.ErrGap.Error())) // a script may pass over that line
	}
	_, err := fmt.Println(line)
	return err
}
