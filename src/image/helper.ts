// Runs one of the host's programs: a dynamic loader, a package manager, a JDK tool, or jbox-run.
import { type Bytes, quote } from "../bytes";
import * as sys from "../linux/calls";
import { SIGNALS } from "../linux/constants";
import { environment } from "../linux/environment";
import { closing, pipe, readSome } from "../linux/files";
import { type Ending, exitStatus, reap } from "../linux/processes";
import { ImageFailure } from "./failures";
import { checkInterruption } from "./interruption";

export interface Outcome {
  /** The exit status, or 128 + N after a signal. */
  readonly status: number;
  /** Standard output and error together. */
  readonly output: Bytes;
}

type Command = readonly [Bytes, ...Bytes[]];

const JAVA_OPTIONS = /^(JAVA_TOOL_OPTIONS|JDK_JAVA_OPTIONS|_JAVA_OPTIONS|(IBM|OPENJ9)_JAVA_OPTIONS)=/;
/** A login node may need these for any JVM to start. Any other option could write to one of the user's files. */
const SIZE_OPTIONS = /(?<=^|\s)-X(m[sx]|ss|X:\w+(Size|Count|Threads|Percentage)=)[\w.]+(?=\s|$)/g;
/** A posix_spawnattr_t with the flag POSIX_SPAWN_SETSIGMASK and an empty mask, so that a helper blocks no signal. */
const UNBLOCKED = new Int16Array(168).fill(8, 0, 1);

export function runJavaTool(command: Command): Outcome {
  const variables = environment().map((each) => {
    const [name] = JAVA_OPTIONS.exec(each) ?? [];
    return name ? name + (each.slice(name.length).match(SIZE_OPTIONS) ?? []).join(" ") : each;
  });
  const outcome = runHelper(command, variables);
  const [lackOfSpace] = /No space left on device|Disk quota exceeded|File too large/.exec(outcome.output) ?? [];
  if (lackOfSpace) throw new ImageFailure("diskFull", `${quote(command[0])} failed: ${lackOfSpace}`);
  return outcome;
}

/** The start of a helper's output, for a message. */
export function summarize(output: Bytes): Bytes {
  return quote(
    output
      .replace(/^Picked up .*\n/gm, "")
      .trim()
      .slice(0, 400),
  );
}

export function runHelper(command: Command, variables: readonly Bytes[], path = command[0]): Outcome {
  const [readEnd, writeEnd] = pipe();
  const pid = closing(writeEnd, () => spawnInto(writeEnd, path, command, variables));
  try {
    const output = closing(readEnd, collect);
    return { status: exitStatus(reap(pid) as Ending), output };
  } catch (error) {
    // jbox-run has a temporary directory to remove.
    sys.kill(pid, command[0] === "jbox-run" ? SIGNALS.SIGTERM : SIGNALS.SIGKILL);
    reap(pid);
    throw error;
  }
}

/** The child inherits the streams, so this process redirects its own to `fd` during the spawn. */
function spawnInto(fd: number, path: Bytes, command: Command, variables: readonly Bytes[]): number {
  const saved = [1, 2].map((stream) => [stream, sys.fcntl(stream, "F_DUPFD_CLOEXEC", 3)] as const);
  const pid = new Int32Array(1);
  try {
    for (const [stream] of saved) sys.dup2(fd, stream);
    sys.posixSpawn(pid, path, null, UNBLOCKED, command, variables);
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
