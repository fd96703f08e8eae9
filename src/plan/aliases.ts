// Works out from the table of mounts by which other names a directory's files can be reached.
import type { Bytes } from "../bytes";
import { bestEffort } from "../linux/ffi";
import { absolute, exists, listDirectory, lstat, realPath } from "../linux/files";
import type { MountEntry } from "../linux/mounts";
import { isWithin, join, pathAndAncestors } from "../path";
import type { HostDirectory } from "./host";

/** A tree of files, by its path on a device or a file server (the store). Without a store, the path is on the host. */
export type Extent = { readonly store?: string; readonly root: Bytes };

/** How the kernel shows a layer that was given as a descriptor. To jbox, such a path means another directory. */
const DESCRIPTOR_PATH = /^\/($|proc\/|dev\/fd\/)/;
const MAX_COMPARED_FILES = 1000;

/**
 * Every name for the files below a directory. It follows bind mounts, FUSE mirrors and overlays to their sources,
 * recursively.
 */
export function extents(
  { path, mountId }: HostDirectory,
  mounts: MountEntry[],
  originsOf: (mount: MountEntry) => Bytes[],
): Extent[] {
  const found: Extent[] = [];
  const seen = new Set<string>();
  const visitPath = (root: Bytes, holds: (mount: MountEntry) => boolean, open: MountEntry[]): void => {
    found.push({ root });
    for (const mount of open) {
      if (holds(mount)) visitMount(mount, root.slice(mount.point.length), open);
      else if (mount.point !== root && isWithin(mount.point, root)) visitMount(mount, "/", open);
    }
  };
  const visitMount = (mount: MountEntry, inner: Bytes, open: MountEntry[]): void => {
    const key = `${mount.id} ${join(inner)}`;
    if (seen.has(key)) return;
    seen.add(key);
    found.push(inStore(mount, inner));
    // Any mount on the way to an origin may have been the top one when this mount was made, except this mount itself.
    for (const origin of originsOf(mount).map((each) => join(each, mount.root, inner))) {
      const others = open.filter((other) => other !== mount);
      visitPath(origin, ({ point }) => isWithin(origin, point), others);
    }
  };
  visitPath(path, ({ id }) => id === mountId, mounts);
  return found;
}

/** The name under which other mounts may show the files at `path` in this mount. */
function inStore({ device, root, type, source, options }: MountEntry, path: Bytes): Extent {
  // A server goes by its address, since it may have several names. Tunnels to different servers differ in the port.
  const server = options.filter((each) => /^(addr=|port=[1-9])/.test(each)).sort();
  // NFS gives every mount of an export one device and the root "/". The real path is in the source, after "server:".
  const exported = source.slice(source.indexOf(":/") + 1);
  if (/^nfs4?$/.test(type)) return { store: `nfs ${server}`, root: join(exported, path) };
  // CIFS gives each mount a device of its own. Its source is "//server/share/directory", and it ignores case.
  const shared = source.replace(/^\/\/[^/]*/, "");
  if (/^(cifs|smb3)$/.test(type)) return { store: `cifs ${server}`, root: join(shared, root, path).toLowerCase() };
  return { store: device, root: join(root, path) };
}

/** The directories that a mount shows: the source of a FUSE mirror such as bindfs, or an overlay's `layers`. */
export function origins({ type, source, options, point, root }: MountEntry, layers: RegExp, image: Bytes): Bytes[] {
  if (/^fuse\b/.test(type) && source.startsWith("/")) return existing([source]);
  if (type !== "overlay") return [];
  const paths = (option: RegExp): Bytes[] =>
    options.filter((each) => option.test(each)).flatMap((each) => layerPaths(each.replace(option, "")));
  // A relative workdir that exists below a directory confirms it as the base. One with ".." would match its siblings
  // too.
  const work = paths(/^workdir=/).filter((each) => !/^\/|\.\./.test(each));
  const isMarked = (base: Bytes): boolean => work.some((each) => exists(`${base}/${each}/work`));
  const isConfirmed = (guess: Bytes): boolean => showsThrough(join(guess, root), point);
  // The kernel shows a relative path as it was typed, so its base has to be guessed.
  const guess = (path: Bytes): Bytes[] => {
    const bases = ["/", absolute("."), ...pathAndAncestors(point), ...pathAndAncestors(image)];
    const below = (some: Bytes[]): Bytes[] => existing(some.map((base) => `${base}/${path}`));
    return [...below(bases.filter(isMarked)), ...below(bases).filter(isConfirmed)];
  };
  return [...new Set(paths(layers))].flatMap((path) =>
    path.startsWith("/")
      ? existing([path]).filter((each) => !DESCRIPTOR_PATH.test(path) || isConfirmed(each))
      : guess(path),
  );
}

/** Whether one of the first files in a layer shows in the overlay, with the same ctime. */
function showsThrough(layer: Bytes, overlay: Bytes): boolean {
  const paths = [""];
  for (const path of paths) {
    const real = bestEffort(() => lstat(layer + path));
    const shown = bestEffort(() => lstat(overlay + path));
    if (!real || real.type !== shown?.type) continue;
    if (real.type !== "directory" && real.changed && real.changed === shown.changed && real.size === shown.size)
      return true;
    const names = (real.type === "directory" && bestEffort(() => listDirectory(layer + path))) || [];
    paths.push(...names.slice(0, MAX_COMPARED_FILES - paths.length).map((name) => `${path}/${name}`));
  }
  return false;
}

/** Whether the kernel shows a layer's path with the mount command's backslashes depends on its version. */
function layerPaths(value: Bytes): Bytes[] {
  const escaped = [value, ...(value.match(/(?:\\.|[^:])+/gs) ?? [])];
  return [value, ...escaped.map((path) => path.replace(/\\(.)/gs, "$1"))];
}

/** A container cannot reach the layers of its own root. */
function existing(paths: Bytes[]): Bytes[] {
  return [...new Set(paths.flatMap((path) => bestEffort(() => realPath(`${path}/`)) ?? []))];
}
