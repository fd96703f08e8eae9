// An outer seccomp filter may kill jbox for a system call that is optional. So a child process tries those calls first.

import { assemble, finish } from "./bpf";
import * as sys from "./calls";
import { CONSTANTS, SIGNALS } from "./constants";
import { createCpuTimer, raiseOwnSoftLimit } from "./cpu-time";
import { bestEffort, succeeds } from "./ffi";
import { closing, lacksUserAttributes, pipe, readAll, readFile, writeAll } from "./files";
import { reap, statusAtStart } from "./processes";
import { installFilter, letContinue } from "./seccomp";
import { ipv4Addresses, receiveHandle, sendHandle, socketPair } from "./sockets";

const allowAll = (): string => assemble([finish(CONSTANTS.SECCOMP_RET_ALLOW)]);

/** Each failure but the last costs another trial process, so the trials that fail most often come last. */
const TRIALS = {
  getxattr: () => lacksUserAttributes("/"),
  removexattr: () => sys.removexattr("", "user.none"),
  ownLimit: raiseOwnSoftLimit,
  timer: () => createCpuTimer(0)(0),
  interfaces: ipv4Addresses,
  socket: () => sys.socket("AF_INET", ["SOCK_DGRAM"], 0),
  kcmp: () => sys.kcmp(0, 0, "KCMP_VM", 0, 0),
  prctl: () => installFilter(allowAll(), "prctl"),
  seccomp: () => installFilter(allowAll(), "seccomp"),
  listener() {
    const [from, to] = socketPair();
    sendHandle(from, { name: "seccomp", fd: installFilter(allowAll(), "listener") });
    letContinue(receiveHandle(to)?.fd ?? -1, 0n);
  },
};
const LISTENER_REFUSED = 42;

export type OptionalCall = keyof typeof TRIALS;

let known: OptionalCall[] | undefined;

/** SIGCHLD must not be ignored, or the kernel throws a trial's result away. */
export function usableCalls(): OptionalCall[] {
  known ??= findUsableCalls();
  return known;
}

/** Only a refusal by the host rules a call out. If the trial cannot run or crashes, the guards stay on. */
function findUsableCalls(): OptionalCall[] {
  const untried = Object.keys(TRIALS) as OptionalCall[];
  if (!statusAtStart().isFiltered) return untried;
  keepMemoryInForks();
  const usable: OptionalCall[] = [];
  while (untried.length > 0) {
    usable.push(...untried.splice(0, bestEffort(() => findRefusal(untried)) ?? untried.length));
    const refused = untried.shift();
    // Only the listener is left, which needs the same call.
    if (refused === "seccomp") break;
  }
  return usable;
}

/** The runtime keeps its structure heap out of a fork. One madvise for all memory would stop at the vvar pages. */
function keepMemoryInForks(): void {
  for (const [range] of readFile("/proc/self/maps").matchAll(/^\w+-\w+(?= [r-][w-]-)/gm)) {
    const [start = 0, end = 0] = range.split("-").map((digits) => Number.parseInt(digits, 16));
    bestEffort(() => sys.madvise(start, end - start, "MADV_DOFORK"));
  }
}

/** The index of the first call that the host refuses. A fork is slow, so one process tries them all. */
function findRefusal(calls: OptionalCall[]): number | undefined {
  const [readEnd, writeEnd] = pipe();
  return closing(readEnd, () => {
    const pid = closing(writeEnd, () => sys.clone(["SIGCHLD"], null, null, null, null) || runTrials(calls, writeEnd));
    const { code, signal } = reap(pid);
    const begun = readAll(readEnd).length;
    return begun > 0 && (signal === SIGNALS.SIGSYS || code === LISTENER_REFUSED) ? begun - 1 : undefined;
  });
}

/** Writes a byte before each trial. */
function runTrials(calls: OptionalCall[], progress: number): never {
  try {
    // Otherwise each SIGSYS would dump core.
    bestEffort(() => sys.prctl("PR_SET_DUMPABLE", 0, 0, 0, 0));
    sys.prctl("PR_SET_NO_NEW_PRIVS", 1, 0, 0, 0);
    for (const call of calls) {
      writeAll(progress, ".");
      // The launch copes with an errno from the other calls, but a listener that cannot be served would break kill.
      if (!succeeds(TRIALS[call]) && call === "listener") sys.exit(LISTENER_REFUSED);
    }
  } finally {
    sys.exit(0);
  }
}
