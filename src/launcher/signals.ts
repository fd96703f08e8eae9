import { SIGNALS, type Signal } from "../linux/constants";
import { poll } from "../linux/files";
import { statusAtStart } from "../linux/processes";
import { changeMask, readSignal, restoreDefault, watchSignals } from "../linux/signals";
import { FORWARDED_SIGNALS, SHUTDOWN_SIGNALS } from "../plan/policy";

const HANDLED_SIGNALS: Signal[] = [...FORWARDED_SIGNALS, "SIGCHLD"];

/** Thrown where a signal ends a wait or a task while no program runs. */
export class Interrupted {
  constructor(readonly signal: number) {}
}

/**
 * Must come before the runtime starts a thread: threads inherit the mask, and one without it would receive the signals.
 */
export function blockSignals(): void {
  changeMask("SIG_BLOCK", [...HANDLED_SIGNALS, "SIGTSTP"]);
}

export class Signals {
  /** The second is for SIGTSTP, and is never read: the signal stays pending, so that a SIGCONT can still discard it. */
  readonly fds: [number, number];
  /** The last signal that has asked for a shutdown. */
  shutdownSignal: number | undefined;
  private readonly ignored: readonly number[];

  /** `more` has the signals to pass on besides the usual ones. */
  constructor(more: readonly (Signal | number)[]) {
    if (more.length > 0) changeMask("SIG_BLOCK", more);
    const { ignored, caught } = statusAtStart();
    // A script's `jbox &` ignores both of these. On a terminal, the runtime has since put a handler on SIGINT.
    const hidesIgnore = ignored.includes(SIGNALS.SIGQUIT) && caught.includes(SIGNALS.SIGINT);
    this.ignored = hidesIgnore ? [...ignored, SIGNALS.SIGINT] : ignored;
    // While SIGCHLD is ignored, the kernel throws a child's exit status away.
    restoreDefault(SIGNALS.SIGCHLD);
    this.fds = [
      watchSignals([...HANDLED_SIGNALS, ...more]),
      watchSignals(ignored.includes(SIGNALS.SIGTSTP) ? [] : ["SIGTSTP"]),
    ];
  }

  /** For when poll has seen one of `fds`. Undefined if the signal needs no action, as under nohup. */
  next(): number | undefined {
    const [hasSignal, hasStop] = poll(this.fds, "POLLIN", 0);
    if (!hasSignal) return hasStop ? SIGNALS.SIGTSTP : undefined;
    const { signal, isFromKill } = readSignal(this.fds[0]);
    // A script's `jbox &` ignores these two so that keys have no effect, but `kill -QUIT $!` should still work.
    const meant = isFromKill && (signal === SIGNALS.SIGINT || signal === SIGNALS.SIGQUIT);
    if (signal === SIGNALS.SIGCHLD || (this.ignored.includes(signal) && !meant)) return undefined;
    if (SHUTDOWN_SIGNALS.includes(signal)) this.shutdownSignal = signal;
    return signal;
  }

  /** Takes the signals that are pending. Returns the last of them that asks for a shutdown. */
  takeShutdownSignal(): number | undefined {
    let found: number | undefined;
    while (poll([this.fds[0]], "POLLIN", 0)[0]) {
      const signal = this.next();
      if (signal && SHUTDOWN_SIGNALS.includes(signal)) found = signal;
    }
    return found;
  }

  /** For a long task that runs without the program. */
  throwIfInterrupted(): void {
    const signal = this.takeShutdownSignal();
    if (signal) throw new Interrupted(signal);
  }

  /** Lets the pending SIGTSTP stop the launcher, and returns once continued. */
  stopSelf(): void {
    changeMask("SIG_UNBLOCK", ["SIGTSTP"]);
    changeMask("SIG_BLOCK", ["SIGTSTP"]);
  }
}
