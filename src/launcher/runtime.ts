// The runtime takes its settings from the environment, before any of jbox's code runs.
import type { Bytes } from "../bytes";
import * as sys from "../linux/calls";
import { bestEffort } from "../linux/ffi";
import { readLink } from "../linux/files";
import { environment, statusAtStart } from "../linux/processes";

/** A BUN_JSC_ variable can start a thread early, which would take the signals. jbox then starts again without any. */
export function shedThreads(argv: readonly Bytes[]): void {
  if (statusAtStart().threads === 1 || environment().length === 0) return;
  // The runtime suspends threads with SIGPWR, which would be fatal until the new one has its handler.
  sys.sigprocmask("SIG_BLOCK", ["SIGPWR"], null, sys.SIGSET_SIZE);
  bestEffort(() => sys.execve(readLink("/proc/self/exe"), argv, []));
  sys.sigprocmask("SIG_UNBLOCK", ["SIGPWR"], null, sys.SIGSET_SIZE);
}
