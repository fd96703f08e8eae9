// Works out, by reading alone, where a path will lead inside the sandbox once everything is mounted.
import type { Bytes } from "../bytes";
import { bestEffort } from "../linux/ffi";
import { type FileStatus, lstat, readLink } from "../linux/files";
import { MAX_SYMLINKS, resolveWith } from "../path";

export interface Mount {
  readonly destination: Bytes;
  /** The host directory that is mounted there. jbox's own mounts have none. */
  readonly source?: Bytes;
}

export interface Location<M> {
  /** Free of symlinks and of `..`. */
  readonly path: Bytes;
  /** The mount that holds this entry; none for the overlay. */
  readonly within?: M | undefined;
  /** The host file that is visible here, not counting a mount at this very path, and its status if it exists. */
  readonly hostPath?: Bytes | undefined;
  readonly status?: FileStatus | undefined;
  /** Why no directory can be here. */
  readonly obstacle?: "is not a directory" | "is a symlink loop" | undefined;
}

const PATH_MAX = 4096;

export class Layout<M extends Mount> {
  private readonly locations = new Map<M, Location<M>>();
  private mountAt = new Map<Bytes, M>();
  private readonly seen = new Map<Bytes, { status?: FileStatus | undefined; target?: Bytes | undefined }>();

  constructor(
    private readonly image: Bytes,
    mounts: readonly M[],
  ) {
    // A mount can hide or supply a symlink on the way to another, so go round until none moves.
    for (let round = 0, moved = true; moved; round++) {
      moved = false;
      for (const mount of mounts) {
        const location = this.resolve(mount.destination);
        const stable = location.path === this.locations.get(mount)?.path;
        this.locations.set(
          mount,
          stable || round < MAX_SYMLINKS ? location : { ...location, obstacle: "is a symlink loop" },
        );
        moved ||= !stable && round < MAX_SYMLINKS;
      }
      this.mountAt = new Map(Array.from(this.locations, ([mount, { path }]) => [path, mount]));
    }
  }

  locationOf(mount: M): Location<M> {
    return this.locations.get(mount) ?? this.resolve(mount.destination);
  }

  /** The mount whose files show at a location and below it. */
  mountOver(location: Location<M>): M | undefined {
    return this.mountAt.get(location.path) ?? location.within;
  }

  /** Follows symlinks as the kernel would for a process whose root is the sandbox's. */
  resolve(path: Bytes): Location<M> {
    const root: Location<M> = { path: "/", hostPath: this.image };
    const visited = new Map<Bytes, Location<M>>([["", root]]);
    let blocked: Location<M> | undefined;
    let symlinks = 0;
    const end = resolveWith(path, (each, isLast) => {
      // The kernel finds nothing at a longer path, and each lstat would take time in proportion to its length.
      if (blocked || each.length > PATH_MAX) return undefined;
      const entry = this.entry(visited.get(each.slice(0, each.lastIndexOf("/"))) ?? root, each);
      visited.set(each, entry);
      if (entry.target !== undefined && ++symlinks > MAX_SYMLINKS)
        blocked = { path: each, obstacle: "is a symlink loop" };
      else if (entry.target === undefined && entry.obstacle && !isLast)
        blocked = { path: each, obstacle: entry.obstacle };
      return entry.target;
    });
    return blocked ?? visited.get(end === "/" ? "" : end) ?? { path: end };
  }

  private entry(parent: Location<M>, path: Bytes): Location<M> & { target?: Bytes | undefined } {
    const mount = parent.path === "/" ? undefined : this.mountAt.get(parent.path);
    const directory = mount ? mount.source : parent.hostPath;
    const within = mount ?? parent.within;
    if (directory === undefined) return { path, within };
    const hostPath = directory + path.slice(path.lastIndexOf("/"));
    let found = this.seen.get(hostPath);
    if (!found) {
      // What cannot be read here counts as missing. Init follows no symlink, so a wrong guess is safe.
      const status = bestEffort(() => lstat(hostPath));
      found = { status, target: status?.type === "link" ? bestEffort(() => readLink(hostPath)) : undefined };
      this.seen.set(hostPath, found);
    }
    const { status, target } = found;
    const obstacle = status !== undefined && status.type !== "directory" ? "is not a directory" : undefined;
    return { path, within, hostPath, status, target, obstacle };
  }
}
