// The only module that calls the kernel. A system call's wrapper, errno check and trace line all come from its
// declaration.
import { CString, dlopen, type Pointer, ptr, read, toArrayBuffer } from "bun:ffi";
import type { Bytes } from "../bytes";
import { ERRNOS, type Errno, SystemError } from "../errno";
import { ARCH, type ARM64, type X86_64 } from "./arch";
import { CONSTANTS, nameOf } from "./constants";
import { SHAPES, Struct } from "./structures";

/** A register's value, or memory whose address is passed. */
export type Word = number | NodeJS.TypedArray;

/** How one kind of argument goes to C and into the trace. */
export interface Parameter<Value> {
  encode(value: Value): Word;
  show(value: Value): Bytes;
  /** Takes the place of `show` in an error message, for a value that may hold a secret. */
  showMasked?(value: Value): Bytes;
}

/** The kernel takes six at most, and a declaration with more does not compile. */
type Arguments = [unknown?, unknown?, unknown?, unknown?, unknown?, unknown?];

// A call's number and six arguments. C ignores the ones that it does not take.
const CALL = { args: ["i64", "i64", "i64", "i64", "i64", "i64", "i64"], returns: "i32" } as const;
// All at once, so that nothing is looked up after the pivot. Unless this is a literal, the compiler keeps 13 MB more.
// biome-ignore format: a table
const libc = dlopen("libc.so.6", {
  syscall: CALL, __errno_location: { returns: "ptr" }, strerror: { args: ["i32"], returns: "ptr" },
  getpwuid: { args: ["u32"], returns: "ptr" }, getgrgid: { args: ["u32"], returns: "ptr" },
  getaddrinfo: CALL, freeaddrinfo: CALL, gai_strerror: { args: ["i32"], returns: "ptr" },
  getpagesize: CALL, posix_spawn: CALL, vfork: CALL, lseek: { args: ["i64", "i64", "i64"], returns: "i64" },
  // arm64 lacks these system calls.
  access: CALL, chmod: CALL, chown: CALL, creat: CALL, dup2: CALL, mkdir: CALL, poll: CALL, readlink: CALL, symlink: CALL,
}).symbols;
/** A call that each architecture has a number for, or that libc makes for it. Declaring any other does not compile. */
type CallName = (keyof typeof X86_64.syscalls & keyof typeof ARM64.syscalls) | keyof typeof libc;
const errnoAddress = libc.__errno_location() as Pointer;
/** Holds a call's buffers, which the collector could free once only their addresses are in use. */
const inFlight: Word[][] = [[]];
let debugFd: number | undefined;

export function declare<Values extends Arguments>(
  name: CallName,
  ...parameters: { [Index in keyof Values]: Parameter<Values[Index]> }
): (...values: Values) => number {
  const kinds = parameters as Parameter<unknown>[];
  const show = (values: Values, isMasked = false): Bytes => {
    const shown = kinds.map((each, index) =>
      (isMasked && each.showMasked ? each.showMasked : each.show)(values[index]),
    );
    return `${name}(${shown.join(", ")})`;
  };
  return (...values) => {
    if (debugFd !== undefined && !print(debugFd, `${show(values)}\n`)) debugFd = undefined;
    const words = kinds.map((each, index) => each.encode(values[index]));
    const result = invoke(name, words);
    if (result < 0) throw failed(-result, name, () => show(values, true));
    return result;
  };
}

/** The action's result, or undefined if a call fails with one of these errnos. */
export function attempt<Result>(action: () => Result, ...tolerated: [Errno, ...Errno[]]): Result | undefined {
  try {
    return action();
  } catch (error) {
    if (error instanceof SystemError && tolerated.some((errno) => errno === error.errno)) return undefined;
    throw error;
  }
}

/** The action's result, or undefined if a call fails for any reason. No guard may depend on the answer. */
export function bestEffort<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch (error) {
    if (error instanceof SystemError) return undefined;
    throw error;
  }
}

/** False if a call fails for any reason. */
export function succeeds(action: () => unknown): boolean {
  return bestEffort(() => ({ result: action() })) !== undefined;
}

/** Whether a call fails with one of these errnos. Any other failure is thrown. */
export function failsWith(action: () => unknown, ...tolerated: [Errno, ...Errno[]]): boolean {
  return attempt(() => ({ result: action() }), ...tolerated) === undefined;
}

