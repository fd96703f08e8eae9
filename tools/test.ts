// npm test, npm run test:unit and npm run test:slow. The test files run in several processes, which share one scratch directory.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { main } from "./shell";
import { SLOW_MARK } from "./testing/slow";
import { unseenStatuses } from "./testing/statuses";
import { makeScratch, removeScratch } from "./workspace/scratch";

/** These need neither a sandbox nor a JVM. */
const UNIT = ["cli/", "explain/", "linux/", "plan/", "fuzz/", "docs/links.test.ts"];
/** The last slash keeps test/images out. */
const ALL = [...UNIT, "e2e/", "run/", "image/", "docs/", "tools/"];
/** The tests sleep and wait for much of their time, so one process more than there are CPUs is quickest. */
const PROCESSES = Math.min(navigator.hardwareConcurrency + 1, 8);

/** The words for `bun test`. A word that names a test file or a directory takes the place of the suites. */
function testArguments(words: string[]): string[] {
  const isPath = (word: string, index: number): boolean =>
    /\.test\.ts$|^(\.\/)?test\//.test(word) && !/^(-t|--test-name-pattern)$/.test(words[index - 1] ?? "");
  // Without the dot, Bun would take a path for a part of a name.
  if (words.some(isPath))
    return words.map((word, index) =>
      isPath(word, index) && existsSync(word) ? word.replace(/^(?![./])/, "./") : word,
    );
  const [mode] = words;
  const suites = (mode === "--unit" ? UNIT : ALL).map((suite) => `./test/${suite}`);
  const rest = mode === "--unit" || mode === "--slow" ? words.slice(1) : words;
  const mark = RegExp.escape(SLOW_MARK);
  const hasPattern = rest.some((word) => /^(-t|--test-name-pattern)/.test(word));
  const pattern = hasPattern ? [] : ["-t", mode === "--slow" ? mark : `^(?![^]*${mark})`];
  return [`--parallel=${PROCESSES}`, ...suites, ...pattern, ...rest];
}

/** Each line is a Debian package, or a remedy of several words. */
function adviceOnSkips(lines: string[]): string {
  const [packages, remedies] = [false, true].map((isRemedy) =>
    lines.filter((line) => line.includes(" ") === isRemedy).sort(),
  );
  const steps = [...(packages?.length ? [`apt install ${packages.join(" ")}`] : []), ...(remedies?.reverse() ?? [])];
  return `To run the skipped tests: ${steps.join(", and ")}`;
}

await main("test", async () => {
  const words = process.argv.slice(2);
  const scratch = makeScratch("test");
  const noted = (name: string): string[] => [
    ...new Set(existsSync(join(scratch, name)) ? readFileSync(join(scratch, name), "utf8").match(/.+/g) : []),
  ];
  // Ctrl-C reaches the tests too, and this process has to outlive them to clean up.
  process.on("SIGINT", () => {});
  try {
    const command = [process.execPath, "test", "--timeout", "120000", ...testArguments(words)];
    const env = { ...process.env, JBOX_TEST_SCRATCH: scratch };
    process.exitCode = await Bun.spawn(command, { env, stdout: "inherit", stderr: "inherit" }).exited;
    const skips = noted("skips");
    if (skips.length > 0) console.error(adviceOnSkips(skips));
    // Only a whole run can have seen every status.
    const unseen = words.length === 0 && skips.length === 0 ? unseenStatuses(noted("statuses")) : [];
    if (unseen.length > 0) throw new Error(`no test has provoked these exit statuses: ${unseen.join(", ")}`);
  } finally {
    removeScratch(scratch);
  }
});
