// What is made from the tables of flags and failures.

import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { FLAGS } from "../../src/cli/flags";
import { RUN_FLAGS } from "../../src/cli/run-flags";
import { FAILURES } from "../../src/failure";
import { IMAGE_FAILURES } from "../../src/image/failures";
import { IMAGE_FLAGS } from "../../src/image/request";
import { bashCompletion } from "../../tools/manual/completion";
import { manPages } from "../../tools/manual/man";
import { DOC_TABLES } from "../../tools/manual/tables";
import { PROJECT } from "../../tools/project";
import { Box } from "../support/box";

const read = (path) => readFileSync(join(PROJECT, path), "utf8");
const statuses = Object.values(FAILURES).map(([status]) => status);

test("each failure has a status of its own, from 64 to 127", () => {
  expect(new Set(statuses).size).toBe(statuses.length);
  expect(statuses.filter((status) => status < 64 || status > 127)).toEqual([]);
});

test.each(DOC_TABLES)("in %s, the table of %s is current (npm run docs)", (page, marker, table) => {
  expect(read(page)).toContain(`<!-- ${marker} -->\n${table}<!-- end -->`);
});

test.each([
  ["jbox", Object.keys(FLAGS).map((name) => `--${name}`), FAILURES],
  ["jbox-image", [...Object.keys(IMAGE_FLAGS), "help"].map((name) => `--${name}`), IMAGE_FAILURES],
])("the man page of %s has every flag and status, an image's origin and the docs' place", (name, flags, failures) => {
  const text = manPages()[name].replaceAll("\\-", "-");
  const numbers = Object.values(failures).map(([status]) => String(status));
  expect(text.match(/(?<=^\\fB\\&)[\w-]+/gm)).toEqual([...flags, ...new Set(numbers)]);
  expect(text).toMatch(/jbox-image \.\/image.*\/usr\/share\/doc\/jbox/s);
});

test("the man page of jbox-run has every flag", () => {
  const terms = manPages()
    ["jbox-run"].replaceAll("\\-", "-")
    .match(/(?<=^\\fB\\&)[\w-]+/gm);
  expect(terms).toEqual([...Object.keys(RUN_FLAGS), "help"].map((name) => `--${name}`));
});

test.each(
  [
    ["--r", "--ro-volume --rw-volume"],
    ["--debug --image-basedir a", "app"],
    ["--image-basedir = a", "app"],
    ["--ro-volume app : /app --sh", "--shm-size"],
    ["--env-var A = b --d", "--debug"],
    ["--env-var a", ""],
    ["--debug java --d", ""],
    ["--w", "--workdir", "_jbox_run"],
    ["--rw-volume . a", "app", "_jbox_run"],
    ["--ro-volume a", "app", "_jbox_run"],
    ["image a", "", "_jbox_run"],
    ["--w", "--with", "_jbox_image"],
    ["a", "app", "_jbox_image"],
    ["--with = mkfif", "mkfifo", "_jbox_image"],
    ["--with ./ar", "./archive", "_jbox_image"],
    ["--modules a", "", "_jbox_image"],
  ].map(([words, wanted, completer = "_jbox"]) => [words, wanted, completer]),
)("bash completes %s to %j in %s", (words, wanted, completer) => {
  const script = `${bashCompletion()}COMP_WORDS=(jbox ${words}); COMP_CWORD=$((\${#COMP_WORDS[@]} - 1)); ${completer}`;
  expect(
    new Box("mkdir app; touch archive").host(`set +e; ${script}; printf "%s\\n" "\${COMPREPLY[@]}" | uniq | xargs`),
  ).toBe(`${wanted}\n`);
});
