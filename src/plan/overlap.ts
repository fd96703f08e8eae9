// Refuses anything writable that shares files with the image.
import { type Bytes, quote } from "../bytes";
import { Failure } from "../failure";
import { bestEffort } from "../linux/ffi";
import { absolute, exists, realPath } from "../linux/files";
import { type MountEntry, mountTable } from "../linux/mounts";
import { isWithin, join, lineage } from "../path";
import type { Host, HostDirectory } from "./host";

/** A tree of files, by its path in a store: a file system, or a server. With no store, the path is the host's. */
type Extent = { readonly store?: string; readonly root: Bytes };

export function refuseImageOverlap({ image, sandbox, volumes }: Host): void {
  const overlapsImage = overlapTest(image, mountTable());
  if (overlapsImage(sandbox)) {
    throw new Failure("sandboxInImage", `--sandbox-dir ${quote(sandbox.path)} lies in the image ${quote(image.path)}`);
  }
  for (const { request, directory } of volumes) {
    if (request.readOnly || !overlapsImage(directory)) continue;
    const message = `--rw-volume ${quote(directory.path)} would let the program change the image ${quote(image.path)}`;
    throw new Failure("volumeOverlapsImage", message);
  }
}

/** Returns a test for whether a directory shares files with the image. */
export function overlapTest(image: HostDirectory, mounts: MountEntry[]): (directory: HostDirectory) => boolean {
  const ofImage = extents(image, mounts, (mount) => origins(mount, /^(upper|lower|data)dir\+?=/, image.path));
  // A write to an overlay reaches only its upper layer.
  const written = (mount: MountEntry): Bytes[] => origins(mount, /^upperdir=/, image.path);
  return (directory) => extents(directory, mounts, written).some((a) => ofImage.some((b) => overlap(a, b)));
}

/** Every name for the files below a directory. A mount that shows other directories leads on to those, and so forth. */
function extents(
  { path, status }: HostDirectory,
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
    if (seen.size === seen.add(`${mount.id} ${join(inner)}`).size) return;
    found.push(inStore(mount, inner));
    for (const origin of originsOf(mount).map((each) => join(each, mount.root, inner))) {
      // Any mount on the way may have been the top one when this mount was made, but not this mount itself.
      visitPath(
        origin,
        ({ point }) => isWithin(origin, point),
        open.filter((other) => other !== mount),
      );
    }
  };
  visitPath(path, ({ id }) => id === status.mountId, mounts);
  return found;
}

/** The name under which other mounts may show the files at `path` in this mount. */
function inStore({ device, root, type, source, options }: MountEntry, path: Bytes): Extent {
  // A server goes by its address, since it may have several names. Tunnels to different servers differ in the port.
  const server = (): Bytes =>
    options
      .filter((each) => /^(addr=|port=[1-9])/.test(each))
      .sort()
      .join();
  // NFS gives every mount of an export one device and the root "/". The real path is in the source, after "server:".
  if (/^nfs4?$/.test(type))
    return { store: `nfs ${server()}`, root: join(source.slice(source.indexOf(":/") + 1), path) };
  // CIFS gives each mount a device of its own. Its source is "//server/share/directory", and it ignores case.
  const shared = source.replace(/^\/\/[^/]*/, "");
  if (/^(cifs|smb3)$/.test(type)) return { store: `cifs ${server()}`, root: join(shared, root, path).toLowerCase() };
  return { store: device, root: join(root, path) };
}

/** The directories that a mount shows: the source of a FUSE mirror such as bindfs, or an overlay's `layers`. */
function origins({ type, source, options, point }: MountEntry, layers: RegExp, image: Bytes): Bytes[] {
  if (/^fuse\b/.test(type) && source.startsWith("/")) return existing([source]);
  if (type !== "overlay") return [];
  const paths = (option: RegExp): Bytes[] =>
    options.filter((each) => option.test(each)).flatMap((each) => layerPaths(each.replace(option, "")));
  // The kernel shows a relative path as it was typed. The likely bases are those that have the overlay's work directory.
  const work = paths(/^workdir=/);
  const hasWork = (base: Bytes): boolean =>
    work.length === 0 || work.some((each) => exists(`${resolve(base, each)}/work`));
  const bases = (): Bytes[] => ["/", absolute("."), ...lineage(point), ...lineage(image)].filter(hasWork);
  return existing(
    paths(layers).flatMap((each) => (each.startsWith("/") ? [each] : bases().map((base) => resolve(base, each)))),
  );
}

/** Whether the kernel shows a layer's path with the mount command's backslashes depends on its version. */
function layerPaths(value: Bytes): Bytes[] {
  const escaped = [value, ...(value.match(/(?:\\.|[^:])+/gs) ?? [])];
  return [value, ...escaped.map((path) => path.replace(/\\(.)/gs, "$1"))];
}

function resolve(base: Bytes, path: Bytes): Bytes {
  return path.startsWith("/") ? path : `${base}/${path}`;
}

/** A container cannot reach the layers of its own root. */
function existing(paths: Bytes[]): Bytes[] {
  return [...new Set(paths)].flatMap((path) => bestEffort(() => realPath(`${path}/`)) ?? []);
}

function overlap(a: Extent, b: Extent): boolean {
  return a.store === b.store && (isWithin(a.root, b.root) || isWithin(b.root, a.root));
}
