// Runs one of the host's programs: ldd, or a tool of the JDK.
import { type Bytes, quote } from "../bytes";
import * as sys from "../linux/calls";
import { SIGNALS } from "../linux/constants";
import { closing, pipe, readSome } from "../linux/files";
import { failure } from "./failures";
import { checkInterruption } from "./interruption";

export interface Outcome {
  readonly succeeded: boolean;
  /** Standard output and error together. */
  readonly output: Bytes;
}

export function runHelper(command: readonly [Bytes, ...Bytes[]], environment: readonly Bytes[]): Outcome {
  const [readEnd, writeEnd] = pipe();
  const pid = closing(writeEnd, () => spawnInto(writeEnd, command, environment));
  const status = new Int32Array(1);
  let output: Bytes;
  try {
    output = closing(readEnd, collect);
  } catch (error) {
    sys.kill(pid, SIGNALS.SIGKILL);
    throw error;
  } finally {
    sys.wait4(pid, status, [], null);
  }
  const [lackOfSpace] = /No space left on device|Disk quota exceeded|File too large/.exec(output) ?? [];
  if (lackOfSpace) throw failure("diskFull", `${quote(command[0])} failed: ${lackOfSpace}`);
  return { succeeded: status[0] === 0, output };
}

/** The child inherits the streams, so this process's own lead to `fd` for the length of the spawn. */
function spawnInto(fd: number, command: readonly [Bytes, ...Bytes[]], environment: readonly Bytes[]): number {
  const saved = [1, 2].map((stream) => [stream, sys.fcntl(stream, "F_DUPFD_CLOEXEC", 3)] as const);
  const pid = new Int32Array(1);
  try {
    for (const [stream] of saved) sys.dup2(fd, stream);
    sys.posixSpawn(pid, command[0], null, null, command, environment);
  } finally {
    for (const [stream, copy] of saved) closing(copy, () => sys.dup2(copy, stream));
  }
  return pid[0] as number;
}

function collect(fd: number): Bytes {
  let all = "";
  for (;;) {
    checkInterruption(fd);
    const chunk = readSome(fd);
    if (chunk === "") return all;
    all += chunk;
  }
}
