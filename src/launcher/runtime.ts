// The runtime takes its settings from the environment, before any of jbox's code runs.
import type { Bytes } from "../bytes";
import * as sys from "../linux/calls";
import { environment } from "../linux/environment";
import { bestEffort } from "../linux/ffi";
import { readLink } from "../linux/files";
import { statusAtStart } from "../linux/processes";
import { changeMask } from "../linux/signals";

/** A BUN_JSC_ variable can start a thread early, which would receive the signals. jbox then starts again. */
export function restartIfThreaded(argv: readonly Bytes[]): void {
  if (statusAtStart().threads === 1 || environment().length === 0) return;
  // jbox-run passes variables on, so the others are dropped only if dropping the runtime's own has not helped.
  const others = environment().filter((each) => !/^(BUN|JSC|MIMALLOC)_/.test(each));
  const kept = others.length < environment().length ? others : [];
  // The runtime suspends threads with SIGPWR, which would be fatal until the new one has its handler.
  changeMask("SIG_BLOCK", ["SIGPWR"]);
  bestEffort(() => sys.execve(readLink("/proc/self/exe"), argv, kept));
  changeMask("SIG_UNBLOCK", ["SIGPWR"]);
}
