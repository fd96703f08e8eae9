// npm run mutate is too slow for every run. These tests keep its lists true in between.
import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ADDITIONS } from "../../tools/mutate/additions";
import { mutated } from "../../tools/mutate/mutation";
import { SIGNAL_RULES } from "../../tools/mutate/signals";
import { PROJECT } from "../../tools/project";
import { page } from "../support/recipes";

const uncovered = (rules, mutations) =>
  rules.filter((rule) => !Object.keys(mutations).some((key) => rule.includes(key)));

test("each mutation still applies", () => {
  for (const mutation of Object.values({ ...ADDITIONS, ...SIGNAL_RULES }).flat()) {
    const text = readFileSync(join(PROJECT, mutation[0]), "utf8");
    expect(mutated(text, mutation)).not.toBe(text);
  }
});

test.each(["", "guard guard"])("a mutation that does not apply to %j is an error", (text) => {
  expect(() => mutated(text, ["file", "guard", "", "a: b"])).toThrow("not once");
});

test("each addition in docs/security.md has a mutation", () => {
  const [, tables] = page("security").split("## Additions to the plain recipe");
  const rows = tables.match(/^\| (?!Addition|---).*/gm);
  expect(rows).toHaveLength(Object.keys(ADDITIONS).length);
  expect(uncovered(rows, ADDITIONS)).toEqual([]);
});

test("each thing that docs/signals.md says jbox does has a mutation", () => {
  const text = page("signals");
  const cases = /in these cases:\n\n- (.*?)\n\n/s.exec(text)[1].split("\n- ");
  const rules = [...text.match(/^\|.*\| jbox .*/gm), ...cases];
  expect(rules.length).toBeGreaterThan(6);
  expect(uncovered(rules, SIGNAL_RULES)).toEqual([]);
  expect(Object.keys(SIGNAL_RULES).filter((key) => !text.includes(key))).toEqual([]);
});
