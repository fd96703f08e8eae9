// npm run bench [-- COMMIT]: jbox beside its peers and a former self. docs/performance.md explains the method.

import { copyFileSync, existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { cpus, release } from "node:os";
import { join, resolve } from "node:path";
import { compile } from "../build/compile";
import { markdownTable } from "../manual/tables";
import { PROJECT } from "../project";
import { main, progress, run } from "../shell";
import { makeScratch, removeScratch } from "../workspace/scratch";
import { becomeUser, USER } from "../workspace/user";
import { makeWorkspace } from "../workspace/workspace";
import { allowHostTable, samplingTable } from "./features";
import { imageTable } from "./images";
import { environment, median, medians, milliseconds, waiting } from "./measure";
import { commandWithOwnMounts, findPeers, type Peer } from "./peers";
import { COPIES, empty, former, formerRun, type Job, jbox, jboxRun, noSandbox, type Runner } from "./runners";

const [COMMIT] = process.argv.slice(2);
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
  // Some peers get the image read-only, so their mount points have to be in it.
  const volumes = [...TRUE.volumes, ...withVolumes(MOST_VOLUMES).volumes];
  const points = [...volumes.map((each) => each.destination), "dev", "proc", "sys"];
  const inImages = ["image", "former-image"].flatMap((image) => points.map((point) => join(image, point)));
  for (const path of [...volumes.map((each) => each.source), ...inImages, "home", "xdg", "runs"]) {
    mkdirSync(path, { recursive: true });
  }
  for (let copy = 0; copy < COPIES; copy++) {
    for (const binary of COMMIT ? ["jbox", "former"] : ["jbox"]) copyFileSync(binary, `${binary}.${copy}`);
    mkdirSync(`run.${copy}`);
    symlinkSync(`../jbox.${copy}`, `run.${copy}/jbox-run`);
    mkdirSync(`former-run.${copy}`);
    symlinkSync(`../former.${copy}`, `former-run.${copy}/jbox-run`);
  }
  copyFileSync(join(import.meta.dir, "Source.java"), "Source.java");
  writeFileSync("empty.js", "");
  await compile("empty.js", "empty");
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

/** How a file came into the page cache changes how fast it is mapped, by up to a fifth. So all are read in afresh. */
function dropCachedFiles(): void {
  run(["sync", "-f", "."]);
  run([
    "find",
    ".",
    "-type",
    "f",
    "-size",
    "+1M",
    "-exec",
    "dd",
    "if={}",
    "iflag=nocache",
    "count=0",
    "status=none",
    ";",
  ]);
}

function time(name: string, runners: Runner[], job: Job, rounds: number, beforeEach?: () => void): number[] {
  progress(`Timing ${name}`);
  run(["sync", "-f", "."]);
  return medians(runners, job, rounds, beforeEach);
}

function cell(milliseconds: number, jboxTime: number): string {
  return `${milliseconds.toFixed(1)} ms (${(jboxTime / milliseconds).toFixed(2)})`;
}

/** No launch that starts the runtime twice can beat two empty starts and the kernel's work. */
function limitTable(bubblewrap: Peer): string {
  const [own = 0, start = 0, kernel = 0] = time("the limit", [jbox, empty, bubblewrap.runner], TRUE, 201);
  const limit = `Twice an empty binary (${start.toFixed(1)} ms), and ${bubblewrap.name} (${kernel.toFixed(1)} ms)`;
  return markdownTable(["`true`", "Median (jbox's time ÷ this)"], [[limit, cell(2 * start + kernel, own)]]);
}

/**
 * `npm run image` of each commit, which in a later one includes the build. It runs as the caller, who can read the
 * checkout.
 */
function timeImageMakers(): string[] {
  progress("Timing the image makers");
  const once = (cwd: string): number => {
    rmSync("made", { recursive: true, force: true });
    return milliseconds(["sh", "tools/bun.sh", "tools/image.ts", resolve("made")], { cwd });
  };
  const rounds = Array.from({ length: 3 }, () => [once(PROJECT), once("source")] as const);
  const [own, before] = [median(rounds.map(([each]) => each)), median(rounds.map(([, each]) => each))];
  return ["`npm run image`", `${own.toFixed(1)} ms`, cell(before, own)];
}

function formerTable(imageMakerRow: string[]): string {
  const rows = Object.entries({ "`true`": TRUE, "Java hello world": JAVA }).map(([name, job]) => {
    const [own = 0, before = 0] = time(`${name} against ${COMMIT}`, [jbox, former], job, 301);
    return [name, `${own.toFixed(1)} ms`, cell(before, own)];
  });
  for (const flags of [[], ["--untrusted"]]) {
    const name = ["jbox-run", ...flags].join(" ");
    const runners = [jboxRun("image", ...flags), formerRun(...flags)];
    const [own = 0, before = 0] = time(`${name} against ${COMMIT}`, runners, TRUE, 301);
    rows.push([`\`true\` under ${name}`, `${own.toFixed(1)} ms`, cell(before, own)]);
  }
  return markdownTable(["Median (jbox's time ÷ this)", "jbox", `jbox at ${COMMIT}`], [...rows, imageMakerRow]);
}

function frontEndTable(): string {
  const rows = Object.entries({ "`true`": TRUE, "Java hello world": JAVA }).map(([name, job]) => {
    const [own = 0, plain = 0] = time(`${name} under jbox-run`, [jboxRun("image"), jbox], job, 201);
    return [name, `${own.toFixed(1)} ms`, cell(plain, own)];
  });
  return markdownTable(["Median (jbox-run's time ÷ this)", "jbox-run", "jbox"], [...rows, ...pythonRow()]);
}

function untrustedTable(): string {
  const flood = { ...TRUE, command: ["head", "-c", "200000000", "/dev/zero"] };
  const piped =
    (runner: Runner): Runner =>
    (job, directory) => ["sh", "-c", '"$@" | cat >/dev/null', "-", ...runner(job, directory)];
  const [untrusted, plain] = [jboxRun("image", "--untrusted", "--disk=300m"), jboxRun("image")];
  const row = (name: string, [own = 0, other = 0]: number[]): string[] => [
    name,
    `${own.toFixed(1)} ms`,
    cell(other, own),
  ];
  return markdownTable(
    ["Median (the first time ÷ this)", "jbox-run --untrusted", "jbox-run"],
    [
      row("`true`", time("`true` under --untrusted", [untrusted, plain], TRUE, 201)),
      row("200 MB into a pipe", time("the relay", [piped(untrusted), piped(plain)], flood, 11)),
    ],
  );
}

/** Python reuses its bytecode only if the image has kept the sources' mtimes. */
function pythonRow(): string[][] {
  if (!existsSync("/usr/bin/python3")) return [];
  run(["./jbox-image", "python-image", "--with", "/usr/bin/python3"], { env: environment() });
  const job = {
    command: ["/usr/bin/python3", "-c", "import asyncio, email.mime.text, http.client, json, unittest"],
    volumes: [],
  };
  const launch = jboxRun("python-image");
  const runners: Runner[] = [
    launch,
    ({ command }) => command,
    (_, directory) => launch({ ...job, command: ["true"] }, directory),
  ];
  const [own = 0, host = 0, empty = 0] = time("a Python import", runners, job, 51);
  return [["A Python import, against the host's time plus a launch", `${own.toFixed(1)} ms`, cell(host + empty, own)]];
}

function dirtyPages(): void {
  // Overwriting a file would make ext4 flush it on close.
  rmSync("dirty", { force: true });
  writeFileSync("dirty", Buffer.alloc(256 << 20, 1));
}

async function peerTable(peers: Peer[]): Promise<string> {
  const sandboxes = [jbox, ...peers.map(({ runner }) => runner)];
  const timeRow = (name: string, job: Job, rounds: number, beforeEach?: () => void): string[] => {
    const [own = 0, ...others] = time(name, [...sandboxes, noSandbox], job, rounds, beforeEach);
    return [name, `${own.toFixed(1)} ms`, ...others.map((each) => cell(each, own))];
  };
  const rows = [
    timeRow("`true`", TRUE, 51),
    timeRow("Java hello world", JAVA, 51),
    timeRow("`true`, 50 volumes", withVolumes(50), 21),
    timeRow("`true`, 500 volumes", withVolumes(MOST_VOLUMES), 11),
    timeRow("`true`, 256 MiB of dirty pages", TRUE, 11, dirtyPages),
  ];
  rmSync("dirty");
  progress("Watching the idle launchers");
  const idle = await waiting(sandboxes, TRUE);
  rows.push(["Idle: resident", ...idle.map(({ resident }) => `${resident.toFixed(1)} MB`), ""]);
  rows.push(["Idle: private", ...idle.map(({ own }) => `${own.toFixed(1)} MB`), ""]);
  rows.push(["Idle: CPU in 2 s", ...idle.map(({ cpu }) => `${cpu.toFixed(1)} ms`), ""]);
  return markdownTable(["Median (jbox's time ÷ this)", "jbox", ...peers.map(({ name }) => name), "no sandbox"], rows);
}

async function report(): Promise<void> {
  await prepare();
  const imageMakerRow = COMMIT ? timeImageMakers() : undefined;
  becomeUser(".");
  dropCachedFiles();
  const { peers, absences } = findPeers(TRUE);
  const bubblewrap = peers.findLast(({ name }) => name.startsWith("bubblewrap"));
  if (imageMakerRow) console.log(formerTable(imageMakerRow));
  console.log(frontEndTable());
  console.log(untrustedTable());
  console.log(await samplingTable());
  console.log(await allowHostTable());
  console.log(imageTable(COMMIT));
  console.log(await peerTable(peers));
  if (bubblewrap) console.log(limitTable(bubblewrap));
  const fileSystem = run(["findmnt", "-noFSTYPE", "-T", "."]).trim();
  console.log(`${cpus().length} × ${cpus()[0]?.model}, Linux ${release()}, ${fileSystem}`);
  console.log([...peers.map(({ name, version }) => `${name}: ${version}`), ...absences].join("\n"));
}

/** Rootless podman leaves a process behind to hold its namespaces. */
function endPodmanPause(): void {
  const pidFile = "xdg/libpod/tmp/pause.pid";
  if (existsSync(pidFile)) process.kill(Number(readFileSync(pidFile, "utf8")), "SIGKILL");
}

await main("bench", async () => {
  const again = commandWithOwnMounts(USER);
  if (again) {
    process.exitCode = await Bun.spawn(again, { stdout: "inherit", stderr: "inherit" }).exited;
    return;
  }
  const scratch = makeScratch("bench");
  process.chdir(scratch);
  try {
    await report();
  } finally {
    endPodmanPause();
    removeScratch(scratch);
  }
});
