// The signals that interrupt jbox-image stay blocked, so that it can remove its unfinished work before it ends.
import * as sys from "../linux/calls";
import { nameOf, SIGNALS } from "../linux/constants";
import { poll } from "../linux/files";
import { statusAtStart } from "../linux/processes";
import { SHAPES, Struct } from "../linux/structures";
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
  sys.sigprocmask("SIG_SETMASK", watched, null, sys.SIGSET_SIZE);
  // While SIGCHLD is ignored, the kernel throws a child's exit status away.
  sys.sigaction(SIGNALS.SIGCHLD, { sa_handler: "SIG_DFL" }, null, sys.SIGSET_SIZE);
  signals = sys.signalfd(-1, watched, sys.SIGSET_SIZE, ["SFD_CLOEXEC"]);
}

/** Throws if a signal has come. With a descriptor, it first waits until that can be read or a signal comes. */
export function checkInterruption(awaited?: number): void {
  const [isInterrupted] = poll([signals, awaited ?? -1], "POLLIN", awaited === undefined ? 0 : -1);
  if (!isInterrupted) return;
  const info = new Struct(SHAPES.signalfd_siginfo);
  sys.read(signals, info.memory, info.memory.length);
  const signal = info.get("ssi_signo");
  throw new ImageFailure(
    128 + signal,
    `interrupted by ${nameOf(SIGNALS, signal)}`,
    "nothing was made; run the command again",
  );
}
