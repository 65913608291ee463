#!/usr/bin/env bash
# Installs what is missing, then lints, checks types and imports, and tests. Arguments go to pytest.
# With --quick first, it runs only the tests that tests/quick.txt lists.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")"
bash scripts/setup.sh --dev
export PATH="$PWD/.venv/bin:$PATH" HARNESS_REQUIRE_BROWSER=1

if [ "${1-}" = --quick ]; then set -- @tests/quick.txt "${@:2}"; fi

status=0
python -m ruff check . || status=1
python -m ruff format --check . || status=1
python -m mypy || status=1
lint-imports --no-cache --no-logo || status=1
python -m pytest --numprocesses auto --dist worksteal "$@" || status=$?
exit $status
