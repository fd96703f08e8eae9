#!/bin/sh
# npm run lint. Asking for Bun's version installs the packages in a fresh clone.
set -e
sh tools/bun.sh --version >/dev/null
node_modules/.bin/biome ci --error-on-warnings .
node_modules/.bin/tsc "$@"
