#!/usr/bin/env bash
# Installs what is missing and makes .venv. With --dev, also what the tests need.
# It writes only to stderr, so that `./replicate.sh --json` prints JSON and nothing else.
set -euo pipefail
exec >&2
cd "$(dirname "${BASH_SOURCE[0]}")/.."

case "${1-}" in
  "") project=. ;;
  --dev) project='.[dev]' ;;
  *) echo "usage: $0 [--dev]" && exit 2 ;;
esac

say() { printf 'setup: %s\n' "$*"; }
fail() { say "$*" && exit 4; }
for_tests() { [ "$project" != . ]; }

have() {
  local program
  for program; do command -v "$program" >/dev/null && return; done
  return 1
}

# The record of an install. Editing pyproject.toml or moving the folder calls for a new one.
stamp() { printf '%s\n' "$PWD" "$(<pyproject.toml)"; }

venv_is_current() {
  local record=.venv/installed
  if for_tests; then record=.venv/installed-dev; fi
  [ -x .venv/bin/python ] && [ -x .venv/bin/harness ] && [ -f $record ] &&
    [ "$(<$record)" = "$(stamp)" ]
}

# The system's Python comes first. One that is built from source, as by pyenv, is mostly slower.
find_python() {
  local python
  for python in /usr/bin/python3 python3 python3.{14,13,12,11}; do
    if "$python" -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$python" && return
    fi
  done
  return 1
}

have_browser() { have chromium chromium-browser google-chrome; }
# shellcheck source=/dev/null
system() { . /etc/os-release 2>/dev/null && echo " ${ID-} ${ID_LIKE-} "; }
# Ubuntu has Chromium only as a snap, so there Playwright brings its own.
apt_has_chromium() { [[ $(system) == *" debian "* && $(system) != *" ubuntu "* ]]; }

as_root() {
  if [ "$EUID" = 0 ]; then "$@"; else sudo "$@"; fi
}

can_use_apt() {
  have apt-get && [[ $(system) == *" debian "* ]] && { [ "$EUID" = 0 ] || have sudo; }
}

packages=()
venv_is_current || find_python >/dev/null || packages+=(python3 python3-venv)
have swipl || [ -n "${LIBSWIPL_PATH-}" ] || packages+=(swi-prolog-nox)
have coqc rocq || packages+=(coq)
if for_tests; then
  have git || packages+=(git)
  if ! have_browser && apt_has_chromium; then packages+=(chromium fonts-dejavu-core); fi
fi

install_packages() {
  # From Rocq 9 on, the package coq does not bring the standard library with it.
  if [[ " ${packages[*]} " == *" coq "* ]]; then packages+=(libcoq-stdlib); fi
  as_root apt-get update -qq || say "apt-get update failed; trying the package lists as they are"
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${packages[@]}" </dev/null >/dev/null ||
    fail "could not install: ${packages[*]}"
}

advise() {
  say "missing, by their Debian names: ${packages[*]}"
  say "this script installs them only on Debian and Ubuntu, as root or with sudo."
  say "Install Python 3.11 or later, SWI-Prolog 9 or later, and Coq 8.16 or later:"
  say "  Debian, Ubuntu  apt-get install python3 python3-venv swi-prolog-nox coq libcoq-stdlib"
  say "  Fedora          dnf install python3 pl coq"
  say "  Arch            pacman -S python swi-prolog rocq rocq-stdlib"
  say "  macOS           brew install python swi-prolog rocq"
  say "Under Rocq 9, the standard library may be a package of its own: install rocq-stdlib too."
}

make_venv() {
  local python
  python=$(find_python) || fail "no Python 3.11 or later with its venv module was found"
  .venv/bin/python -m pip --version >/dev/null 2>&1 || "$python" -m venv .venv ||
    fail "could not make $PWD/.venv; if it is there but broken, remove it"
  .venv/bin/python -m pip install --quiet --editable "$project" ||
    fail "pip could not install the Python packages"
  .venv/bin/python -m compileall -q harness || true # pip compiles no editable package.
  if for_tests; then
    have_browser || .venv/bin/python -m playwright install --with-deps --only-shell chromium ||
      fail "could not install a browser for the tests; install Chromium or Chrome"
    stamp >.venv/installed-dev
  fi
  stamp >.venv/installed
}

# Without a tool, harness still does what it can, and then says what it lacked.
if [ ${#packages[@]} -gt 0 ] && ! can_use_apt; then advise && packages=(); fi

[ ${#packages[@]} = 0 ] || say "will install with apt-get: ${packages[*]}"
if ! venv_is_current; then
  say "will install with pip, into $PWD/.venv: harness${project#.} and what pyproject.toml lists"
  if for_tests && ! have_browser && ! apt_has_chromium; then
    say "will install with Playwright: a headless Chromium and the system libraries it needs"
  fi
fi
[ ${#packages[@]} = 0 ] || install_packages
venv_is_current || make_venv
