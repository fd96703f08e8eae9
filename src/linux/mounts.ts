// What the kernel says about mounts.
import type { Bytes } from "../bytes";
import { SystemError } from "../errno";
import * as sys from "./calls";
import type { Constant } from "./constants";
import { closing, open, readFile, stat } from "./files";
import { SHAPES, Struct } from "./structures";

export interface MountEntry {
  readonly id: number;
  readonly parentId: number;
  readonly device: string;
  /** The directory of the file system that is mounted: not "/" for most bind mounts. */
  readonly root: Bytes;
  readonly point: Bytes;
  readonly type: Bytes;
  readonly source: Bytes;
  /** The file system's own. */
  readonly options: readonly Bytes[];
}

/** statfs sets this bit if it has filled in f_flags. */
const ST_VALID = 0x20;
const ST_RDONLY = 1;
const TMPFS_MAGIC = 0x01021994;

export function mountTable(): MountEntry[] {
  return readFile("/proc/self/mountinfo").split("\n").slice(0, -1).map(parseMount);
}

export function parseMount(line: Bytes): MountEntry {
  const unescaped = (text: Bytes): Bytes =>
    text.replace(/\\([0-3][0-7]{2})/g, (_, octal) => String.fromCharCode(Number.parseInt(octal, 8)));
  const fields = line.split(" ");
  const [id, parentId, device = "", root = "", point = ""] = fields.slice(0, 5).map(unescaped);
  const [type = "", source = "", options = ""] = fields.slice(fields.indexOf("-") + 1);
  const own = { type: unescaped(type), source: unescaped(source), options: options.split(",").map(unescaped) };
  return { id: Number(id), parentId: Number(parentId), device, root, point, ...own };
}

/** The ID of the mount that holds a file. After pivot_root, `proc` must be a path that the image cannot redirect. */
export function mountIdOf(file: Bytes | number, proc: Bytes = "/proc"): number {
  const fromFdinfo = (fd: number): number => {
    const [, id] = /^mnt_id:\t(\d+)$/m.exec(readFile(`${proc}/self/fdinfo/${fd}`)) ?? [];
    if (id === undefined) throw new SystemError("ENODATA", () => "the kernel reports no mount ID", "statx");
    return Number(id);
  };
  return (
    stat(file).mountId ?? (typeof file === "number" ? fromFdinfo(file) : closing(open(file, ["O_PATH"]), fromFdinfo))
  );
}

export function findMount(id: number): MountEntry | undefined {
  return mountTable().find((mount) => mount.id === id);
}

/** The flags of the mount that holds `path`, which a user namespace is not allowed to change. */
export function lockedFlags(path: Bytes): { restrictions: Constant[]; atime: Constant[] } {
  const found = new Struct(SHAPES.statfs);
  sys.statfs(path, found.memory);
  if (!(found.get("f_flags") & ST_VALID)) return { restrictions: [], atime: [] };
  const set = (bits: Partial<Record<Constant, number>>): Constant[] =>
    (Object.keys(bits) as Constant[]).filter((name) => found.get("f_flags") & (bits[name] ?? 0));
  const [updates = "MS_STRICTATIME"] = set({ MS_NOATIME: 0x400, MS_RELATIME: 0x1000 });
  return {
    restrictions: set({ MS_NOSUID: 2, MS_NODEV: 4, MS_NOEXEC: 8, MS_NOSYMFOLLOW: 0x2000 }),
    atime: [updates, ...set({ MS_NODIRATIME: 0x800 })],
  };
}

export function isReadOnlyMount(path: Bytes): boolean {
  const found = new Struct(SHAPES.statfs);
  sys.statfs(path, found.memory);
  return (found.get("f_flags") & ST_RDONLY) !== 0;
}

export interface Space {
  readonly isTmpfs: boolean;
  readonly isFull: boolean;
  /** Infinity if there is no limit. */
  readonly freeInodes: number;
  /** These two are in use. */
  readonly bytes: number;
  readonly inodes: number;
}

/** How full the file system that holds `path` is. One that has no limit reports no blocks, or no inodes. */
export function spaceOf(path: Bytes): Space {
  const found = new Struct(SHAPES.statfs);
  sys.statfs(path, found.memory);
  const blocks = found.get("f_blocks");
  const freeBlocks = found.get("f_bavail");
  const inodes = found.get("f_files");
  const freeInodes = found.get("f_ffree");
  return {
    isTmpfs: found.get("f_type") === TMPFS_MAGIC,
    isFull: (blocks > 0 && freeBlocks === 0) || (inodes > 0 && freeInodes === 0),
    freeInodes: inodes > 0 ? freeInodes : Infinity,
    bytes: (blocks - freeBlocks) * found.get("f_bsize"),
    inodes: inodes - freeInodes,
  };
}
