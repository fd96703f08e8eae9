// npm run bench [-- COMMIT]: jbox beside bubblewrap, runc, podman and a former self. docs/performance.md explains the method.
import { copyFileSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { cpus, release } from "node:os";
import { join, resolve } from "node:path";
import { compile } from "../build/compile";
import { markdownTable } from "../manual/tables";
import { PROJECT } from "../project";
import { main, progress, requireProgram, run } from "../shell";
import { makeScratch, removeScratch } from "../workspace/scratch";
import { becomeUser } from "../workspace/user";
import { makeWorkspace } from "../workspace/workspace";
import { environment, medians, waiting } from "./measure";
import { empty, former, type Job, RUNNERS, type Runner } from "./runners";

const [COMMIT] = process.argv.slice(2);
const PEERS = { bwrap: "bubblewrap", runc: "runc", podman: "podman" };
const MOST_VOLUMES = 500;
const TRUE: Job = {
  command: ["true"],
  volumes: [
    { source: "app", destination: "/app", readOnly: true },
    { source: "data", destination: "/rw-data", readOnly: false },
  ],
};

const JAVA: Job = { ...TRUE, command: ["java", "-cp", "/app", "Hello"] };

function withVolumes(length: number): Job {
  const volume = (_: unknown, n: number) => ({ source: `v/${n}`, destination: `/v/${n}`, readOnly: n % 2 === 0 });
  return { ...TRUE, volumes: Array.from({ length }, volume) };
}

async function prepare(): Promise<void> {
  makeWorkspace(process.cwd(), progress);
  if (COMMIT) buildFormer(COMMIT);
  // bubblewrap and runc get the image read-only, so their mount points have to be in it.
  const volumes = [...TRUE.volumes, ...withVolumes(MOST_VOLUMES).volumes];
  const points = [...volumes.map((each) => each.destination), "dev", "proc", "sys"];
  const inImages = ["image", "former-image"].flatMap((image) => points.map((point) => join(image, point)));
  for (const path of [...volumes.map((each) => each.source), ...inImages, "home", "xdg", "runs"]) {
    mkdirSync(path, { recursive: true });
  }
  writeFileSync("empty.js", "");
  await compile("empty.js", "built");
  // Copied as jbox is: how a file was written changes how fast it is mapped.
  copyFileSync("built", "empty");
  becomeUser(".");
}

function buildFormer(commit: string): void {
  progress(`Building ${commit}`);
  mkdirSync("source");
  run(["git", "archive", `--output=${resolve("source.tar")}`, "--end-of-options", commit], { cwd: PROJECT });
  run(["tar", "-xf", "source.tar", "-C", "source"]);
  run(["sh", "tools/bun.sh", "build.ts"], { cwd: "source" });
  copyFileSync("source/dist/jbox", "former");
  run(["sh", "tools/bun.sh", "tools/image.ts", resolve("former-image")], { cwd: "source" });
}

function time(name: string, runners: Runner[], job: Job, rounds: number, beforeEach?: () => void): number[] {
  progress(`Timing ${name}`);
  run(["sync", "-f", "."]);
  return medians(runners, job, rounds, beforeEach);
}

function cell(milliseconds: number, ofJbox: number): string {
  return `${milliseconds.toFixed(1)} ms (${(ofJbox / milliseconds).toFixed(2)})`;
}

function timeRow(name: string, job: Job, rounds: number, beforeEach?: () => void): string[] {
  const [own = 0, ...others] = time(name, Object.values(RUNNERS), job, rounds, beforeEach);
  return [name, `${own.toFixed(1)} ms`, ...others.map((each) => cell(each, own))];
}

/** No launch that starts the runtime twice can beat two empty starts and the kernel's work. */
function limitTable(): string {
  const runners = [RUNNERS.jbox, empty, RUNNERS.bubblewrap];
  const [own = 0, start = 0, kernel = 0] = time("the limit", runners, TRUE, 201);
  const limit = `The limit: twice an empty binary (${start.toFixed(1)} ms), and bubblewrap (${kernel.toFixed(1)} ms)`;
  return markdownTable(
    ["`true`", "Median (jbox's time ÷ this)"],
    [
      ["jbox", `${own.toFixed(1)} ms`],
      [limit, cell(2 * start + kernel, own)],
    ],
  );
}

function formerTable(): string {
  const rows = Object.entries({ "`true`": TRUE, "Java hello world": JAVA }).map(([name, job]) => {
    const [own = 0, before = 0] = time(`${name} against ${COMMIT}`, [RUNNERS.jbox, former], job, 301);
    return [name, `${own.toFixed(1)} ms`, cell(before, own)];
  });
  return markdownTable(["Median (jbox's time ÷ this)", "jbox", `jbox at ${COMMIT}`], rows);
}

function dirtyPages(): void {
  // Overwriting a file would make ext4 flush it on close.
  rmSync("dirty", { force: true });
  writeFileSync("dirty", Buffer.alloc(256 << 20, 1));
}

async function report(): Promise<string> {
  const rows = [
    timeRow("`true`", TRUE, 51),
    timeRow("Java hello world", JAVA, 51),
    timeRow("`true`, 50 volumes", withVolumes(50), 21),
    timeRow("`true`, 500 volumes", withVolumes(MOST_VOLUMES), 21),
    timeRow("`true`, 256 MiB of dirty pages", TRUE, 21, dirtyPages),
  ];
  rmSync("dirty");
  progress("Watching the waiting launchers");
  const idle = await waiting(TRUE);
  rows.push(["Waiting: resident", ...idle.map(({ megabytes }) => `${megabytes.toFixed(1)} MB`), ""]);
  rows.push(["Waiting: CPU in 2 s", ...idle.map(({ cpu }) => `${cpu.toFixed(1)} ms`), ""]);
  const versions = Object.keys(PEERS).map(
    (name) => run([requireProgram(name, name), "--version"], { env: environment() }).split("\n", 1)[0],
  );
  return [
    markdownTable(["Median (jbox's time ÷ this)", ...Object.keys(RUNNERS)], rows),
    limitTable(),
    ...(COMMIT ? [formerTable()] : []),
    "bubblewrap and runc do less: they get the image read-only, with no overlay.",
    `${cpus().length} × ${cpus()[0]?.model}, Linux ${release()}, ${run(["findmnt", "-noFSTYPE", "-T", "."]).trim()}`,
    versions.join(", "),
  ].join("\n");
}

/** Rootless podman leaves a process behind to hold its namespaces. */
function endPodmanPause(): void {
  const pidFile = "xdg/libpod/tmp/pause.pid";
  if (existsSync(pidFile)) process.kill(Number(readFileSync(pidFile, "utf8")), "SIGKILL");
}

await main("bench", async () => {
  for (const [program, debianPackage] of Object.entries(PEERS)) requireProgram(program, debianPackage);
  const scratch = makeScratch("bench");
  process.chdir(scratch);
  try {
    await prepare();
    console.log(await report());
  } finally {
    endPodmanPause();
    removeScratch(scratch);
  }
});
