// The shell, what start scripts call, and the programs that --with names.

import { type Bytes, quote } from "../bytes";
import { startedFiles } from "../linux/executable";
import { absolute, isRunnable, readPart, realPath } from "../linux/files";
import { findOnPath } from "../linux/processes";
import { join, split } from "../path";
import { failure } from "./failures";
import type { Image } from "./image";
import { addLibraries, refuseMissing, SYSTEM_PATH, systemLibraries, usersLibraries } from "./libraries";

/** Start scripts and the docs' recipes call these. One that the host lacks is left out. */
// biome-ignore format: a list
export const USUAL_PROGRAMS = [
  "sh", "bash", "[", "awk", "base64", "basename", "cat", "chmod", "chown", "cmp", "comm", "cp", "cut", "date", "dd", "df",
  "diff", "dirname", "du", "echo", "egrep", "env", "expr", "false", "fgrep", "find", "getconf", "getopt", "grep", "gzip",
  "head", "hostname", "id", "kill", "ln", "ls", "md5sum", "mkdir", "mkfifo", "mktemp", "mv", "nice", "nohup", "nproc", "od",
  "paste", "printenv", "printf", "ps", "pwd", "readlink", "realpath", "rm", "rmdir", "sed", "seq", "setsid", "sha256sum",
  "sleep", "sort", "stat", "tail", "tar", "tee", "test", "timeout", "tini", "touch", "tr", "true", "tty", "uname", "uniq",
  "unshare", "wc", "which", "whoami", "xargs",
];

/** Returns the names that the host lacks. */
export function addSystemPrograms(image: Image, names: readonly Bytes[]): Bytes[] {
  const paths = names.map((name) => findOnPath(name, SYSTEM_PATH));
  const files = paths.flatMap((path) => (path ? copyProgram(image, path) : []));
  addLibraries(image, systemLibraries([...new Set(files)]));
  return names.filter((_, index) => !paths[index]);
}

/** The path of a program that --with names. */
export function findProgram(given: Bytes): Bytes {
  const path = given.includes("/") ? given : (findOnPath(given) ?? findOnPath(given, SYSTEM_PATH));
  if (path === undefined) throw failure("noProgram", `cannot find the program ${quote(given)}`);
  const broken = startedFiles(path).find((file) => !isRunnable(file.path));
  if (broken === undefined) return absolute(path);
  const subject = broken.path === path ? "it" : `its interpreter ${quote(broken.path)}`;
  throw failure("noProgram", `cannot add ${quote(given)}: ${subject} is not an executable file`);
}

export function addUsersProgram(image: Image, path: Bytes): void {
  for (const file of copyProgram(image, path)) {
    const libraries = usersLibraries([file]);
    refuseMissing(libraries);
    addLibraries(image, libraries, split(file)[0], "/usr/bin");
  }
  // The kernel starts only env for "#!/usr/bin/env NAME", and env then looks for NAME.
  const head = readPart(path, 0, 256);
  const [, name] = /^#![ \t]*\S*\/env[ \t]+(?:-S[ \t]*)?([\w.+][\w.+-]*)(\s|$)/.exec(head) ?? [];
  if (name && !image.has(join("/usr/bin", name))) addUsersProgram(image, findProgram(name));
}

/** Copies a program into /usr/bin, and its interpreters to their own paths. Returns the real paths of those that are ELF. */
function copyProgram(image: Image, path: Bytes): Bytes[] {
  const files = startedFiles(path).filter(({ format }) => format !== undefined);
  for (const file of files) image.share(file.path, file.path === path ? join("/usr/bin", split(path)[1]) : file.path);
  return files.filter(({ format, interpreter }) => format === "elf" && interpreter).map((file) => realPath(file.path));
}
