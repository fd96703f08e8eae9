// What it costs to make an image: time, space and the maker's memory.
import { existsSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { markdownTable } from "../manual/tables";
import { progress, run, ToolError } from "../shell";
import { environment, median, milliseconds } from "./measure";

const ROUNDS = 5;
/** A process that Bun starts would count Bun's own memory in its peak. Without GNU time, the column shows NaN. */
const MEASURING = existsSync("/usr/bin/time") ? ["/usr/bin/time", "--format=peak %M"] : [];
/** About as many files as FastQC and its dependencies have, and then enough to show that the cost stays linear. */
const TREES = [4000, 40000, 100000];

export function imageTable(commit: string | undefined): string {
  progress("Timing jbox-image");
  const jobs = new Map([["The default image", ["./jbox-image"]]]);
  if (commit && existsSync("source/dist/jbox-image")) {
    mkdirSync("before");
    symlinkSync("../former", "before/jbox-image");
    jobs.set(`The default image at ${commit}`, ["before/jbox-image"]);
  }
  if (Bun.which("fastqc")) jobs.set("`--with fastqc`", ["./jbox-image", "--with", "fastqc"]);
  for (const count of TREES)
    jobs.set(`\`--with\` a directory of ${count} files`, ["./jbox-image", "--with", makeTree(count)]);
  const rounds = Array.from({ length: ROUNDS }, () => Array.from(jobs.values(), makeOnce));
  const rows = [...jobs.keys()].map((name, job) => {
    const [seconds, space, memory, check] = [0, 1, 2, 3].map((column) =>
      median(rounds.map((each) => each[job]?.[column] ?? 0)),
    );
    return [
      name,
      `${seconds?.toFixed(2)} s`,
      `${space?.toFixed(0)} MB`,
      `${memory?.toFixed(0)} MB`,
      `${check?.toFixed(2)} s`,
    ];
  });
  return markdownTable(["`jbox-image`", "Time", "Space", "Peak memory", "`--check`"], rows);
}

function makeTree(count: number): string {
  for (let n = 0; n < count; n++) {
    mkdirSync(`tree${count}/${n >> 4}`, { recursive: true });
    writeFileSync(`tree${count}/${n >> 4}/${n}`, Buffer.alloc(4096));
  }
  return `./tree${count}`;
}

/** The memory is that of the largest process, which may be the JVM of the trial. */
function makeOnce(command: string[]): [seconds: number, space: number, memory: number, checkSeconds: number] {
  run(["sync", "-f", "."]);
  const start = performance.now();
  const { success, stderr } = Bun.spawnSync([...MEASURING, ...command, "runs/image"], { env: environment() });
  const seconds = (performance.now() - start) / 1000;
  if (!success) throw new ToolError(`${command.join(" ")} failed:\n${stderr}`);
  const space = Number.parseInt(run(["du", "-sB1", "runs/image"]), 10);
  const checkSeconds = milliseconds([command[0] ?? "", "--check", "runs/image"]) / 1000;
  rmSync("runs/image", { recursive: true });
  return [seconds, space / 1e6, Number(/peak (\d+)\n$/.exec(stderr.toString())?.[1]) * 1.024e-3, checkSeconds];
}
