package transport

import "context"

// A StreamProtocol carries GraphQL subscriptions, each on a connection of its own.
// Packages ws and sse have one each; give it to sage.WithStreams.
type StreamProtocol interface {
	// Open connects, and starts the subscription that req describes.
	Open(ctx context.Context, req *Request) (Stream, error)
}

// A Stream is one connection of a subscription.
type Stream interface {
	// Next waits for an event. It returns io.EOF if the server has completed the
	// subscription.
	Next() ([]byte, error)
	// Close ends the connection.
	Close()
}
