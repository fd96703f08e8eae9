// The runtime takes its settings from the environment, before any of jbox's code runs.
import type { Bytes } from "../bytes";
import * as sys from "../linux/calls";
import { bestEffort } from "../linux/ffi";
import { readFile, readLink } from "../linux/files";
import { environment, statusAtStart, sysctl } from "../linux/processes";

const FRUGAL = [
  // Without these two the runtime reserves 5 GB, which strict overcommit and `ulimit -d` both count.
  "BUN_JSC_structureHeapSizeInKB=32768",
  "MIMALLOC_ARENA_RESERVE=32M",
  // The first garbage collection would start the allocator's thread, which unblocks ABRT, SEGV and their kin.
  "MIMALLOC_SCAVENGER=0",
];
/** A command line of more bytes may lead to a garbage collection. */
const LONG = 16 << 10;

/** The launcher's own settings, which the intermediate needs as well. */
export function runtimeVariables(): Bytes[] {
  return environment().filter((each) => FRUGAL.includes(each));
}

/** Starts again with only the variables that it needs, if it lacks them or if another has started a thread early. */
export function restartIfUnfit(argv: readonly Bytes[]): void {
  // A user under `ulimit -d` has set some of them for the first start.
  const isStrict = sysctl("vm.overcommit_memory") === "2" || runtimeVariables().length > 0;
  const variables = isStrict || argv.join(" ").length > LONG ? FRUGAL : [];
  if (statusAtStart().threads === 1 && variables.length === 0) return;
  const present = bestEffort(() => readFile("/proc/self/environ"));
  if (present === undefined || present.slice(0, -1) === variables.join("\0")) return;
  // The runtime suspends threads with SIGPWR, which would be fatal until the new one has its handler.
  sys.sigprocmask("SIG_BLOCK", ["SIGPWR"], null, sys.SIGSET_SIZE);
  bestEffort(() => sys.execve(readLink("/proc/self/exe"), argv, variables));
  sys.sigprocmask("SIG_UNBLOCK", ["SIGPWR"], null, sys.SIGSET_SIZE);
}
