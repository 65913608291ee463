#!/usr/bin/env bash
# Installs what is missing, then replicates the paper. Arguments go to `harness replicate`.
set -euo pipefail
root=$(dirname "${BASH_SOURCE[0]}")
bash "$root/scripts/setup.sh"
exec "$root/.venv/bin/harness" replicate "$@"
