- id: harness-verify
  name: harness verify
  description: Verifies the policies, {log} specs and scenarios that changed or use a changed file.
  entry: harness verify --changed
  language: python
  files: (?i)\.(toml|slog|setlog|pl|j2|csv|tsv)$
  require_serial: true
