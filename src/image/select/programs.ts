// The shell and what start scripts call, and the names by which a sandbox finds a program.
import { type Bytes, shellWord } from "../../bytes";
import { DEFAULT_PATH } from "../../contents";
import { findOnPath } from "../../linux/environment";
import { startedFiles } from "../../linux/executable";
import { isFile, readPart } from "../../linux/files";
import { join, split } from "../../path";
import { listLibraries } from "../inspect/loader";
import { SYSTEM_PATH } from "../inspect/wanted";
import { addLibraries } from "./libraries";
import { Mirror } from "./mirror";
import { type ImagePlan, JAVA } from "./plan";

/** Holds a second name of each wrapped program, for when a volume hides the program's own directory. */
const SPARE_PROGRAMS = "/usr/libexec/jbox-image";

/** Start scripts and the docs' recipes call these. One that the host lacks is left out. */
// biome-ignore format: a list
export const USUAL_PROGRAMS = [
  "sh", "bash", "[", "awk", "base64", "basename", "cat", "chgrp", "chmod", "chown", "cksum", "cmp", "comm", "cp", "cut",
  "date", "dd", "df", "diff", "dirname", "du", "echo", "egrep", "env", "expand", "expr", "false", "fgrep", "find", "fmt",
  "fold", "getconf", "getent", "getopt", "grep", "groups", "gunzip", "gzip", "head", "hostname", "id", "infocmp", "install", "join",
  "kill", "link", "ln", "locale", "logname", "ls", "md5sum", "mkdir", "mkfifo", "mktemp", "mv", "nice", "nl", "nohup",
  "nproc", "od", "paste", "printenv", "printf", "ps", "pwd", "readlink", "realpath", "rm", "rmdir", "sed", "seq", "setsid",
  "sha1sum", "sha224sum", "sha256sum", "sha384sum", "sha512sum", "shuf", "sleep", "sort", "split", "stat", "stty", "sync",
  "tail", "tar", "tee", "test", "timeout", "tini", "touch", "tr", "true", "truncate", "tty", "uname", "uniq", "unlink",
  "unshare", "wc", "which", "whoami", "xargs", "yes", "zcat",
];

/** Adds the programs with their libraries, and returns the names that the host lacks. */
export function addSystemPrograms(plan: ImagePlan, names: readonly Bytes[]): Bytes[] {
  const mirror = new Mirror(plan, "default");
  const files: Bytes[] = [];
  const absent = names.filter((name) => {
    const path = findOnPath(name, SYSTEM_PATH);
    if (path === undefined) return true;
    for (const file of startedFiles(path).filter(({ status }) => status)) {
      mirror.bring(file.path);
      files.push(file.path);
    }
    mirror.symlink(join("/usr/bin", name), path);
    return false;
  });
  addLibraries(plan, listLibraries(files), "default");
  return absent;
}

/** The path at which a sandbox finds a command. */
export function findInImage(plan: ImagePlan, name: Bytes): Bytes | undefined {
  return findOnPath(name, DEFAULT_PATH, (path) => plan.has(path) && plan.get(path)?.kind !== "directory");
}

/** Makes the program's name run it, with a wrapper script. A symlink would mislead a script that looks beside "$0". */
export function putOnPath(plan: ImagePlan, path: Bytes, exports: readonly Bytes[]): void {
  const name = split(path)[1];
  const source = plan.sourceOf(path) ?? "";
  const mirror = new Mirror(plan, "fallback");
  const found = findInImage(plan, name);
  // The kernel cannot execute a jar, or a script without #!. The wrapper's shell runs such a script itself.
  const isExecutable = startedFiles(source)[0]?.format !== "unknown";
  if (found && plan.resolve(found) === plan.resolve(path) && isExecutable && exports.length === 0) return;
  const exec = readPart(source, 0, 4) === "PK\x03\x04" ? `exec ${JAVA}/bin/java -jar` : "exec";
  const own = shellWord(path);
  const spare = shellWord(join(SPARE_PROGRAMS, name));
  const lines = [
    "#!/bin/sh",
    ...exports.map((each) => `export ${each}`),
    `[ -x ${own} ] && ${exec} ${own} "$@"`,
    `${exec} ${spare} "$@"\n`,
  ];
  if (isFile(path)) mirror.copy(path, join(SPARE_PROGRAMS, name));
  // The wrapper has to come first on the default PATH. The one in /usr/bin is for a PATH without /usr/local.
  const isTaken = found?.startsWith("/usr/local/bin/");
  for (const directory of [isTaken ? "/usr/local/sbin" : "/usr/local/bin", "/usr/bin"]) {
    mirror.text(join(directory, name), lines.join("\n"), 0o755);
  }
}
