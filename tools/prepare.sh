#!/bin/sh
# npm runs this before it packs jbox, and when it installs jbox from git.
set -e
# For `npm install --global GIT-URL`, npm first links its temporary clone into the prefix. It would then unpack
# jbox through that link, over the clone, and delete both. So put back the empty directory that was there.
installed=${npm_config_global_prefix-}/lib/node_modules/jbox
if [ -n "${_PACOTE_NO_PREPARE_-}" ] && [ -L "$installed" ] && [ "$(readlink -f "$installed")" = "$(pwd -P)" ]; then
  rm "$installed"
  mkdir "$installed"
fi
exec sh tools/bun.sh build.ts
