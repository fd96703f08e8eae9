#!/bin/sh
# npm test. Bun prints its summary last, so the line about skipped tests waits in a file until Bun has ended.
JBOX_TEST_ADVICE=$(mktemp) || exit
export JBOX_TEST_ADVICE
trap 'cat "$JBOX_TEST_ADVICE" >&2; rm -f "$JBOX_TEST_ADVICE"' EXIT

# A word that names a test file or a directory of them takes the place of these. The last slash keeps test/images out.
suites="./test/cli/ ./test/explain/ ./test/linux/ ./test/plan/ ./test/fuzz/ ./test/e2e/ ./test/image/ ./test/docs/ ./test/tools/"
# Only a whole run can have seen every status.
export JBOX_TEST_WORDS=$#
previous=
for word; do
  shift
  case $previous:$word in
    -t:* | --test-name-pattern:*) ;;
    *:*.test.ts | *:test/* | *:./test/*)
      suites=
      # Without the dot, Bun would take the path for a part of a name.
      [ -e "./$word" ] && word=./$word
      ;;
  esac
  previous=$word
  set -- "$@" "$word"
done
sh tools/bun.sh test --timeout 120000 $suites "$@"
