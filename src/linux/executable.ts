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
const PT_INTERP = 3;
/** Byte offsets of e_phoff and e_phnum in the file's header, and of p_offset and p_filesz in a program header. */
const ELF32 = { word: 4, table: 28, count: 44, entrySize: 32, offset: 4, size: 16 };
const ELF64 = { word: 8, table: 32, count: 56, entrySize: 56, offset: 8, size: 32 };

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
  const size = littleEndian(head, layout.count, 2) * layout.entrySize;
  const table = readAt(fd, littleEndian(head, layout.table, layout.word), size);
  for (let at = 0; at < table.length; at += layout.entrySize) {
    if (littleEndian(table, at, 4) !== PT_INTERP) continue;
    // A file of debug symbols keeps the header but not the path. The kernel refuses to execute such a file.
    if (littleEndian(table, at + layout.size, layout.word) === 0) return undefined;
    return readAt(fd, littleEndian(table, at + layout.offset, layout.word), 4096).split("\0", 1)[0];
  }
  return undefined;
}

function littleEndian(bytes: Bytes, offset: number, size: number): number {
  return [...bytes.slice(offset, offset + size)].reduceRight((sum, byte) => sum * 256 + byte.charCodeAt(0), 0);
}
