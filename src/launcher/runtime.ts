// The runtime takes its settings from the environment, before any of jbox's code runs.
import type { Bytes } from "../bytes";
import * as sys from "../linux/calls";
import { environment } from "../linux/environment";
import { bestEffort } from "../linux/ffi";
import { readLink } from "../linux/files";
import { statusAtStart } from "../linux/processes";
import { changeMask } from "../linux/signals";

/** A BUN_JSC_ variable can start a thread early, which would take the signals. jbox then starts again without any. */
export function shedThreads(argv: readonly Bytes[]): void {
  if (statusAtStart().threads === 1 || environment().length === 0) return;
  // The runtime suspends threads with SIGPWR, which would be fatal until the new one has its handler.
  changeMask("SIG_BLOCK", ["SIGPWR"]);
  bestEffort(() => sys.execve(readLink("/proc/self/exe"), argv, []));
  changeMask("SIG_UNBLOCK", ["SIGPWR"]);
}
