// npm run mutate [-- TEXT]: removes one guard at a time in a copy of the tree, and fails unless a test notices each.
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PROJECT } from "../project";
import { main, progress, run, ToolError } from "../shell";
import { copyWorkTree } from "../workspace/checkout";
import { makeScratch, removeScratch } from "../workspace/scratch";
import { IS_ROOT } from "../workspace/user";
import { ADDITIONS } from "./additions";
import { type Mutation, mutated, testOf } from "./mutation";
import { SIGNAL_RULES } from "./signals";

function copyTree(tree: string): void {
  copyWorkTree(tree);
  cpSync(join(PROJECT, "node_modules"), join(tree, "node_modules"), { recursive: true, verbatimSymlinks: true });
  // Removing a guard often leaves a name unused, which tsc and Bun's compiler would both refuse.
  const settings = join(tree, "tsconfig.json");
  writeFileSync(settings, readFileSync(settings, "utf8").replace('"noUnusedLocals": true', '"noUnusedLocals": false'));
}

/** Runs the tests that the mutations name, and returns Bun's line for each. They must all be in one file. */
function runTests(scratch: string, mutations: Mutation[], ...flags: string[]): string[] {
  const tests = mutations.map(testOf);
  const titles = tests.map(({ title }) => RegExp.escape(title)).join("|");
  const temporary = join(scratch, "tmp");
  mkdirSync(temporary, { mode: 0o755 });
  const { stderr } = Bun.spawnSync(
    [
      // A jbox without a guard can leave processes behind, which end with this PID namespace.
      ...["unshare", "--pid", "--fork", "--mount-proc", "--kill-child", "bash", "-c", '"$@"; exit', "-"],
      ...[process.execPath, "test", "--timeout", "120000", ...flags, "-t", titles, tests[0]?.path ?? ""],
    ],
    { cwd: join(scratch, "tree"), env: { ...process.env, NO_COLOR: "1", TMPDIR: temporary } },
  );
  removeScratch(temporary);
  return stderr.toString().match(/^\((pass|fail|skip)\) .*/gm) ?? [];
}

/** A test that fails anyway, or that does not run, would make each of its mutations look caught or look missed. */
function checkBaseline(scratch: string, mutations: Mutation[]): void {
  for (const [path, group] of Map.groupBy(mutations, (each) => testOf(each).path)) {
    const lines = runTests(scratch, group);
    const absent = group.map(testOf).find(({ title }) => !lines.some((line) => line.includes(title)));
    const problem = absent
      ? `no test has ${JSON.stringify(absent.title)}`
      : lines.find((line) => !line.startsWith("(pass)"));
    if (problem) throw new ToolError(`${path}, with nothing removed: ${problem}`);
  }
}

function judge(scratch: string, mutation: Mutation): [verdict: "caught" | "survived" | "error", detail: string] {
  const cwd = join(scratch, "tree");
  const path = join(cwd, mutation[0]);
  const original = readFileSync(path, "utf8");
  try {
    writeFileSync(path, mutated(original, mutation));
    run(["node_modules/.bin/tsc"], { cwd });
    run([process.execPath, "build.ts"], { cwd });
    const lines = runTests(scratch, [mutation], "--bail");
    const failure = lines.find((line) => line.startsWith("(fail)"));
    if (failure) return ["caught", failure];
    return lines.length > 0 ? ["survived", `${lines.length} passed`] : ["error", "no test ran"];
  } catch (error) {
    if (error instanceof ToolError) return ["error", error.message];
    throw error;
  } finally {
    writeFileSync(path, original);
  }
}

await main("mutate", () => {
  if (!IS_ROOT) throw new ToolError("some guards show only to root's tests; run npm run mutate with sudo");
  const wanted = process.argv.slice(2).join(" ");
  const chosen = Object.entries({ ...ADDITIONS, ...SIGNAL_RULES })
    .flatMap(([rule, list]) => list.map((mutation, index) => ({ name: `${rule} (${index + 1})`, mutation })))
    .filter(({ name }) => name.includes(wanted));
  if (chosen.length === 0) throw new ToolError(`no mutation's name has ${JSON.stringify(wanted)}; see tools/mutate/`);
  const scratch = makeScratch("mutate");
  try {
    copyTree(join(scratch, "tree"));
    progress("Running the tests with nothing removed");
    checkBaseline(
      scratch,
      chosen.map(({ mutation }) => mutation),
    );
    const counts = { caught: 0, survived: 0, error: 0 };
    for (const { name, mutation } of chosen) {
      const [verdict, detail] = judge(scratch, mutation);
      counts[verdict]++;
      console.log(`${verdict}: ${name}\n    ${detail}`);
    }
    console.log(`${counts.caught} caught, ${counts.survived} survived, ${counts.error} could not be tried`);
    if (counts.caught < chosen.length) process.exitCode = 1;
  } finally {
    removeScratch(scratch);
  }
});
