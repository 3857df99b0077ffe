version: "2"

linters:
  default: none
  enable:
    - bodyclose
    - depguard
    - errcheck
    - errorlint
    - govet
    - ineffassign
    - nolintlint
    - paralleltest
    - revive
    - staticcheck
    - testifylint
    - unused
  settings:
    depguard:
      rules:
        # What a program links by importing sage or builder.
        library:
          files: ["$all", "!$test", "!**/cmd/sage/**", "!**/mock/**", "!**/transport/**", "!**/internal/gqlschema/**", "!**/internal/codegen/**", "!**/internal/peers/**"]
          list-mode: strict
          allow:
            - $gostd
            - github.com/sage/sage
            - github.com/go-json-experiment/json
            - github.com/vektah/gqlparser/v2/ast
            - github.com/vektah/gqlparser/v2/gqlerror
            - github.com/vektah/gqlparser/v2/lexer
            - github.com/vektah/gqlparser/v2/parser
          deny: [{ pkg: unsafe }]
        transport:
          files: ["**/transport/*.go", "!$test"]
          list-mode: strict
          allow: [$gostd, github.com/hashicorp/go-retryablehttp, github.com/hashicorp/go-cleanhttp]
          deny: [{ pkg: unsafe }]
    errcheck:
      exclude-functions: [(io.ReadCloser).Close, (io.Closer).Close, os.RemoveAll]
    nolintlint:
      require-explanation: true
      require-specific: true
    paralleltest:
      ignore-missing-subtests: true
    testifylint:
      disable: [require-error] # a table goes on to its other rows

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