export function debugTo(fd: number): void {
  debugFd = fd;
}

/**
 * Writes a message or a trace line, without tracing that write. False if the reader has gone, which must not end the
 * run.
 */
export function print(fd: number, text: Bytes): boolean {
  for (let rest = Buffer.from(text, "latin1"); rest.length > 0; ) {
    const written = invoke("write", [fd, rest, rest.length]);
    if (written >= 0) rest = rest.subarray(written);
    else if (written !== -ERRNOS.EAGAIN) return false;
    else invoke("poll", [new Struct(SHAPES.pollfd).set("fd", fd).set("events", CONSTANTS.POLLOUT).memory, 1, -1]);
  }
  return true;
}

export function address(word: Word): number {
  if (typeof word === "number") return word;
  return word.length === 0 ? 0 : ptr(word);
}

/** A string field, by its offset, of the struct passwd or the struct group that the host's name service has for an ID. */
export function lookUpAccount(call: "getpwuid" | "getgrgid", id: number, offset: number): Bytes | undefined {
  const entry = libc[call](id);
  const text = entry && (read.ptr(entry, offset) as Pointer);
  if (!text) return undefined;
  let bytes = "";
  while (read.u8(text, bytes.length) !== 0) bytes += String.fromCharCode(read.u8(text, bytes.length));
  return bytes;
}

/** Asks the host's resolver, and may block. Returns a struct sockaddr for each address, best first, or else the reason. */
export function lookUpHost(name: Bytes, port: number, flags: number): Bytes[] | string {
  const { addrinfo } = SHAPES;
  const hints = new Struct(addrinfo).set("ai_flags", flags).set("ai_socktype", CONSTANTS.SOCK_STREAM).memory;
  const list = new BigUint64Array(1);
  const words = [Buffer.from(`${name}\0`, "latin1"), Buffer.from(`${port}\0`), hints, list];
  inFlight[0] = words;
  const error = libc.getaddrinfo(at(words, 0), at(words, 1), at(words, 2), at(words, 3), 0, 0, 0);
  if (error !== 0) return String(new CString(libc.gai_strerror(error) as Pointer));
  const view = (start: number, size: number): Buffer => Buffer.from(toArrayBuffer(start as Pointer, 0, size));
  const addresses: Bytes[] = [];
  for (let next = Number(list[0]); next !== 0; ) {
    const entry = new Struct(addrinfo, view(next, addrinfo.size));
    addresses.push(view(entry.get("ai_addr"), entry.get("ai_addrlen")).toString("latin1"));
    next = entry.get("ai_next");
  }
  libc.freeaddrinfo(Number(list[0]), 0, 0, 0, 0, 0, 0);
  return addresses;
}

export function overwriteMemory(at: number, content: Bytes): void {
  Buffer.from(toArrayBuffer(at as Pointer, 0, content.length)).write(content, "latin1");
}

function at(words: Word[], index: number): number {
  return address(words[index] ?? 0);
}

/** The call's result, or minus its errno. Unlike a declared call, it allocates nothing and is not traced. */
export function invoke(name: CallName, words: Word[]): number {
  const number = ARCH.syscalls[name];
  inFlight[0] = words;
  const result =
    number === undefined
      ? Number(
          libc[name as "vfork"](at(words, 0), at(words, 1), at(words, 2), at(words, 3), at(words, 4), at(words, 5), 0),
        )
      : libc.syscall(number, at(words, 0), at(words, 1), at(words, 2), at(words, 3), at(words, 4), at(words, 5));
  const errno = result < 0 ? read.i32(errnoAddress) : 0;
  if (errno === ERRNOS.EINTR) return invoke(name, words);
  if (name === "posix_spawn") return -result; // it returns its errno instead of setting it
  return result < 0 ? -errno : result;
}

function failed(code: number, name: string, call: () => Bytes): SystemError {
  const errno = nameOf(ERRNOS, code);
  const label = errno ?? `errno ${code}`;
  const meaning = (): Bytes => `${label} (${new CString(libc.strerror(code) as Pointer)})`;
  return new SystemError(errno, () => `${call()} failed: ${meaning()}`, name);
}
