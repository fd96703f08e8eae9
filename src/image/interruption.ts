// The signals that interrupt jbox-image stay blocked, so that it can remove its unfinished work before it ends.

import { nameOf, SIGNALS } from "../linux/constants";
import { poll } from "../linux/files";
import { statusAtStart } from "../linux/processes";
import { changeMask, readSignal, restoreDefault, watchSignals } from "../linux/signals";
import { ImageFailure } from "./failures";

/** What a user, a scheduler or a limit sends, and what would end the process. */
// biome-ignore format: a list
const INTERRUPTIONS = [
  "SIGHUP", "SIGINT", "SIGQUIT", "SIGABRT", "SIGUSR1", "SIGUSR2", "SIGALRM", "SIGTERM", "SIGXCPU", "SIGVTALRM", "SIGPROF", "SIGIO",
] as const;

/** poll skips a -1. */
let signals = -1;

export function watchForInterruption(): void {
  const { ignored } = statusAtStart();
  const watched = INTERRUPTIONS.filter((name) => !ignored.includes(SIGNALS[name]));
  changeMask("SIG_SETMASK", watched);
  // While SIGCHLD is ignored, the kernel throws a child's exit status away.
  restoreDefault(SIGNALS.SIGCHLD);
  signals = watchSignals(watched);
}

/** Throws if a signal has come. With a descriptor, it first waits until that can be read or a signal comes. */
export function checkInterruption(awaited?: number): void {
  const [isInterrupted] = poll([signals, awaited ?? -1], "POLLIN", awaited === undefined ? 0 : -1);
  if (!isInterrupted) return;
  const { signal } = readSignal(signals);
  throw new ImageFailure("interrupted", `interrupted by ${nameOf(SIGNALS, signal)}`).about({ signal });
}
