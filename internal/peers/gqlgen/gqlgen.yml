schema:
  - schema/*.graphql
exec:
  filename: server/exec.gen.go
  package: server
model:
  filename: server/models.gen.go
  package: server
skip_mod_tidy: true
skip_validation: true
models:
  NoteMutations:
    fields:
      add:
        resolver: true
