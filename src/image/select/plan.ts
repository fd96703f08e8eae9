// The list of what goes where in an image. Nothing is written until the list is complete.
import type { Bytes } from "../../bytes";
import type { FileStatus } from "../../linux/files";
import { join, resolveWith, split } from "../../path";

/** Where the runtime is. A volume may hide its path on the host, so that path is only a symlink. */
export const JAVA = "/opt/java";

/** Why an entry is in the image. Where two entries want one path, the origin that comes first here gets it. */
export const ORIGINS = [
  "layout", // the top directories, the Java runtime, and the symlinks to that
  "named", // what --with names
  "default", // the shell, the usual programs, their libraries, and the default configuration files
  "library path", // a library from LD_LIBRARY_PATH, in the loader's default directory
  "package", // a file of a dpkg or RPM package
  "conda", // a file of a conda package
  "library", // a library that anything but the usual programs needs
  "fallback", // a second name for a library or a program, in case a volume hides the first
] as const;
export type Origin = (typeof ORIGINS)[number];

export type Content =
  | { readonly kind: "directory"; readonly mode: number; readonly modified?: FileStatus["modified"] }
  | { readonly kind: "copy"; readonly source: Bytes; readonly mode: number; readonly isGenerated?: true }
  | { readonly kind: "text"; readonly text: Bytes; readonly mode: number }
  | { readonly kind: "symlink"; readonly target: Bytes };
export type Entry = Content & { readonly origin: Origin };

/** All paths are as the sandbox will see them. */
export class ImagePlan {
  /** By paths that have no symlink above their last name. A directory comes before its entries. */
  readonly entries = new Map<Bytes, Entry>([["/", { kind: "directory", mode: 0o755, origin: "layout" }]]);
  /** The symlinks through which other entries have been placed. Replacing one would strand those entries. */
  private readonly traversed = new Set<Bytes>();

  /** `javaHome` is the runtime's directory on the host. */
  constructor(readonly javaHome: Bytes = JAVA) {}

  /** Follows the image's symlinks as the sandbox will. The result need not exist. */
  resolve(path: Bytes, traversed?: Set<Bytes>): Bytes {
    if (this.entries.get(path)?.kind === "directory") return path;
    return resolveWith(path, (each) => {
      const entry = this.entries.get(each);
      if (entry?.kind !== "symlink") return undefined;
      traversed?.add(each);
      return entry.target;
    });
  }

  /** Like resolve, except that it does not follow a symlink at the end. */
  locate(path: Bytes, traversed?: Set<Bytes>): Bytes {
    const [parent, name] = split(path);
    return name === ".." ? this.resolve(path, traversed) : join(this.resolve(parent, traversed), name);
  }

  get(path: Bytes): Entry | undefined {
    return this.entries.get(this.resolve(path));
  }

  has(path: Bytes): boolean {
    return this.get(path) !== undefined;
  }

  /** The host's file that the path will be a copy of. */
  sourceOf(path: Bytes): Bytes | undefined {
    const entry = this.get(path);
    return entry?.kind === "copy" ? entry.source : undefined;
  }

  /** The host's files that are copied for one of these origins. */
  sources(...origins: Origin[]): Bytes[] {
    return [...this.entries.values()].flatMap((entry) =>
      entry.kind === "copy" && origins.includes(entry.origin) ? entry.source : [],
    );
  }

  /** The names in a directory. */
  list(directory: Bytes): Bytes[] {
    const start = `${this.resolve(directory)}/`;
    const below = [...this.entries.keys()].filter((path) => path.startsWith(start));
    return below.map((path) => path.slice(start.length)).filter((name) => !name.includes("/"));
  }

  /** Adds the entry and its parents, unless another entry keeps the path. `content` is asked only if it is needed. */
  add(path: Bytes, origin: Origin, content: () => Content): void {
    const location = this.locate(path, this.traversed);
    const holder = this.entries.get(location);
    if (holder && !this.givesWay(location, holder, origin)) return;
    const [parent] = split(location);
    if (this.entries.get(parent)?.kind !== "directory")
      this.add(parent, origin, () => ({ kind: "directory", mode: 0o755 }));
    // A spread here would make the compiler keep 13 MB more of Bun.
    if (this.entries.get(parent)?.kind === "directory")
      this.entries.set(location, Object.assign(content(), { origin }));
  }

  /** A directory always stays, because other entries are in it. Of two entries of one origin, the first stays. */
  private givesWay(location: Bytes, holder: Entry, origin: Origin): boolean {
    const isInUse = holder.kind === "directory" || this.traversed.has(location);
    return !isInUse && ORIGINS.indexOf(origin) < ORIGINS.indexOf(holder.origin);
  }
}
