// The temporary sandbox directory: where it goes, and what is kept when it is removed.
import { type Bytes, quote, removalCommand, shellWord, toPaste } from "../bytes";
import { toFailure } from "../failure";
import { usableCalls } from "../launcher/optional-calls";
import * as sys from "../linux/calls";
import { removeTree } from "../linux/changes";
import { variable } from "../linux/environment";
import { bestEffort, succeeds } from "../linux/ffi";
import { absolute, lacksUserAttributes, lstat, pathOfFd, realPath } from "../linux/files";
import { say, warn } from "../messages";
import { isWithin, join, randomName, split } from "../path";
import { realOrSame } from "./paths";
import type { RunRequest } from "./request";

const CRASH_REPORT = /^hs_err_pid\d+\.log$/;
const HEAP_DUMP = /\.hprof(\.gz)?$/;
/** The program chooses how many such files there are. */
const MAX_KEPT_FILES = 10;

/** The directories to try, best first. One that the program can see, or that lacks user xattrs, is a last resort. */
export function* temporaryPlaces({ image, volumes }: Pick<RunRequest, "image" | "volumes">): Generator<Bytes> {
  const named = [
    variable("TMPDIR"),
    "/tmp",
    "/var/tmp",
    variable("XDG_RUNTIME_DIR"),
    "/dev/shm",
    split(absolute(image))[0],
  ];
  const sources = volumes.map(({ source }) => realOrSame(source));
  const lastResorts: Bytes[] = [];
  for (const name of new Set(named)) {
    const place = name && bestEffort(() => realPath(name));
    if (!place) continue;
    const isVisible = sources.some((source) => isWithin(place, source));
    if (isVisible || (usableCalls().includes("getxattr") && lacksUserAttributes(place))) lastResorts.push(place);
    else yield place;
  }
  yield* lastResorts;
}

/** Removes the directory, but first moves a JVM's crash reports and heap dumps to a new directory beside it. */
export function removeSandbox(sandbox: Bytes): void {
  const keep = join(split(sandbox)[0], randomName("jbox-run-kept"));
  const kept: Bytes[] = [];
  const rescue = (parent: number, name: Bytes): boolean => {
    if (!(CRASH_REPORT.test(name) || HEAP_DUMP.test(name)) || kept.length === MAX_KEPT_FILES) return false;
    if (lstat(`${pathOfFd(parent)}/${name}`).type !== "file") return false;
    if (kept.length === 0) sys.mkdir(keep, 0o700);
    // Each JVM that is PID 1 writes the same name.
    const path = join(keep, kept.includes(join(keep, name)) ? `${kept.length}-${name.slice(-200)}` : name);
    sys.renameat(parent, name, "AT_FDCWD", path);
    kept.push(path);
    succeeds(() => sys.chmod(path, 0o600));
    say(`the JVM's ${CRASH_REPORT.test(name) ? "crash report" : "heap dump"} is kept as ${shellWord(path)}`);
    return true;
  };
  try {
    removeTree(sandbox, rescue);
  } catch (error) {
    const remove = toPaste(removalCommand(sandbox));
    warn(`cannot remove ${quote(sandbox)}: ${toFailure(error).message}. Remove it yourself:${remove}`);
  }
}
