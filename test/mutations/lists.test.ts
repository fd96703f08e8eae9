// npm run mutate is too slow for every run. These tests keep its lists true in between.

import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ADDITIONS } from "../../tools/mutate/additions";
import { mutated } from "../../tools/mutate/mutation";
import { OTHER_RULES } from "../../tools/mutate/others";
import { drawMutants } from "../../tools/mutate/sample";
import { SIGNAL_RULES } from "../../tools/mutate/signals";
import { PROJECT } from "../../tools/project";
import { page } from "../support/recipes";

const marksIn = (text) => text.match(/(?<=<!-- guard: )[\w-]+/g);

test("each mutation still applies", () => {
  for (const mutation of Object.values({ ...ADDITIONS, ...SIGNAL_RULES, ...OTHER_RULES }).flat()) {
    const text = readFileSync(join(PROJECT, mutation[0]), "utf8");
    expect(mutated(text, mutation)).not.toBe(text);
  }
});

test.each(["", "guard guard"])("a mutation that does not apply to %j is an error", (text) => {
  expect(() => mutated(text, ["file", "guard", "", "a: b"])).toThrow("not once");
});

test("each addition in docs/security.md is marked, and has its mutations", () => {
  const rows = page("security")
    .split("\n## ")
    .at(-1)
    .match(/^\|.*\n(?!\| ---)/gm)
    .filter((row) => !row.startsWith("| ---"));
  expect(rows.flatMap((row) => marksIn(row) ?? row).sort()).toEqual(Object.keys(ADDITIONS).sort());
});

test("each marked rule in docs/signals.md has its mutations", () => {
  expect(marksIn(page("signals")).sort()).toEqual(Object.keys(SIGNAL_RULES).sort());
});

test("each marked rule in docs/images.md, docs/jbox-run.md, docs/untrusted.md and docs/guide.md has its mutations", () => {
  expect(marksIn(page("images") + page("jbox-run") + page("untrusted") + page("guide")).sort()).toEqual(
    Object.keys(OTHER_RULES).sort(),
  );
});

test("each protection in the threat model names a test that exists", () => {
  const section = page("security").split("\n## ")[1];
  const rows = section.match(/^\| (?!It (also )?protects |---).*/gm);
  expect(rows.length).toBeGreaterThan(15);
  for (const row of rows) {
    const [, file, title] = /\| `(.*)`: (.*) \|$/.exec(row);
    expect([row, readFileSync(join(PROJECT, `test/${file}.test.ts`), "utf8").includes(title)]).toEqual([row, true]);
  }
});

test("a seed gives one order of the generated mutants, each of which changes its file into other code", async () => {
  const [first, again, other] = (await Promise.all([1, 1, 2].map(drawMutants))).map((all) => all.slice(0, 200));
  const titles = (mutants) => mutants.map(({ title }) => title);
  expect(titles(again)).toEqual(titles(first));
  expect(titles(other)).not.toEqual(titles(first));
  for (const { file, apply } of first) {
    expect(apply()).not.toBe(readFileSync(join(PROJECT, file), "utf8"));
    expect(() => new Bun.Transpiler({ loader: "ts" }).transformSync(apply())).not.toThrow();
  }
});
