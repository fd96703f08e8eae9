// The shell and what start scripts call, and the names by which a sandbox finds a program.
import { type Bytes, shellWord } from "../bytes";
import { DEFAULT_PATH } from "../contents";
import { findOnPath } from "../linux/environment";
import { startedFiles } from "../linux/executable";
import { isFile } from "../linux/files";
import { join, split } from "../path";
import type { Mirror } from "./mirror";

export const SYSTEM_PATH = "/usr/bin:/bin:/usr/sbin:/sbin";
/** Holds a second name of each wrapped program, for when a volume hides the program's own directory. */
const SPARE = "/usr/libexec/jbox-image";

/** Start scripts and the docs' recipes call these. One that the host lacks is left out. */
// biome-ignore format: a list
export const USUAL_PROGRAMS = [
  "sh", "bash", "[", "awk", "base64", "basename", "cat", "chgrp", "chmod", "chown", "cksum", "cmp", "comm", "cp", "cut",
  "date", "dd", "df", "diff", "dirname", "du", "echo", "egrep", "env", "expand", "expr", "false", "fgrep", "find", "fmt",
  "fold", "getconf", "getent", "getopt", "grep", "groups", "gunzip", "gzip", "head", "hostname", "id", "install", "join",
  "kill", "link", "ln", "locale", "logname", "ls", "md5sum", "mkdir", "mkfifo", "mktemp", "mv", "nice", "nl", "nohup",
  "nproc", "od", "paste", "printenv", "printf", "ps", "pwd", "readlink", "realpath", "rm", "rmdir", "sed", "seq", "setsid",
  "sha1sum", "sha224sum", "sha256sum", "sha384sum", "sha512sum", "shuf", "sleep", "sort", "split", "stat", "stty", "sync",
  "tail", "tar", "tee", "test", "timeout", "tini", "touch", "tr", "true", "truncate", "tty", "uname", "uniq", "unlink",
  "unshare", "wc", "which", "whoami", "xargs", "yes", "zcat",
];

/** Returns the names that the host lacks. */
export function addSystemPrograms(image: Mirror, names: readonly Bytes[]): Bytes[] {
  return names.filter((name) => {
    const path = findOnPath(name, SYSTEM_PATH);
    if (path === undefined) return true;
    for (const file of startedFiles(path)) if (file.status) image.bring(file.path);
    image.link(join("/usr/bin", name), path);
    return false;
  });
}

/** The path at which a sandbox finds a command. */
export function findInImage(image: Mirror, name: Bytes): Bytes | undefined {
  return findOnPath(name, DEFAULT_PATH, (path) => isFile(image.onHost(path)));
}

/** Makes the program's name lead to it. A link would mislead a script that looks for its files beside "$0". */
export function putOnPath(image: Mirror, path: Bytes, exports: readonly Bytes[]): void {
  const [, name] = split(path);
  const found = findInImage(image, name);
  if (found && image.resolve(found) === image.resolve(path) && exports.length === 0) return;
  const [own, spare] = [path, join(SPARE, name)].map(shellWord);
  const lines = [
    "#!/bin/sh",
    ...exports.map((each) => `export ${each}`),
    `[ -x ${own} ] && exec ${own} "$@"`,
    `exec ${spare} "$@"\n`,
  ];
  if (isFile(path)) image.copy(path, join(SPARE, name));
  // The wrapper has to come first on the default path. The one in /usr/bin is for a PATH without /usr/local.
  const isTaken = found?.startsWith("/usr/local/bin/");
  for (const directory of [isTaken ? "/usr/local/sbin" : "/usr/local/bin", "/usr/bin"]) {
    image.write(join(directory, name), lines.join("\n"), 0o755);
  }
}
