// A filter around jbox may kill for a call that jbox could do without. Such calls are first made in a trial process.
import { assemble, finish } from "../linux/bpf";
import * as sys from "../linux/calls";
import { CONSTANTS } from "../linux/constants";
import { bestEffort } from "../linux/ffi";
import { closing, lacksUserAttributes, pipe, readAll, writeAll } from "../linux/files";
import { statusAtStart } from "../linux/processes";
import { installFilter, letContinue } from "../linux/seccomp";
import { ipv4Addresses, receiveDescriptor, sendDescriptor, socketPair } from "../linux/sockets";

const allowAll = (): string => assemble([finish(CONSTANTS.SECCOMP_RET_ALLOW)]);

/** Each failure but the last costs another trial process, so the trials that fail most often come last. */
const TRIALS = {
  getxattr: () => lacksUserAttributes("/"),
  removexattr: () => bestEffort(() => sys.removexattr("", "user.none")),
  interfaces: ipv4Addresses,
  prctl: () => installFilter(allowAll(), "prctl"),
  seccomp: () => installFilter(allowAll(), "seccomp"),
  listener() {
    const [from, to] = socketPair();
    sendDescriptor(from, installFilter(allowAll(), "listener"));
    letContinue(receiveDescriptor(to) ?? -1, 0n);
  },
};

export type OptionalCall = keyof typeof TRIALS;

export function findUsableCalls(): OptionalCall[] {
  const untried = Object.keys(TRIALS) as OptionalCall[];
  if (!statusAtStart().isFiltered) return untried;
  // The runtime keeps a small structure heap out of a fork. This reaches all memory, and then fails for the gaps in it.
  bestEffort(() => sys.madvise(null, 2 ** 52, "MADV_DOFORK"));
  const usable: OptionalCall[] = [];
  while (untried.length > 0) {
    usable.push(...untried.splice(0, bestEffort(() => countPasses(untried)) ?? 0));
    const failed = untried.shift();
    // Only the listener is left, which needs the same call.
    if (failed === "seccomp") break;
  }
  return usable;
}

/** How many trials pass in a row. A fork is slow, so one process makes them all, and writes a byte after each. */
function countPasses(calls: OptionalCall[]): number {
  const [readEnd, writeEnd] = pipe();
  return closing(readEnd, () => {
    closing(writeEnd, () => {
      const pid = sys.clone(["SIGCHLD"], null, null, null, null);
      if (pid === 0) runTrials(calls, writeEnd);
      sys.wait4(pid, new Int32Array(1), [], null);
    });
    return readAll(readEnd).length;
  });
}

function runTrials(calls: OptionalCall[], progress: number): never {
  try {
    // Or each death would dump core.
    sys.prctl("PR_SET_DUMPABLE", 0, 0, 0, 0);
    sys.prctl("PR_SET_NO_NEW_PRIVS", 1, 0, 0, 0);
    for (const call of calls) {
      TRIALS[call]();
      writeAll(progress, ".");
    }
  } finally {
    sys.exit(0);
  }
}
