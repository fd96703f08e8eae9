#!/bin/sh
# Runs the pinned Bun, installing the project's packages first in a fresh clone.
set -e
if [ ! -x node_modules/.bin/bun ]; then
  echo "Installing packages..." >&2
  if command -v npm >/dev/null; then
    # A global install from git runs this too, and would pass its --global on.
    npm ci --include=dev --global=false --location=project --prefix=. >&2
  else
    bun install --no-save >&2
  fi
fi
exec node_modules/.bin/bun "$@"
