// Reads from strace's output which paths the program has asked for.

import type { Bytes } from "../../bytes";
import type { Lookups } from "../../image/advice/advice";
import { join, pathAndAncestors, resolveWith } from "../../path";

const CALL = /^(\d+) +(\w+)\((?:\w+(?:<([^>]*)>)?(?:, )?)?(?:"([^"]*)")?(.*)\) += (-1 \w+)?/;
const SYMLINK = /^(\d+ +)symlink(?:at)?\("([^"]*)", (.*)/;
/** The program chooses how many paths and working directories there are. */
const MAX_PATHS = 100_000;
const MAX_DIRECTORIES = 16;

export interface Call {
  readonly pid: number;
  readonly name: string;
  /** Relative if strace does not show its directory. */
  readonly path: Bytes;
  readonly outcome: "absent" | "found" | "listed" | "other";
  /** For a call that creates a symlink at `path`. */
  readonly target?: Bytes;
}

export function parseCall(line: Bytes): Call | undefined {
  // A symlink's target is only text, and need not exist. The path comes after it.
  const [, start, target, end] = SYMLINK.exec(line) ?? [];
  if (target !== undefined) {
    const call = parseCall(`${start}create(${end}`);
    return call?.outcome === "found"
      ? { pid: call.pid, name: "symlink", path: call.path, outcome: "found", target: decode(target) }
      : undefined;
  }
  const [, pid, name = "", base = "", given = "", rest = "", error] = CALL.exec(line) ?? [];
  const directory = decode(base);
  const relative = decode(given);
  if (relative === "" && name !== "fchdir") return undefined;
  const isBelowDirectory = !relative.startsWith("/") && directory.startsWith("/");
  const path = isBelowDirectory ? `${directory}/${relative}` : relative;
  return { pid: Number(pid), name, path: path.startsWith("/") ? join(path) : path, outcome: outcomeOf(error, rest) };
}

function decode(text: string): Bytes {
  return Buffer.from(text.replaceAll("\\x", ""), "hex").toString("latin1");
}

/** `rest` has the arguments after the path. */
function outcomeOf(error: string | undefined, rest: string): Call["outcome"] {
  if (error === "-1 ENOENT") return "absent";
  if (error !== undefined) return "other";
  return rest.includes("O_DIRECTORY") && !rest.includes("O_PATH") ? "listed" : "found";
}

export class LookupLog implements Lookups {
  readonly absent = new Set<Bytes>();
  readonly found = new Set<Bytes>();
  readonly listed = new Set<Bytes>();
  readonly executed = new Set<Bytes>();
  readonly blindSpots = new Set<string>();
  /** strace does not say where a new process starts. It is in one of the directories that some process has entered. */
  private readonly entered = new Set<Bytes>();
  private readonly directoriesOf = new Map<number, Bytes[]>();
  /** The targets of the symlinks that the program has made. */
  private readonly symlinks = new Map<Bytes, Bytes>();

  add({ pid, name, path, outcome, target }: Call): void {
    if (outcome === "other" || path === "") return;
    const directories = path.startsWith("/") ? [""] : (this.directoriesOf.get(pid) ?? [...this.entered]);
    const paths = directories.slice(-MAX_DIRECTORIES).map((directory) => join(directory, path));
    if (target !== undefined) {
      this.recordSymlink(paths, target);
      return;
    }
    if (outcome === "absent") {
      if (directories.length > MAX_DIRECTORIES) this.blindSpots.add("some relative paths could not be resolved");
      const missed = paths.flatMap((each) => [each, this.followSymlinks(each)]);
      this.record(this.absent, missed);
      if (name.startsWith("execve")) this.record(this.executed, missed);
      return;
    }
    if (name.endsWith("chdir")) {
      this.directoriesOf.set(pid, paths);
      this.record(this.entered, paths);
    }
    // A wrong guess at a file that was found would hide one that is missing.
    if (paths.length === 1) this.record(this[outcome], paths);
  }

  private recordSymlink(paths: readonly Bytes[], target: Bytes): void {
    for (const path of paths) if (this.symlinks.size < MAX_PATHS) this.symlinks.set(path, target);
  }

  private followSymlinks(path: Bytes): Bytes {
    if (!this.symlinks.size || !pathAndAncestors(path).some((each) => this.symlinks.has(each))) return path;
    return resolveWith(path, (each) => this.symlinks.get(each));
  }

  private record(set: Set<Bytes>, paths: readonly Bytes[]): void {
    for (const path of paths) {
      if (set.size < MAX_PATHS) set.add(path);
      else if (!set.has(path)) this.blindSpots.add(`the program looked for more than ${MAX_PATHS} files`);
    }
  }
}
