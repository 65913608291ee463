name: Verify policies and specs with harness
description: Verifies the policies, {log} specs and scenarios of a repository, and writes one report.

inputs:
  targets:
    description: The folders and files to verify, one on each line.
    default: "."
  exclude:
    description: Patterns for the files and folders to pass over, one on each line.
    default: ""
  options:
    description: More options for `harness verify`, one on each line, such as --timeout=30.
    default: ""
  out:
    description: The folder for the reports and the badge.
    default: harness-report

outputs:
  exit-code:
    description: The exit code of `harness verify`.
    value: ${{ steps.verify.outputs.exit-code }}

# Inputs reach the shell only as environment variables, so that none can become a command.
runs:
  using: composite
  steps:
    - name: Install harness
      shell: bash
      run: |
        bash "$GITHUB_ACTION_PATH/scripts/setup.sh"
        mkdir -p "$RUNNER_TEMP/harness-bin"
        ln -sf "$GITHUB_ACTION_PATH/.venv/bin/harness" "$RUNNER_TEMP/harness-bin/harness"
        echo "$RUNNER_TEMP/harness-bin" >> "$GITHUB_PATH"
    - name: Verify
      id: verify
      shell: bash
      env:
        TARGETS: ${{ inputs.targets }}
        EXCLUDE: ${{ inputs.exclude }}
        OPTIONS: ${{ inputs.options }}
        OUT: ${{ inputs.out }}
      run: |
        arguments=("--out=$OUT")
        add() {
          while read -r line; do
            if [ -n "$line" ]; then arguments+=("$1$line"); fi
          done <<< "${2//$'\r'/}"
        }
        add --exclude= "$EXCLUDE"
        add "" "$OPTIONS"
        arguments+=(--)
        add "" "$TARGETS"
        status=0
        harness verify "${arguments[@]}" || status=$?
        echo "exit-code=$status" >> "${GITHUB_OUTPUT:-/dev/null}"
        if [ -f "$OUT/report.md" ]; then cat -- "$OUT/report.md"
        else echo "# The verification did not finish"
        fi >> "${GITHUB_STEP_SUMMARY:-/dev/null}"
        exit "$status"
