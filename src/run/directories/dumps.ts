// Keeps a JVM's crash reports and heap dumps when a temporary directory is removed.
import { type Bytes, shellWord } from "../../bytes";
import * as sys from "../../linux/calls";
import { bestEffort } from "../../linux/ffi";
import { lstat, pathOfFd } from "../../linux/files";
import { say } from "../../messages";
import { join, randomName, split } from "../../path";

const CRASH_REPORT = /^hs_err_pid\d+\.log$/;
const HEAP_DUMP = /\.hprof(\.gz)?$/;
/** The program chooses how many such files there are. */
const MAX_KEPT_FILES = 10;

export function isDump(name: Bytes): boolean {
  return CRASH_REPORT.test(name) || HEAP_DUMP.test(name);
}

/** Returns a function for removeTree. `path` and `safePath` name the temporary directory, the first one for the user. */
export function dumpKeeper(path: Bytes, safePath: Bytes): (parent: number, name: Bytes) => boolean {
  const directoryName = randomName("jbox-run-kept");
  const shown = join(split(path)[0], directoryName);
  const directory = join(split(safePath)[0], directoryName);
  const kept: Bytes[] = [];
  return (parent, name) => {
    if (!isDump(name) || kept.length === MAX_KEPT_FILES) return false;
    if (lstat(`${pathOfFd(parent)}/${name}`).type !== "file") return false;
    if (kept.length === 0) sys.mkdir(directory, 0o700);
    // JVMs with the same PID write the same name.
    const newName = kept.includes(name) ? `${kept.length}-${name.slice(-200)}` : name;
    sys.renameat(parent, name, "AT_FDCWD", join(directory, newName));
    kept.push(newName);
    bestEffort(() => sys.chmod(join(directory, newName), 0o600));
    const what = CRASH_REPORT.test(name) ? "crash report" : "heap dump";
    say(`the JVM's ${what} is kept as ${shellWord(join(shown, newName))}`);
    return true;
  };
}
