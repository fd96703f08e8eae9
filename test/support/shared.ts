// What all the tests share, each part made when it is first needed.
import { existsSync, mkdirSync } from "node:fs";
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
let scratch = "";

export function sharedDirectory() {
  scratch ||= makeScratch("test");
  return scratch;
}

export function removeShared() {
  if (scratch) removeScratch(scratch);
}

/** A guest of test/kernels is too slow to make everything, and is given a directory of parts. */
export function isPrebuilt(name) {
  return PREBUILT !== undefined && existsSync(join(PREBUILT, name));
}

export function once(name, make) {
  if (isPrebuilt(name)) return () => join(PREBUILT, name);
  let made = false;
  return () => {
    const path = join(sharedDirectory(), name);
    if (!made) {
      mkdirSync(path, { recursive: true });
      make(path);
      giveToUser(path);
      made = true;
    }
    return path;
  };
}

/** Holds the compiled jbox, under both its names, and nothing else. */
export const binDirectory = once("bin", buildInto);

export const toolboxImage = once("toolbox", (path) => makeToolbox(path, TOOLS));

export const javaImage = once("java", (path) => run([join(binDirectory(), "jbox-image"), path]));

export const javaClasses = once("app", (path) => {
  run([jdkTool("javac"), "-d", path, join(PROJECT, "examples/Hello.java"), join(import.meta.dir, "Probe.java")]);
  run([jdkTool("jar"), "cfe", "job.jar", "Probe", "Probe.class"], { cwd: path });
});
