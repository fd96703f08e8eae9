// The runtime takes its settings from the environment, before any of jbox's code runs.
import type { Bytes } from "../bytes";
import * as sys from "../linux/calls";
import { bestEffort } from "../linux/ffi";
import { readFile, readLink } from "../linux/files";
import { statusAtStart } from "../linux/processes";

/** The first garbage collection would start the allocator's thread, which unblocks ABRT, SEGV and their kin. */
const NO_SCAVENGER = "MIMALLOC_SCAVENGER=0";
/** A command line of more bytes may lead to a garbage collection. */
const LONG = 16 << 10;

/** Starts again, with one variable only, if a thread could take the signals. A BUN_JSC_ variable can start one early. */
export function shedThreads(argv: readonly Bytes[]): void {
  if (statusAtStart().threads === 1 && argv.join(" ").length <= LONG) return;
  const present = bestEffort(() => readFile("/proc/self/environ"));
  if (present === undefined || present === `${NO_SCAVENGER}\0`) return;
  // The runtime suspends threads with SIGPWR, which would be fatal until the new one has its handler.
  sys.sigprocmask("SIG_BLOCK", ["SIGPWR"], null, sys.SIGSET_SIZE);
  bestEffort(() => sys.execve(readLink("/proc/self/exe"), argv, [NO_SCAVENGER]));
  sys.sigprocmask("SIG_UNBLOCK", ["SIGPWR"], null, sys.SIGSET_SIZE);
}
