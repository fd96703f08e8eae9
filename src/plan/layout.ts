// Works out, by reading alone, where a path will lead inside the sandbox once everything is mounted.
import type { Bytes } from "../bytes";
import { bestEffort } from "../linux/ffi";
import { type FileStatus, lstat, readLink } from "../linux/files";
import { components } from "../path";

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

/** As in the kernel. It also bounds how often one mount can move another. */
const MAX_SYMLINKS = 40;
const PATH_MAX = 4096;

export class Layout<M extends Mount> {
  readonly locations = new Map<M, Location<M>>();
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

  /** The mount whose files show at a location and below it. */
  mountOver(location: Location<M>): M | undefined {
    return this.mountAt.get(location.path) ?? location.within;
  }

  /** Follows symlinks as the kernel would for a process whose root is the sandbox's. */
  resolve(path: Bytes): Location<M> {
    const root: Location<M> = { path: "/", hostPath: this.image };
    const pending = components(path);
    let trail: Location<M>[] = [];
    let links = 0;
    for (let name = pending.shift(); name !== undefined; name = pending.shift()) {
      const parent = trail.at(-1) ?? root;
      if (parent.obstacle) return { path: parent.path, obstacle: parent.obstacle };
      if (name === "..") {
        trail.pop();
        continue;
      }
      const entry = this.entry(parent, name);
      const { target } = entry;
      if (target === undefined) {
        trail.push(entry);
      } else {
        if (++links > MAX_SYMLINKS) return { path: entry.path, obstacle: "is a symlink loop" };
        if (target.startsWith("/")) trail = [];
        pending.unshift(...components(target));
      }
    }
    return trail.at(-1) ?? root;
  }

  private entry(parent: Location<M>, name: Bytes): Location<M> & { target?: Bytes | undefined } {
    const atRoot = parent.path === "/";
    const path = `${atRoot ? "" : parent.path}/${name}`;
    // The kernel finds nothing at such a path, and each lstat would take time in proportion to its length.
    if (path.length > PATH_MAX) return { path, within: parent.within };
    const mount = atRoot ? undefined : this.mountAt.get(parent.path);
    const directory = mount ? mount.source : parent.hostPath;
    const within = mount ?? parent.within;
    if (directory === undefined) return { path, within };
    const hostPath = `${directory}/${name}`;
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
