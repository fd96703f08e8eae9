// The only way to a directory under the new root. It follows no link, so it cannot be led out.
import type { Bytes } from "../bytes";
import * as sys from "../linux/calls";
import { attempt } from "../linux/ffi";
import { closing, DIRECTORY_HANDLE, open, openSubdirectory, pathOfFd } from "../linux/files";
import { components } from "../path";

export interface Directory {
  readonly fd: number;
  /** Safe to hand to the kernel. Inside a volume, where others can swap a name for a link, it names the descriptor. */
  readonly path: Bytes;
  /** Was there already, and belongs to the overlay. */
  readonly isFromImage: boolean;
}

export class Root {
  constructor(
    /** The root's path from here: empty after the pivot. */
    readonly prefix: Bytes,
    /** The destinations of the volumes that are mounted. */
    readonly volumes = new Set<Bytes>(),
  ) {}

  /** Runs `use` on the directory at `path`. With a mode, first creates whatever is missing on the way. */
  enter<Result>(path: Bytes, mode: number | undefined, use: (directory: Directory) => Result): Result {
    let fd = open(this.prefix || "/", DIRECTORY_HANDLE);
    let here = "";
    let inVolume = false;
    let created = false;
    for (const name of components(path)) {
      inVolume ||= this.volumes.has(here);
      here += `/${name}`;
      fd = closing(fd, (parent) => {
        if (mode === undefined) return openSubdirectory(parent, name);
        const make = (): number => (inVolume ? sys.mkdirat(parent, name, mode) : sys.mkdir(this.prefix + here, mode));
        const existing = attempt(() => openSubdirectory(parent, name), "ENOENT");
        created = existing === undefined && attempt(make, "EEXIST") !== undefined;
        return existing ?? openSubdirectory(parent, name);
      });
    }
    const directory = { fd, path: inVolume ? pathOfFd(fd) : this.prefix + here, isFromImage: !inVolume && !created };
    return closing(fd, () => use(directory));
  }
}
