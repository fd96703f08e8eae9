// The few functions of node:path that jbox needs, without its start-up cost.
import type { Bytes } from "./bytes";

export function components(path: Bytes): Bytes[] {
  return path.split("/").filter((name) => name !== "" && name !== ".");
}

export function join(...paths: Bytes[]): Bytes {
  return `/${paths.flatMap(components).join("/")}`;
}

/** An absolute path's directory and last name. */
export function split(path: Bytes): [parent: Bytes, name: Bytes] {
  const names = components(path);
  const name = names.pop() ?? "";
  return [join(...names), name];
}

/** Whether `path` is `directory` or is below it. Both must be free of symlinks and `..`. */
export function isWithin(path: Bytes, directory: Bytes): boolean {
  return path === directory || directory === "/" || path.startsWith(`${directory}/`);
}

/** Each directory on the way from the root to `path`, and then `path` itself. */
export function pathAndAncestors(path: Bytes): Bytes[] {
  return components(path).map((_, index, names) => join(...names.slice(0, index + 1)));
}

/** A name for a temporary file. Whoever uses it has to create the file exclusively. */
export function randomName(prefix: string): Bytes {
  return `${prefix}-${Math.random().toString(36).slice(2, 12)}`;
}

/** As in the kernel. */
export const MAX_SYMLINKS = 40;

/**
 * Follows symlinks in any tree. `targetOf` sees each entry on the way, parents first, and gives a symlink's target. The
 * result has no `..`, and need not exist.
 */
export function resolveWith(path: Bytes, targetOf: (path: Bytes, isLast: boolean) => Bytes | undefined): Bytes {
  const pending = components(path);
  let trail: Bytes[] = [];
  let symlinks = 0;
  for (let name = pending.shift(); name !== undefined; name = pending.shift()) {
    if (name === "..") {
      trail.pop();
      continue;
    }
    const next = `${trail.at(-1) ?? ""}/${name}`;
    const target = symlinks > MAX_SYMLINKS ? undefined : targetOf(next, pending.length === 0);
    if (target === undefined) {
      trail.push(next);
    } else {
      symlinks++;
      if (target.startsWith("/")) trail = [];
      pending.unshift(...components(target));
    }
  }
  return trail.at(-1) ?? "/";
}
