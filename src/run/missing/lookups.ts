// Reads from strace's output which paths the program has asked for.
import type { Bytes } from "../../bytes";
import type { Lookups } from "../../image/advice/advice";
import { join } from "../../path";

const CALL = /^(\d+) +(\w+)\((?:\w+(?:<([^>]*)>)?(?:, )?)?(?:"([^"]*)")?(.*)\) += (-1 \w+)?/;
/** The program chooses how many paths and working directories there are. */
const [MAX_PATHS, MAX_DIRECTORIES] = [100_000, 16];

export interface Call {
  readonly pid: number;
  readonly name: string;
  /** Relative if strace does not show its directory. */
  readonly path: Bytes;
  readonly outcome: "absent" | "found" | "listed" | "other";
}

export function parseCall(line: Bytes): Call | undefined {
  const [, pid, name = "", base = "", given = "", rest = "", error] = CALL.exec(line) ?? [];
  const decode = (text: string): Bytes => Buffer.from(text.replaceAll("\\x", ""), "hex").toString("latin1");
  const [directory, relative] = [decode(base), decode(given)];
  if (relative === "" && name !== "fchdir") return undefined;
  const path = relative.startsWith("/")
    ? join(relative)
    : directory.startsWith("/")
      ? join(directory, relative)
      : relative;
  const success = rest.includes("O_DIRECTORY") && !rest.includes("O_PATH") ? "listed" : "found";
  return {
    pid: Number(pid),
    name,
    path,
    outcome: error === undefined ? success : error === "-1 ENOENT" ? "absent" : "other",
  };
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

  add({ pid, name, path, outcome }: Call): void {
    if (outcome === "other" || path === "") return;
    const directories = path.startsWith("/") ? [""] : (this.directoriesOf.get(pid) ?? [...this.entered]);
    const paths = directories.slice(-MAX_DIRECTORIES).map((directory) => join(directory, path));
    if (outcome === "absent" && directories.length > MAX_DIRECTORIES)
      this.blindSpots.add("some relative paths could not be resolved");
    if (outcome === "found" && name.endsWith("chdir")) {
      this.directoriesOf.set(pid, paths);
      for (const each of paths) this.record(this.entered, each);
    }
    // A wrong guess at a file that was found would hide one that is missing.
    for (const each of outcome === "absent" || paths.length === 1 ? paths : []) this.record(this[outcome], each);
    for (const each of outcome === "absent" && name.startsWith("execve") ? paths : []) this.record(this.executed, each);
  }

  private record(set: Set<Bytes>, path: Bytes): void {
    if (set.size < MAX_PATHS) set.add(path);
    else if (!set.has(path)) this.blindSpots.add(`the program looked for more than ${MAX_PATHS} files`);
  }
}
