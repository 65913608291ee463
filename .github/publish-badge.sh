#!/usr/bin/env bash
# Usage: publish-badge.sh DIR JOB_RESULT. Makes DIR's badge the only commit of the branch `badges`.
# A job that did not succeed gets a red badge, even if it left a green one or none at all.
set -euo pipefail
folder=$1
if [ ! -f "$folder/badge.svg" ] || { [ "$2" != success ] && ! grep -q '"not ' "$folder/badge.json"; }; then
  folder=$(dirname "${BASH_SOURCE[0]}")/unfinished
fi

tree=$(
  for name in badge.json badge.svg; do
    printf '100644 blob %s\t%s\n' "$(git hash-object -w "$folder/$name")" "$name"
  done | git mktree
)
commit=$(
  git -c user.name='github-actions[bot]' \
    -c user.email='41898282+github-actions[bot]@users.noreply.github.com' \
    commit-tree -m "Badge of $(git rev-parse HEAD)" "$tree"
)
git push --force origin "$commit:refs/heads/badges"
