// Reads from a program's file what the kernel reads to start it.
import type { Bytes } from "../bytes";
import { ARCH } from "./arch";
import { attempt } from "./ffi";
import { closing, type FileStatus, open, PATH_ERRNOS, readAt, stat } from "./files";

export interface Executable {
  readonly format: "elf" | "script" | "unknown";
  readonly elfMachine?: number;
  /** The file that the kernel runs in its turn: the dynamic loader, or the program after `#!`. */
  readonly interpreter?: Bytes | undefined;
}

export interface StartedFile extends Partial<Executable> {
  readonly path: Bytes;
  /** Undefined if there is no such file. */
  readonly status: FileStatus | undefined;
}

/** More than the kernel follows. */
const MAX_INTERPRETERS = 8;
const PT_LOAD = 1;
const PT_DYNAMIC = 2;
const PT_INTERP = 3;
const DT_NULL = 0;
const DT_DEPAUDIT = 0x6ffffefb;
const DT_AUDIT = 0x6ffffefc;
const LARGEST_PAGE = ARCH.name === "arm64" ? 65536 : 4096;
/** Byte offsets of e_phoff and e_phnum in the file's header, and of the fields of a Segment in a program header. */
const ELF32 = { word: 4, table: 28, count: 44, entrySize: 32, offset: 4, address: 8, size: 16, memorySize: 20 };
const ELF64 = { word: 8, table: 32, count: 56, entrySize: 56, offset: 8, address: 16, size: 32, memorySize: 40 };

type Segment = Readonly<Record<"type" | "offset" | "address" | "size" | "memorySize", number>>;

/** The files that an execve of `command` would load: the command, its interpreter, that one's interpreter. */
export function startedFiles(command: Bytes): StartedFile[] {
  const files: StartedFile[] = [];
  for (let next: Bytes | undefined = command; next !== undefined && files.length <= MAX_INTERPRETERS; ) {
    const path: Bytes = next;
    const status = attempt(() => stat(path), ...PATH_ERRNOS);
    // EACCES: another user's file can be executable and yet unreadable. EINVAL: its header holds a wild offset.
    const executable = status?.type === "file" ? attempt(() => inspectExecutable(path), "EACCES", "EINVAL") : undefined;
    files.push({ path, status, ...executable });
    next = executable?.interpreter;
  }
  return files;
}

export function inspectExecutable(path: Bytes): Executable {
  return closing(open(path, ["O_RDONLY", "O_NONBLOCK", "O_NOCTTY"]), (fd) => {
    const head = readAt(fd, 0, 256);
    if (head.startsWith("#!")) return { format: "script", interpreter: /^#![ \t]*([^ \t\n\0]+)/.exec(head)?.[1] };
    if (!head.startsWith("\x7fELF")) return { format: "unknown" };
    const elfMachine = littleEndian(head, 18, 2);
    // The kernel goes by the machine and ignores the class byte, so a file cannot be read two ways.
    const layout = elfMachine === ARCH.elfMachine || head[4] === "\x02" ? ELF64 : ELF32;
    return { format: "elf", elfMachine, interpreter: elfLoader(fd, head, layout) };
  });
}

function elfLoader(fd: number, head: Bytes, layout: typeof ELF64): Bytes | undefined {
  const found = segments(fd, head, layout).find(({ type }) => type === PT_INTERP);
  // A file of debug symbols keeps the header but not the path. The kernel refuses to execute such a file.
  return found?.size ? readAt(fd, found.offset, 4096).split("\0", 1)[0] : undefined;
}

/**
 * What a native ELF file asks of the dynamic loader. glibc's loader runs a file's audit library even when it only lists
 * the libraries. A dynamic section that the loader might read in another way counts as naming one.
 */
export function linkingOf(path: Bytes): "static" | "dynamic" | "audited" {
  return closing(open(path, ["O_RDONLY", "O_NONBLOCK", "O_NOCTTY"]), (fd) => {
    const all = segments(fd, readAt(fd, 0, 64), ELF64);
    const [dynamic, another] = all.filter(({ type }) => type === PT_DYNAMIC);
    if (!dynamic?.size) return "static";
    const start = dynamic.address;
    const end = dynamic.address + dynamic.size;
    const sharesPage = ({ address, size, memorySize }: Segment): boolean =>
      Math.floor(address / LARGEST_PAGE) * LARGEST_PAGE < end &&
      Math.ceil((address + Math.max(size, memorySize)) / LARGEST_PAGE) * LARGEST_PAGE > start;
    const [holder, second] = all.filter((each) => each.type === PT_LOAD && sharesPage(each));
    if (another || second || !holder || start < holder.address || end > holder.address + holder.size) return "audited";
    const table = readAt(fd, holder.offset + start - holder.address, Math.min(dynamic.size, 65536));
    const tags = Array.from({ length: table.length >> 4 }, (_, index) => littleEndian(table, 16 * index, 8));
    return tags.find((tag) => tag === DT_NULL || tag === DT_AUDIT || tag === DT_DEPAUDIT) === DT_NULL
      ? "dynamic"
      : "audited";
  });
}

function segments(fd: number, head: Bytes, layout: typeof ELF64): Segment[] {
  const { word, entrySize } = layout;
  const table = readAt(fd, littleEndian(head, layout.table, word), littleEndian(head, layout.count, 2) * entrySize);
  return Array.from({ length: Math.ceil(table.length / entrySize) }, (_, index) => {
    const field = (at: number, size = word): number => littleEndian(table, index * entrySize + at, size);
    const offset = field(layout.offset);
    const address = field(layout.address);
    return { type: field(0, 4), offset, address, size: field(layout.size), memorySize: field(layout.memorySize) };
  });
}

function littleEndian(bytes: Bytes, offset: number, size: number): number {
  let sum = 0;
  for (let at = Math.min(offset + size, bytes.length) - 1; at >= offset; at--) sum = sum * 256 + bytes.charCodeAt(at);
  return sum;
}
