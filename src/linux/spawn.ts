// Starts a program with posix_spawn, which leaves this process's memory alone.
import type { Bytes } from "../bytes";
import * as sys from "./calls";
import { CONSTANTS, type Constant } from "./constants";
import { closing, pipe, readSome } from "./files";
import { exitStatus, reap } from "./processes";

export interface Outcome {
  /** The exit status, or 128 + N after a signal. */
  readonly status: number;
  /** Standard output and error together. */
  readonly output: Bytes;
}

/** glibc's posix_spawnattr_t starts with the flags, a process group, and the set for POSIX_SPAWN_SETSIGDEF. */
const ATTRIBUTES_SIZE = 336;
const DEFAULTED_SIGNALS_AT = 8;

/** The child blocks no signal. With POSIX_SPAWN_SETSIGDEF it ignores none either, not even glibc's own two. */
export function spawn(path: Bytes, argv: readonly Bytes[], variables: readonly Bytes[], ...flags: Constant[]): number {
  const pid = Buffer.alloc(4);
  const attributes = Buffer.alloc(ATTRIBUTES_SIZE);
  attributes.writeUInt16LE(
    flags.reduce((bits: number, name) => bits | CONSTANTS[name], CONSTANTS.POSIX_SPAWN_SETSIGMASK),
  );
  attributes.fill(0xff, DEFAULTED_SIGNALS_AT, DEFAULTED_SIGNALS_AT + 8);
  sys.posixSpawn(pid, path, null, attributes, argv, variables);
  return pid.readInt32LE();
}

/** Runs a program to its end. `beforeRead` may throw, and the program then gets `signal`. */
export function capture(
  path: Bytes,
  argv: readonly Bytes[],
  variables: readonly Bytes[],
  beforeRead?: (fd: number) => void,
  signal: number = CONSTANTS.SIGKILL,
): Outcome {
  const [readEnd, writeEnd] = pipe();
  const pid = closing(writeEnd, () => withOutput(writeEnd, () => spawn(path, argv, variables)));
  let output = "";
  try {
    closing(readEnd, () => {
      for (let chunk: Bytes | undefined; chunk !== ""; output += chunk) {
        beforeRead?.(readEnd);
        chunk = readSome(readEnd);
      }
    });
  } catch (error) {
    sys.kill(pid, signal);
    reap(pid);
    throw error;
  }
  return { status: exitStatus(reap(pid)), output };
}

/** A child inherits the streams, so this process redirects its own meanwhile. */
function withOutput(fd: number, start: () => number): number {
  const saved = [1, 2].map((stream) => [stream, sys.fcntl(stream, "F_DUPFD_CLOEXEC", 3)] as const);
  try {
    for (const [stream] of saved) sys.dup2(fd, stream);
    return start();
  } finally {
    for (const [stream, copy] of saved) closing(copy, () => sys.dup2(copy, stream));
  }
}
