// Chooses how the program gets each of the caller's descriptors.
import { Failure } from "../../failure";
import type { Sandbox } from "../../launcher/start";
import { accessMode, shareOffset, terminalPath } from "../../linux/descriptors";
import { bestEffort } from "../../linux/ffi";
import { stat } from "../../linux/files";
import { changeMask } from "../../linux/signals";
import type { Watch, Watcher } from "../../linux/watch";
import type { PassedStreams } from "../../setup";
import type { StopReason } from "../limits/verdict";
import type { Options } from "../options/options";
import { passOn } from "./direct";
import { relayInput } from "./input";
import { RelayedOutput } from "./output";
import type { Group, Stream } from "./stream";

/** The caller's descriptors, by how the program gets them. */
export interface StreamPlan {
  readonly direct: readonly number[];
  readonly inputs: readonly Group[];
  readonly outputs: readonly Group[];
}

/** Given the caller's own files, a program could reopen one for writing, take over a terminal, or write into a pipe. */
export function planStreams({ fds, relaysInput, relaysOutput }: Options): StreamPlan {
  fds.forEach(refuseDirectory);
  if (!relaysOutput) return { direct: fds, inputs: [], outputs: [] };
  const going = (direction: Direction): number[] => fds.filter((fd) => directionOf(fd) === direction);
  return {
    direct: [...going("nowhere"), ...(relaysInput ? [] : going("in"))],
    inputs: relaysInput ? groupBy(going("in"), (fd, other) => isSameFile(fd, other) && shareOffset(fd, other)) : [],
    // One pipe for each file, so that the order of the writes holds.
    outputs: groupBy(going("out"), isSameFile),
  };
}

export function openStreams({ direct, inputs, outputs }: StreamPlan, { limits, outputLimit }: Options): Streams {
  // In the background, a read or a write on the terminal would stop the launcher, and leave the program running.
  if (outputs.length > 0) changeMask("SIG_BLOCK", ["SIGTTIN", "SIGTTOU"]);
  const terminal = direct
    .filter((fd) => fd <= 2)
    .map(terminalPath)
    .find(Boolean);
  const allowance = { remainingBytes: limits[outputLimit].value || Infinity, name: outputLimit };
  const relayedOutputs = outputs.map((group) => new RelayedOutput(group, allowance));
  return new Streams([...direct.map(passOn), ...inputs.map(relayInput), ...relayedOutputs], terminal);
}

function refuseDirectory(fd: number): void {
  if (stat(fd).type !== "directory") return;
  const name = ["standard input", "standard output", "standard error"][fd] ?? `descriptor ${fd}`;
  const hint = "Redirect the descriptor to a file or a pipe. To pass a directory, use --ro-bind or --rw-bind.";
  throw new Failure("stdin", `${name} is a directory, which would lead out of the sandbox`, hint);
}

type Direction = "in" | "out" | "nowhere";

/** A pipe goes only one way. A descriptor that is open both ways goes as the standard stream does whose file it has. */
function directionOf(fd: number): Direction {
  if (fd <= 2) return fd === 0 ? "in" : "out";
  const mode = accessMode(fd);
  if (mode !== "O_RDWR") return mode === "O_RDONLY" ? "in" : "out";
  if (stat(fd).identity === bestEffort(() => stat("/dev/null").identity)) return "nowhere";
  if (isSameFile(fd, 1) || isSameFile(fd, 2)) return "out";
  if (isSameFile(fd, 0)) return "in";
  const message = `descriptor ${fd} is open for both reading and writing, but jbox-run can relay it only one way`;
  const hint = `Open it with ${fd}<FILE for input, or with ${fd}>FILE for output. For both, mount the file with --rw-bind.`;
  throw new Failure("stdin", message, hint);
}

function isSameFile(fd: number, other: number): boolean {
  return stat(fd).identity === stat(other).identity;
}

/** Standard error leads its group, because jbox-run keeps that descriptor open to the end. */
function groupBy(fds: readonly number[], belongTogether: (fd: number, other: number) => boolean): Group[] {
  const groups: [number, ...number[]][] = [];
  for (const fd of fds) {
    const group = groups.find(([first]) => belongTogether(first, fd));
    if (!group) groups.push([fd]);
    else if (fd === 2) group.unshift(fd);
    else group.push(fd);
  }
  return groups;
}

class Streams implements Watcher<StopReason>, Disposable {
  readonly passed: PassedStreams;

  constructor(
    private readonly all: Stream[],
    terminal: PassedStreams["terminal"],
  ) {
    const descriptors = all.flatMap((each) => each.descriptors);
    this.passed = { descriptors, inputFiles: all.flatMap((each) => each.inputFile ?? []), terminal };
  }

  handOver({ handles }: Sandbox): void {
    for (const each of this.all) each.handOver(handles);
  }

  watches(): Watch<StopReason>[] {
    return this.all.flatMap((each) => each.watches());
  }

  /** Passes on the last output, and gives back unread input. Only the first call does anything. */
  drain(): StopReason[] {
    return this.all.splice(0).flatMap((each) => each.drain() ?? []);
  }

  [Symbol.dispose](): void {
    this.drain();
  }
}
