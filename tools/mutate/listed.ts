// Removes one listed guard at a time, and runs the test that should notice.
import { progress, ToolError } from "../shell";
import { ADDITIONS } from "./additions";
import { type Mutation, mutated, testOf } from "./mutation";
import { OTHER_RULES } from "./others";
import { SIGNAL_RULES } from "./signals";
import { inParallel, type Tree } from "./tree";

/** True if each mutation whose name holds `wanted` is caught. */
export async function tryListed(wanted: string): Promise<boolean> {
  const chosen = Object.entries({ ...ADDITIONS, ...SIGNAL_RULES, ...OTHER_RULES })
    .flatMap(([rule, list]) => list.map((mutation, index) => ({ name: `${rule} (${index + 1})`, mutation })))
    .filter(({ name, mutation }) => [name, ...mutation].some((text) => text.includes(wanted)));
  if (chosen.length === 0) throw new ToolError(`no mutation has ${JSON.stringify(wanted)}; see tools/mutate/`);
  progress("Running the tests with nothing removed");
  const byFile = Map.groupBy(
    chosen.map(({ mutation }) => mutation),
    (each) => testOf(each).path,
  );
  await inParallel(byFile.values(), checkBaseline);
  const counts = { caught: 0, survived: 0, error: 0 };
  await inParallel(chosen, async ({ name, mutation }, tree) => {
    const [verdict, detail] = await judge(mutation, tree);
    counts[verdict]++;
    console.log(`${verdict}: ${name}\n    ${detail}`);
  });
  console.log(`${counts.caught} caught, ${counts.survived} survived, ${counts.error} could not be tried`);
  return counts.caught === chosen.length;
}

/** Runs the tests that the mutations name, and returns Bun's line for each. They must all be in one file. */
async function runTests(mutations: Mutation[], tree: Tree, ...flags: string[]): Promise<string[]> {
  const tests = mutations.map(testOf);
  const titles = tests.map(({ title }) => RegExp.escape(title)).join("|");
  return (await tree.test(...flags, "-t", titles, tests[0]?.path ?? "")).lines;
}

/** A test that fails anyway, or that does not run, would make each of its mutations look caught or look missed. */
async function checkBaseline(group: Mutation[], tree: Tree): Promise<void> {
  const lines = await runTests(group, tree);
  const absent = group.map(testOf).find(({ title }) => !lines.some((line) => line.includes(title)));
  const problem = absent
    ? `no test has ${JSON.stringify(absent.title)}`
    : lines.find((line) => !line.startsWith("(pass)"));
  if (problem) throw new ToolError(`with nothing removed: ${problem}`);
}

async function judge(mutation: Mutation, tree: Tree): Promise<["caught" | "survived" | "error", string]> {
  const [file] = mutation;
  const lines = await tree.withText(file, mutated(tree.read(file), mutation), () =>
    runTests([mutation], tree, "--bail"),
  );
  if (!lines?.length) return ["error", lines ? "no test ran" : "the build fails"];
  const failure = lines.find((line) => line.startsWith("(fail)"));
  return failure ? ["caught", failure] : ["survived", `${lines.length} passed`];
}
