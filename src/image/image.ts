// An image while it is being filled. Its methods take paths as the sandbox will see them.
import { type Bytes, quote } from "../bytes";
import * as sys from "../linux/calls";
import { attempt } from "../linux/ffi";
import { closing, LEADS_NOWHERE, listDirectory, lstat, open, realPath, stat, writeAll } from "../linux/files";
import { components, isWithin, join, lineage, split } from "../path";
import { warn } from "./failures";
import { checkInterruption } from "./interruption";

/** The image has each of these as a link into /usr. */
export const MERGED_INTO_USR = ["bin", "sbin", "lib", "lib64"];
const chunk = Buffer.allocUnsafe(4 << 20);

/** Nothing is ever replaced: the first to claim a path keeps it. Every link is relative, and stays in the image. */
export class Image {
  /** Where `share` has put a file of the host, by the file's identity. */
  private readonly shared = new Map<string, Bytes>();

  constructor(readonly root: Bytes) {}

  onHost(path: Bytes): Bytes {
    return this.root + canonical(path);
  }

  has(path: Bytes): boolean {
    return attempt(() => lstat(this.onHost(path)), "ENOENT") !== undefined;
  }

  makeDirectory(path: Bytes): void {
    if (this.has(path)) return;
    for (const each of lineage(canonical(path))) attempt(() => sys.mkdir(this.root + each, 0o755), "EEXIST");
  }

  write(path: Bytes, content: Bytes): void {
    this.create(path, 0o644, (fd) => writeAll(fd, content));
  }

  link(path: Bytes, target: Bytes): void {
    if (!this.claim(path)) return;
    const up = "../".repeat(components(canonical(path)).length - 1);
    sys.symlink(up + canonical(target).slice(1), this.onHost(path));
  }

  /** Follows links. The copy is never set-user-id, and only its owner may write to it. */
  copy(source: Bytes, path = source): void {
    closing(open(source, ["O_RDONLY"]), (from) => {
      const { mode } = stat(from);
      this.create(path, (mode & 0o055) | (mode & 0o111 ? 0o700 : 0o600), (to) => transfer(from, to));
    });
  }

  /** Copies a file, or links to an earlier copy of it. A hundred names may stand for one BusyBox. */
  share(source: Bytes, path = source): void {
    if (this.has(path)) return;
    const { identity } = stat(source);
    const earlier = this.shared.get(identity);
    if (earlier) this.link(path, earlier);
    else this.copy(source, path);
    this.shared.set(identity, earlier ?? path);
  }

  /** A link within the tree stays a link, one that leads out is followed, and one that dangles is left out. */
  copyTree(source: Bytes, top: Bytes, isWanted: (relative: Bytes) => boolean = () => true): void {
    const tree = realPath(source);
    const visit = (relative: Bytes, above: readonly Bytes[]): void => {
      const [from, to] = [join(tree, relative), join(top, relative)];
      const real = attempt(() => realPath(from), ...LEADS_NOWHERE);
      if (real === undefined || real === this.root) return;
      const { type } = stat(real);
      const isInnerLink = real !== from && isWithin(real, tree) && isWanted(real.slice(tree.length));
      if (isInnerLink) this.link(to, join(top, real.slice(tree.length)));
      else if (type === "file") this.copy(from, to);
      // A link to a directory above itself would never end.
      else if (type === "directory" && !above.some((each) => isWithin(each, real))) {
        this.makeDirectory(to);
        const entries = listDirectory(from).map((name) => `${relative}/${name}`);
        for (const entry of entries.filter(isWanted)) ifReadable(tree + entry, () => visit(entry, [...above, real]));
      }
    };
    visit("", []);
  }

  private create(path: Bytes, mode: number, fill: (fd: number) => void): void {
    if (this.claim(path)) closing(open(this.onHost(path), ["O_WRONLY", "O_CREAT", "O_NOFOLLOW"], mode), fill);
  }

  /** True if the path is free. Its directory then exists. */
  private claim(path: Bytes): boolean {
    if (this.has(path)) return false;
    this.makeDirectory(split(canonical(path))[0]);
    return true;
  }
}

/** Without `..`, and without the links into /usr. */
function canonical(path: Bytes): Bytes {
  const names: Bytes[] = [];
  for (const name of components(path)) {
    if (name === "..") names.pop();
    else names.push(name);
  }
  return join(MERGED_INTO_USR.includes(names[0] ?? "") ? "usr" : "", ...names);
}

function transfer(from: number, to: number): void {
  for (let size = -1; size !== 0; ) {
    checkInterruption();
    size = sys.read(from, chunk, chunk.length);
    for (let done = 0; done < size; ) done += sys.writeMemory(to, chunk.subarray(done), size - done);
  }
}

/** What the user may not read is of no use to the user's Java on the host either. */
function ifReadable(path: Bytes, copy: () => void): void {
  if (attempt(() => copy() ?? true, "EACCES") === undefined)
    warn(`you may not read ${quote(path)}, so the image lacks it`);
}
