// Command sage explores a Sage service from a shell: it sends queries, prints
// schemas, generates Go types and serves mocks. Run "sage --help" for its use.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/alecthomas/kong"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/text"
	"github.com/sage/sage/internal/userfile"
)

const description = `Explore a Sage service from a shell.

Name the service with --url or $SAGE_URL. If $SAGE_TOKEN is set, it is sent as a bearer token. To try the command without a service, run "sage mock".

Exit codes:

	0  nothing failed
	1  the call failed
	2  bad usage, or a file that cannot be read
	3  partial data: a response came, but a part of it failed or is missing`

type commands struct {
	Version kong.VersionFlag `help:"Print the version."`

	Query  queryCommand  `cmd:"" help:"Send a request, and print the result."`
	Schema schemaCommand `cmd:"" help:"Print a service's schema: its types and their members."`
	Gen    genCommand    `cmd:"" help:"Write Go for a Sage schema, or for GraphQL operations."`
	Mock   mockCommand   `cmd:"" help:"Serve a mock service on this machine."`
}

const (
	exitFailed  = 1
	exitUsage   = 2
	exitPartial = 3
	exitSignal  = 128 // plus the signal's number, as a shell reports it
)

// A usageError is the user's to fix.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// errPartial needs no message: the output shows what failed.
var errPartial = errors.New("partial data")

func main() {
	signals := newInterrupts()
	code := conclude(run(os.Args[1:], signals))
	signals.raise()
	os.Exit(code)
}

func run(args []string, signals interrupts) error {
	parser, err := kong.New(&commands{}, kong.Name("sage"), kong.Description(description), kong.Vars{"version": version()})
	if err != nil {
		return err
	}
	// The parser would replace each bad byte in silence. The word is not quoted, since it may be a secret.
	if i := slices.IndexFunc(args, func(word string) bool { return !utf8.ValidString(word) }); i >= 0 {
		return usagef(`word %d after "sage" is not UTF-8; if it comes from a file, save that as UTF-8`, i+1)
	}
	if len(args) > 0 && args[0] == "help" {
		args = append(args[1:], "--help")
	}
	command, err := parser.Parse(args)
	if err != nil {
		return usagef(`%w (see "sage --help")`, err)
	}
	command.BindTo(context.Background(), (*context.Context)(nil))
	return command.Run(signals)
}

// version names the module's version, which the go command takes from a tag or a
// commit, and the Go release that built it.
func version() string {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return "sage (unknown version)"
	}
	return "sage " + cmp.Or(info.Main.Version, "(devel)") + " " + info.GoVersion
}

// conclude prints err if it needs a message, and returns the exit code.
func conclude(err error) int {
	switch {
	case err == nil:
		return 0
	case errors.Is(err, errPartial):
		return exitPartial
	}
	complain(err.Error())
	if _, misused := errors.AsType[usageError](err); misused || errors.Is(err, sage.ErrInvalidRequest) {
		return exitUsage
	}
	return exitFailed
}

func complain(message string) { fmt.Fprintln(os.Stderr, "sage:", text.Escape(bare(message))) }

// bare strips the prefix by which the library's messages name themselves.
func bare(message string) string { return strings.TrimPrefix(message, "sage: ") }

// readFile reads standard input for "-". It also returns the name for messages.
func readFile(path string) (content []byte, name string, err error) {
	if path == "-" {
		name = "standard input"
		content, err = userfile.Read(os.Stdin, name)
	} else {
		name = path
		content, err = userfile.ReadFile(path)
	}
	if err != nil {
		return nil, name, usageError{err}
	}
	return content, name, nil
}
