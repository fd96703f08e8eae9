// What all the tests share, each part made when it is first needed.
import { appendFileSync, existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildInto } from "../../tools/build/binary";
import { PROJECT } from "../../tools/project";
import { run } from "../../tools/shell";
import { jdkTool } from "../../tools/workspace/jdk";
import { makeScratch, removeScratch } from "../../tools/workspace/scratch";
import { makeToolbox } from "../../tools/workspace/toolbox";
import { giveToUser } from "../../tools/workspace/user";

// biome-ignore format: a list
const TOOLS = [
  "sh", "basename", "bash", "cat", "chmod", "cmp", "dd", "dirname", "env", "grep", "head", "id", "ln", "ls", "mkdir", "mkfifo",
  "mount", "mv", "readlink", "rm", "script", "sleep", "stat", "touch", "true", "tty", "umount", "uname", "unshare", "wc",
];

const PREBUILT = process.env.JBOX_TEST_PREBUILT;
/** npm test makes one directory for all its processes, and removes it. The slower suites have one process. */
const RUNNER_SCRATCH = process.env.JBOX_TEST_SCRATCH;
let scratch = "";

export function sharedDirectory() {
  scratch ||= RUNNER_SCRATCH ?? makeScratch("test");
  return scratch;
}

export function removeShared() {
  if (scratch && !RUNNER_SCRATCH) removeScratch(scratch);
}

/** Null outside a test, where a directory may be meant for several tests. */
let testDirectories = null;

export function beginTest() {
  testDirectories = [];
}

export function removeAfterTest(path) {
  testDirectories?.push(path);
  return path;
}

/** Files that are removed at once never reach the disk, which saves time. */
export function removeTestDirectories() {
  if (RUNNER_SCRATCH && testDirectories?.length) removeScratch(...testDirectories);
  testDirectories = null;
}

/** Adds a line to a file that tools/test.ts reads after the run. */
export function noteForRunner(file, line) {
  if (RUNNER_SCRATCH) appendFileSync(join(RUNNER_SCRATCH, file), `${line}\n`);
}

/** A guest of test/kernels is too slow to make everything, and is given a directory of parts. */
export function isPrebuilt(name) {
  return PREBUILT !== undefined && existsSync(join(PREBUILT, name));
}

/** One process makes the directory, and any other waits for it. */
export function once(name, make) {
  if (isPrebuilt(name)) return () => join(PREBUILT, name);
  return () => {
    const path = join(sharedDirectory(), name);
    while (!existsSync(`${path}.done`)) {
      // mkdirSync returns a path only to the process that has created it.
      if (mkdirSync(path, { recursive: true })) fill(path, make);
      else Bun.sleepSync(20);
    }
    return path;
  };
}

function fill(path, make) {
  try {
    make(path);
    giveToUser(path);
    writeFileSync(`${path}.done`, "");
  } catch (error) {
    rmSync(path, { recursive: true, force: true });
    throw error;
  }
}

/** Holds the compiled jbox, under both its names, and nothing else. */
export const binDirectory = once("bin", buildInto);

export const toolboxImage = once("toolbox", (path) => makeToolbox(path, TOOLS));

export const javaImage = once("java", (path) => run([join(binDirectory(), "jbox-image"), path]));

export const javaClasses = once("app", (path) => {
  run([jdkTool("javac"), "-d", path, join(PROJECT, "examples/Hello.java"), join(import.meta.dir, "Probe.java")]);
  run([jdkTool("jar"), "cfe", "job.jar", "Probe", "Probe.class"], { cwd: path });
});
