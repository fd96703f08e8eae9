// Adds entries of one origin to the plan. Scripts, manifests and RPATHs name the host's paths, often through symlinks,
// so a path that is mirrored means the same in the image as on the host.
import type { Bytes } from "../../bytes";
import { attempt } from "../../linux/ffi";
import { checkReadable, listDirectory, lstat, PATH_ERRNOS, realPath, stat } from "../../linux/files";
import { isWithin, join, resolveWith, split } from "../../path";
import { modeOfCopy } from "../inspect/modes";
import { entersKernel, ifReadable, KERNEL_PATH, targetOf } from "../inspect/walk";
import { checkInterruption } from "../interruption";
import { type ImagePlan, JAVA, type Origin } from "./plan";

export class Mirror {
  /** Each directory and symlink that has been added, with a symlink's target. */
  private readonly visited = new Map<Bytes, Bytes | undefined>();

  constructor(
    readonly plan: ImagePlan,
    private readonly origin: Origin,
  ) {}

  directory(path: Bytes, mode = 0o755): void {
    this.plan.add(path, this.origin, () => ({ kind: "directory", mode }));
  }

  text(path: Bytes, text: Bytes, mode = 0o644): void {
    this.plan.add(path, this.origin, () => ({ kind: "text", text, mode }));
  }

  /** `target` is absolute. */
  symlink(path: Bytes, target: Bytes): void {
    this.plan.add(path, this.origin, () => ({ kind: "symlink", target }));
  }

  /** The file or the empty directory that `source` leads to, at `path`. */
  copy(source: Bytes, path = source): void {
    this.copyReal(realPath(source), path);
  }

  /** Mirrors each symlink and directory on the way, and a file at the end. The path has to exist. */
  bring(path: Bytes): void {
    const real = this.walk(path);
    // The image has a directory of its own in some places where a host has a symlink, such as /usr/lib64.
    if (real !== path && !this.plan.has(path) && this.plan.has(real)) this.symlink(path, real);
  }

  /** For a path from a directory or a package's list, which may be missing or dangle. True for a real directory. */
  bringEntry(path: Bytes): boolean {
    const { type } = attempt(() => lstat(path), ...PATH_ERRNOS) ?? {};
    if (type === undefined || KERNEL_PATH.test(path)) return false;
    const isLoose = type === "link" && (entersKernel(path) || !attempt(() => stat(path), ...PATH_ERRNOS));
    if (isLoose) this.symlink(path, targetOf(path, this.walk(split(path)[0])));
    else ifReadable(path, () => this.bring(path));
    return type === "directory";
  }

  bringTree(directory: Bytes, isWanted: (path: Bytes) => boolean = () => true): void {
    const visit = (parent: Bytes): void => {
      checkInterruption();
      for (const path of listDirectory(parent)
        .map((name) => `${parent}/${name}`)
        .filter(isWanted)) {
        if (this.bringEntry(path) && this.plan.resolve(path) !== JAVA) ifReadable(path, () => visit(path));
      }
    };
    this.bring(directory);
    visit(realPath(directory));
  }

  private copyReal(source: Bytes, path: Bytes, status = stat(source)): void {
    this.plan.add(path, this.origin, () => {
      const mode = modeOfCopy(source, status);
      if (status.type === "directory") return { kind: "directory", mode, modified: status.modified };
      checkReadable(source);
      return { kind: "copy", source, mode };
    });
  }

  /** Returns the real path on the host. */
  private walk(path: Bytes): Bytes {
    return resolveWith(path, (here) => (this.visited.has(here) ? this.visited.get(here) : this.visit(here)));
  }

  /** Adds one entry, whose directory is free of symlinks. Returns a symlink's target. */
  private visit(here: Bytes): Bytes | undefined {
    const [parent] = split(here);
    const status = lstat(here);
    const target = status.type === "link" ? targetOf(here, parent) : undefined;
    if (status.type !== "file") this.visited.set(here, target);
    if (KERNEL_PATH.test(here)) return target;
    if (target) this.walk(target);
    // A path into another Java, for which the image's stands in, must not mix that Java's files into it.
    if (isWithin(parent, this.plan.javaHome) || isWithin(parent, JAVA) || !isWithin(this.plan.resolve(parent), JAVA)) {
      // A symlink leads to the next symlink of its chain, as it does on the host.
      if (target) this.symlink(here, join(this.walk(split(target)[0]), split(target)[1]));
      if (status.type === "directory" || status.type === "file") this.copyReal(here, here, status);
    }
    return target;
  }
}
