// Draws a seeded random sample of generated mutants, and runs the whole of npm test on each.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { PROJECT } from "../project";
import { progress, ToolError } from "../shell";
import { inParallel, Tree } from "./tree";

export interface Mutant {
  readonly file: string;
  /** Where it is, and what it changes. */
  readonly title: string;
  readonly apply: () => string;
}

const TARGET = 0.9;

/**
 * Every mutant of src/, in the order that the seed gives them. Most strings are messages, so strings are left alone.
 */
export async function drawMutants(seed: number): Promise<Mutant[]> {
  const names = [...new Bun.Glob("src/**/*.ts").scanSync(PROJECT)].sort();
  const files = names.map((name) => ({ name, content: readFileSync(join(PROJECT, name), "utf8"), mutate: true }));
  // Bun unwraps the default export of Babel's generator, and Stryker unwraps it again as it loads.
  const generator: object = require("@babel/generator").default;
  Object.assign(generator, { default: generator });
  const { Instrumenter } = await import("@stryker-mutator/instrumenter");
  const silent = new Proxy({}, { get: () => () => false }) as ConstructorParameters<typeof Instrumenter>[0];
  const { mutants } = await new Instrumenter(silent).instrument(files, {
    plugins: null,
    excludedMutations: [],
    ignorers: [],
  });
  const all = mutants
    .filter(({ mutatorName }) => mutatorName !== "StringLiteral")
    .map(({ fileName: file, location, replacement, mutatorName }): Mutant => {
      const text = files.find(({ name }) => name === file)?.content ?? "";
      const [from, to] = [location.start, location.end].map(
        ({ line, column }) => [...text.split("\n", line), ""].join("\n").length + column,
      );
      const brief = (code: string): string => code.replace(/\s+/g, " ").slice(0, 100);
      // An expression needs brackets, or its neighbours could bind more tightly than it does.
      const code = /^(Logical|Arithmetic)Operator$/.test(mutatorName) ? `(${replacement})` : replacement;
      return {
        file,
        title: `${file}:${location.start.line + 1}:${location.start.column + 1}  ${brief(text.slice(from, to))}  =>  ${brief(replacement)}`,
        apply: () => text.slice(0, from) + code + text.slice(to),
      };
    });
  const rank = ({ title }: Mutant): number => Number(Bun.hash(`${seed} ${title}`) >> 12n);
  return all.sort((a, b) => rank(a) - rank(b));
}

/** True if the tests catch nine in ten. A mutant that does not build is not counted, and the next takes its place. */
export async function trySample(size: number, seed: number): Promise<boolean> {
  const mutants = await drawMutants(seed);
  progress(`Drawing ${size} of ${mutants.length} mutants with --seed ${seed}, after npm test with nothing changed`);
  const tests = await quickestFirst();
  const counts = { caught: 0, survived: 0, unbuilt: 0 };
  const untried = mutants.values();
  await inParallel(Array.from({ length: size }), async (_, tree) => {
    for (const { file, title, apply } of untried) {
      const result = await tree.withText(file, apply(), () => tree.test("--bail", ...nearestFirst(tests, file)));
      if (result) {
        counts[result.passed ? "survived" : "caught"]++;
        return console.log(describeResult(title, result));
      }
      counts.unbuilt++;
    }
  });
  console.log(`${counts.caught} caught, ${counts.survived} survived; ${counts.unbuilt} more did not build`);
  return counts.caught >= TARGET * (counts.caught + counts.survived);
}

function describeResult(title: string, { passed, lines }: { passed: boolean; lines: string[] }): string {
  if (passed) return `survived: ${title}`;
  const failure = lines.find((line) => line.startsWith("(fail)")) ?? "the run crashed or hung";
  return `caught: ${title}\n    ${failure}`;
}

/** The files that npm test runs, once it has passed. A run ends at its first failure, so the order sets its length. */
async function quickestFirst(): Promise<string[]> {
  const tree = new Tree();
  const { passed, lines, output } = await tree.test().finally(() => tree.remove());
  const problem = lines.find((line) => !line.startsWith("(pass)"));
  if (!passed || problem) throw new ToolError(`with nothing changed: ${problem ?? "npm test fails"}`);
  // The files run side by side, so each one's results come in several parts.
  const parts = Map.groupBy(output.matchAll(/^(test\/.*\.test\.ts):\n((?:.+\n)*)/gm), ([, path]) => `./${path}`);
  const files = Array.from(parts, ([path, results]) => {
    const times = results.flatMap(([text]) => text.match(/[\d.]+(?=ms\]$)/gm) ?? []).map(Number);
    return { path, each: times.reduce((sum, time) => sum + time, 0) / (times.length || 1) };
  });
  return files.sort((a, b) => a.each - b.each).map(({ path }) => path);
}

/** Tests whose path shares a word with the mutant's come first. */
function nearestFirst(tests: string[], file: string): string[] {
  const words = file.split(/\W/).slice(1, -1);
  const nearness = (test: string): number => words.filter((word) => test.includes(word)).length;
  return tests.toSorted((a, b) => nearness(b) - nearness(a));
}
