package main

import (
	"errors"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/sage/sage"
	"github.com/sage/sage/mock"
)

func Example() {
	main()
	// Output:
	// Storm, whose age is failed: sage: hero.age: the registry did not answer
	// in the team: Storm
	// in the team: Beast
	// The team is full at 2.
}

func TestRecruitWhenTheNameIsTaken(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t, mock.GraphQLSchema("schema.graphql"),
		mock.Resolve("Mutation", "createHero", mock.Record{"__typename": "NameTaken", "message": "We have a Storm."}))

	_, err := recruit(t.Context(), srv.Client(), "Storm")
	if refusal, ok := errors.AsType[*sage.UserError](err); !ok || refusal.Message != "We have a Storm." {
		t.Errorf("got %v", err)
	}
}

// The test runs the go:generate line, with standard output in place of the file.
func TestGeneratedFileIsCurrent(t *testing.T) {
	t.Parallel()
	line := regexp.MustCompile(`//go:generate go (.*)`).FindStringSubmatch(read(t, "recruit.go"))[1]
	cmd := exec.CommandContext(t.Context(), "go", strings.Fields(strings.Replace(line, "-o api.go", "--package main", 1))...)
	cmd.Stderr = t.Output()
	fresh, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	if string(fresh) != read(t, "api.go") {
		t.Error(`api.go is out of date; run "go generate ./examples/typed"`)
	}
}

func read(t *testing.T, name string) string {
	t.Helper()
	content, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}
