// Makes a path of the host's mean the same in the image. Scripts, manifests and RPATHs name such paths, often by links.
import type { Bytes } from "../bytes";
import { attempt } from "../linux/ffi";
import { LEADS_NOWHERE, listDirectory, lstat, readLink, realPath, stat } from "../linux/files";
import { isWithin, join, split } from "../path";
import { Image, JAVA } from "./image";
import { modeOfCopy } from "./modes";
import { ifReadable } from "./walk";

/** Every sandbox has these of its own. */
export const OF_KERNEL = /^\/(proc|sys|dev)(\/|$)/;

export class Mirror extends Image {
  /** The runtime's directory on the host. */
  javaHome = JAVA;
  /** The real path of each directory and link that has been walked. */
  private readonly walked = new Map<Bytes, Bytes>([["/", "/"]]);
  /** The directories whose contents were asked for, and those that only a link leads to. */
  private readonly filled = new Set<Bytes>();
  private readonly linked = new Set<Bytes>();

  /** Makes each link and directory on the way again, and copies a file at the end. The path has to exist. */
  bring(path: Bytes): void {
    const real = this.walk(path);
    // The image has a directory of its own in some places where a host has a link, such as /usr/lib64.
    if (real !== path && !this.has(path) && this.has(real)) this.link(path, real);
  }

  /** For a path from a directory or a package's list, which may be missing or dangle. True for a real directory. */
  bringEntry(path: Bytes): boolean {
    const { type } = attempt(() => lstat(path), ...LEADS_NOWHERE) ?? {};
    const real = type === "link" ? attempt(() => realPath(path), ...LEADS_NOWHERE) : path;
    if (type === undefined || OF_KERNEL.test(path)) return false;
    if (type === "link" && real && stat(real).type === "directory" && !this.has(path)) this.linked.add(real);
    if (real === undefined || OF_KERNEL.test(real)) this.link(path, targetOf(path, this.walk(split(path)[0])));
    else ifReadable(path, () => this.bring(path));
    if (type === "directory") this.filled.add(this.walk(path));
    return type === "directory";
  }

  bringTree(directory: Bytes, isWanted: (path: Bytes) => boolean = () => true): void {
    const visit = (parent: Bytes): void => {
      for (const path of listDirectory(parent).map((name) => `${parent}/${name}`)) {
        if (isWanted(path) && this.bringEntry(path) && this.resolve(path) !== JAVA) ifReadable(path, () => visit(path));
      }
    };
    this.bring(directory);
    const top = realPath(directory);
    this.filled.add(top);
    visit(top);
  }

  /** The host's directories that links of the image lead to, and whose contents the image lacks. */
  unfilledDirectories(): Bytes[] {
    const isUnfilled = (path: Bytes): boolean => !this.filled.has(path) && !isWithin(this.resolve(path), JAVA);
    return [...this.linked].filter((path) => path !== "/" && !OF_KERNEL.test(path) && isUnfilled(path));
  }

  /** Returns the real path on the host. */
  private walk(path: Bytes): Bytes {
    const known = this.walked.get(path);
    if (known) return known;
    const [above, name] = split(path);
    const parent = name === "" ? "/" : this.walk(above);
    const here = name === ".." ? split(parent)[0] : join(parent, name);
    if (OF_KERNEL.test(here)) return realPath(here);
    const { type } = lstat(here);
    const target = type === "link" ? targetOf(here, parent) : undefined;
    const real = target ? this.walk(target) : here;
    // A path into another Java, for which the image's stands in, must not mix that Java's files into it.
    if (isWithin(parent, this.javaHome) || isWithin(parent, JAVA) || !isWithin(this.resolve(parent), JAVA)) {
      if (target) this.link(here, this.firstStop(target));
      if (type === "directory") this.makeDirectory(here, modeOfCopy(here));
      if (type === "file") this.copy(here);
    }
    if (type !== "file") this.walked.set(path, real);
    return real;
  }

  /** A link leads to the next link of its chain, as it does on the host. */
  private firstStop(target: Bytes): Bytes {
    const [above, name] = split(target);
    return join(this.walk(above), name);
  }
}

function targetOf(link: Bytes, directory: Bytes): Bytes {
  const target = readLink(link);
  return join(target.startsWith("/") ? "" : directory, target);
}
