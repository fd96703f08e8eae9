// An image while it is being filled. Its methods take paths as the sandbox will see them.
import type { Bytes } from "../bytes";
import * as sys from "../linux/calls";
import { attempt, succeeds } from "../linux/ffi";
import { closing, exists, LEADS_NOWHERE, open, readLink, stat, writeAll } from "../linux/files";
import { components, join, split } from "../path";
import { checkInterruption } from "./interruption";
import { modeOfCopy } from "./modes";

/** Where the runtime lies. A volume may hide its path on the host, so that path is only a link. */
export const JAVA = "/opt/java";
const MAX_LINKS = 40;
const chunk = Buffer.allocUnsafe(4 << 20);

/** Nothing is ever replaced: the first to claim a path keeps it. Every link is relative, and stays in the image. */
export class Image {
  /** The host's ELF files that have been copied, until their libraries are asked for. */
  readonly newElfFiles: Bytes[] = [];
  private readonly directories = new Set<Bytes>(["/"]);
  /** The first copy of each of the host's files, by that file's identity. */
  private readonly copies = new Map<string, Bytes>();

  constructor(readonly root: Bytes) {}

  /** Follows the image's links as the sandbox will. The result has neither links nor `..`, and need not exist. */
  resolve(path: Bytes): Bytes {
    const pending = components(path);
    let [here, links] = ["", 0];
    for (let name = pending.shift(); name !== undefined; name = pending.shift()) {
      const next = name === ".." ? here.slice(0, here.lastIndexOf("/")) : `${here}/${name}`;
      const isKnown = this.directories.has(next) || links > MAX_LINKS;
      const target = isKnown ? undefined : attempt(() => readLink(this.root + next), "EINVAL", ...LEADS_NOWHERE);
      if (target === undefined) {
        here = next;
      } else {
        links++;
        pending.unshift(...components(target));
      }
    }
    return here || "/";
  }

  onHost(path: Bytes): Bytes {
    return this.root + this.resolve(path);
  }

  has(path: Bytes): boolean {
    return exists(this.onHost(path));
  }

  makeDirectory(path: Bytes, mode = 0o755): void {
    const place = this.directories.has(path) ? path : this.resolve(path);
    if (this.directories.has(place)) return;
    this.makeDirectory(split(place)[0]);
    attempt(() => sys.mkdir(this.root + place, mode), "EEXIST");
    this.directories.add(place);
  }

  write(path: Bytes, content: Bytes, mode = 0o644): void {
    const place = this.claim(path);
    if (place) closing(create(this.root + place, mode), (fd) => writeAll(fd, content));
  }

  link(path: Bytes, target: Bytes): void {
    const place = this.claim(path);
    if (place) sys.symlink(relative(split(place)[0], this.locate(target)), this.root + place);
  }

  /** Follows the host's links. A second copy is a hard link where it can be: a hundred names may stand for one program. */
  copy(source: Bytes, path = source): void {
    const place = this.claim(path);
    if (!place) return;
    closing(open(source, ["O_RDONLY"]), (from) => {
      const { identity } = stat(from);
      const first = this.copies.get(identity);
      if (first && succeeds(() => sys.linkat("AT_FDCWD", first, "AT_FDCWD", this.root + place, []))) return;
      const isElf = closing(create(this.root + place, modeOfCopy(source)), (to) => transfer(from, to));
      if (isElf) this.newElfFiles.push(source);
      this.copies.set(identity, this.root + place);
    });
  }

  /** Like resolve, except that it does not follow a link at the end. */
  private locate(path: Bytes): Bytes {
    const [parent, name] = split(path);
    return name === ".." ? this.resolve(path) : join(this.resolve(parent), name);
  }

  /** The path's place, if that is free. Its directory then exists. */
  private claim(path: Bytes): Bytes | undefined {
    const place = this.locate(path);
    if (exists(this.root + place)) return undefined;
    this.makeDirectory(split(place)[0]);
    return place;
  }
}

function relative(directory: Bytes, target: Bytes): Bytes {
  const [from, to] = [components(directory), components(target)];
  let shared = 0;
  while (shared < from.length && from[shared] === to[shared]) shared++;
  return [...from.slice(shared).fill(".."), ...to.slice(shared)].join("/") || ".";
}

function create(path: Bytes, mode: number): number {
  return open(path, ["O_WRONLY", "O_CREAT", "O_NOFOLLOW"], mode);
}

/** True for an ELF file. */
function transfer(from: number, to: number): boolean {
  let head: Bytes | undefined;
  for (let size = -1; size !== 0; ) {
    checkInterruption();
    size = sys.read(from, chunk, chunk.length);
    head ??= chunk.toString("latin1", 0, Math.min(size, 4));
    for (let done = 0; done < size; ) done += sys.writeMemory(to, chunk.subarray(done), size - done);
  }
  return head === "\x7fELF";
}
