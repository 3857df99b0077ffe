package gqlschema

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/sage/sage/internal/text"
	"github.com/sage/sage/internal/userfile"
)

// maxTokens limits a file's names and signs, each of which costs the parser some hundred
// bytes. GitHub's schema has about 80,000.
const maxTokens = 2_000_000

var extensions = []string{".graphql", ".gql", ".graphqls"}

// Read returns the files that the paths name, each once, sorted by name. A path is a
// file, a folder or a pattern. A folder stands for the GraphQL files in it, at any
// depth. A pattern is that of [path.Match], and "**" stands for any number of folders.
// The files together are held to [userfile.MaxSize].
func Read(paths ...string) ([]*ast.Source, error) {
	var names []string
	for _, name := range paths {
		found, err := filesAt(name)
		if err != nil {
			return nil, err
		}
		names = append(names, found...)
	}
	slices.Sort(names)

	var sources []*ast.Source
	seen, size := map[string]bool{}, 0
	for _, name := range names {
		id := identity(name)
		if seen[id] {
			continue
		}
		seen[id] = true
		content, err := userfile.ReadFile(name)
		if err != nil {
			return nil, err
		}
		size += len(content)
		if size > userfile.MaxSize {
			return nil, fmt.Errorf("%s: with this file, the input passes the limit of %d MiB", name, userfile.MaxSize>>20)
		}
		source, err := NewSource(name, content)
		if err != nil {
			return nil, err
		}
		sources = append(sources, source)
	}
	return sources, nil
}

// NewSource returns a file's content as UTF-8, with LF at the ends of its lines. The
// parser counts columns wrongly after CRLF.
func NewSource(name string, content []byte) (*ast.Source, error) {
	content, err := text.UTF8(content, "")
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return &ast.Source{Name: name, Input: withLF(string(content))}, nil
}

func withLF(s string) string { return strings.ReplaceAll(s, "\r\n", "\n") }

// identity is the same for all names of one file.
func identity(name string) string {
	absolute, err := filepath.Abs(name)
	if err != nil {
		return name
	}
	target, err := filepath.EvalSymlinks(absolute)
	if err != nil {
		return absolute
	}
	return target
}

func filesAt(name string) ([]string, error) {
	info, err := os.Stat(name)
	switch {
	case err != nil && strings.ContainsAny(name, "*?["):
		return filesMatching(name)
	case err != nil:
		return nil, err
	case !info.IsDir():
		return []string{name}, nil
	}
	files, err := filesUnder(name)
	files = slices.DeleteFunc(files, func(file string) bool { return !IsGraphQLFile(file) })
	if err == nil && len(files) == 0 {
		return nil, fmt.Errorf("%s: the folder has no file that ends in %s", name, strings.Join(extensions, ", "))
	}
	return files, err
}

// IsGraphQLFile reports whether a name ends as those of GraphQL files do.
func IsGraphQLFile(name string) bool {
	return slices.Contains(extensions, strings.ToLower(filepath.Ext(name)))
}

// filesUnder leaves out what is hidden, such as an editor's lock files, and node_modules.
func filesUnder(folder string) (files []string, err error) {
	err = fs.WalkDir(os.DirFS(folder), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return fmt.Errorf("%s: %w", folder, err)
		}
		skipped := name != "." && (strings.HasPrefix(entry.Name(), ".") || entry.Name() == "node_modules")
		switch {
		case skipped && entry.IsDir():
			return fs.SkipDir
		case !skipped && !entry.IsDir():
			files = append(files, filepath.Join(folder, name))
		}
		return nil
	})
	return files, err
}

// filesMatching returns the files that match, and the GraphQL files in the folders that do.
func filesMatching(pattern string) ([]string, error) {
	head, tail, anyDepth := strings.Cut(filepath.ToSlash(pattern), "**")
	matches, err := filepath.Glob(filepath.Clean(head))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", pattern, err)
	}
	var files []string
	for _, match := range matches {
		info, err := os.Stat(match)
		if err != nil || !info.IsDir() {
			files = append(files, match)
			continue
		}
		under, err := filesUnder(match)
		if err != nil {
			return nil, err
		}
		for _, file := range under {
			if IsGraphQLFile(file) && (!anyDepth || endMatches("*"+tail, file)) {
				files = append(files, file)
			}
		}
	}
	if len(files) == 0 {
		return nil, fmt.Errorf("%s: no file matches the pattern", pattern)
	}
	return files, nil
}

// endMatches reports whether the last steps of a file's path match a pattern.
func endMatches(pattern, file string) bool {
	pattern = strings.TrimPrefix(pattern, "*/")
	steps := strings.Split(filepath.ToSlash(file), "/")
	steps = steps[max(0, len(steps)-strings.Count(pattern, "/")-1):]
	matched, err := path.Match(pattern, strings.Join(steps, "/"))
	return err == nil && matched
}

// IsSchema reports whether a file's content is meant as a GraphQL schema, and not as
// one of the JSON files of Sage: it is not JSON, or it is an introspection result.
func IsSchema(content []byte) bool {
	content, _, err := text.Recode(content, "")
	content = bytes.TrimSpace(content)
	if err != nil || len(content) == 0 {
		return false
	}
	if content[0] == '{' {
		return introspectionKey.Match(content)
	}
	return definitionKeywords[firstWord(&ast.Source{Input: string(content)})]
}
