package main

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"
	"time"
)

var stopSignals = []os.Signal{os.Interrupt, syscall.SIGTERM}

// interrupts puts off death by Ctrl-C or SIGTERM until a call's outcome is printed.
type interrupts struct {
	wake  chan os.Signal // ends the call
	first chan os.Signal // keeps the signal for raise
}

func newInterrupts() interrupts {
	return interrupts{wake: make(chan os.Signal, 1), first: make(chan os.Signal, 1)}
}

// catch makes a signal end the returned context, and not the process.
func (i interrupts) catch(ctx context.Context) context.Context {
	ctx, cancel := context.WithCancelCause(ctx)
	signal.Notify(i.first, stopSignals...)
	signal.Notify(i.wake, stopSignals...)
	go func() {
		<-i.wake
		// Ctrl-C also kills the reader of a pipe. The outcome must still reach standard error.
		signal.Ignore(syscall.SIGPIPE)
		cancel(errors.New("interrupted"))
		// Some programs send their signal twice. A later one means that printing is stuck.
		time.AfterFunc(time.Second, i.release)
	}()
	return ctx
}

// release lets signals kill the process again.
func (i interrupts) release() {
	signal.Stop(i.wake)
	signal.Stop(i.first)
}

// raise kills the process with the signal that was caught, if any. A shell stops
// its loop or script only for a command that died so, whatever its exit code.
func (i interrupts) raise() {
	i.release()
	if len(i.first) == 0 {
		return
	}
	caught := <-i.first
	self, err := os.FindProcess(os.Getpid())
	if err == nil {
		err = self.Signal(caught)
	}
	if err == nil {
		time.Sleep(time.Second) // another thread may take the signal
	}
	// Windows cannot raise it, and a process that started with it ignored outlives it.
	os.Exit(exitSignal + int(caught.(syscall.Signal)))
}
