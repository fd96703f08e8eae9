import * as sys from "../linux/calls";
import { SIGNALS, type Signal } from "../linux/constants";
import { poll } from "../linux/files";
import { statusAtStart } from "../linux/processes";
import { SHAPES, Struct } from "../linux/structures";
import { PASSED_ON } from "../plan/policy";

const READ: Signal[] = [...PASSED_ON, "SIGCHLD"];
const SI_USER = 0;

/** Must come before the runtime starts a thread: threads inherit the mask, and one without it would take the signals. */
export function blockSignals(): void {
  sys.sigprocmask("SIG_BLOCK", [...READ, "SIGTSTP"], null, sys.SIGSET_SIZE);
}

export class Signals {
  /** The second is for SIGTSTP, and is never read: the signal stays pending, so that a SIGCONT can still discard it. */
  readonly fds: [number, number];
  private readonly ignored: readonly number[];

  constructor() {
    const { ignored, caught } = statusAtStart();
    // A script's `jbox &` ignores both of these. On a terminal, the runtime has since put a handler on SIGINT.
    const hidesIgnore = ignored.includes(SIGNALS.SIGQUIT) && caught.includes(SIGNALS.SIGINT);
    this.ignored = hidesIgnore ? [...ignored, SIGNALS.SIGINT] : ignored;
    // While SIGCHLD is ignored, the kernel throws a child's exit status away.
    sys.sigaction(SIGNALS.SIGCHLD, { sa_handler: "SIG_DFL" }, null, sys.SIGSET_SIZE);
    const watch = (signals: Signal[]): number => sys.signalfd(-1, signals, sys.SIGSET_SIZE, ["SFD_CLOEXEC"]);
    this.fds = [watch(READ), watch(ignored.includes(SIGNALS.SIGTSTP) ? [] : ["SIGTSTP"])];
  }

  /** For when poll has seen one of `fds`. Undefined if the signal needs no action, as under nohup. */
  next(): number | undefined {
    const [hasSignal, hasStop] = poll(this.fds, "POLLIN", 0);
    if (!hasSignal) return hasStop ? SIGNALS.SIGTSTP : undefined;
    const info = new Struct(SHAPES.signalfd_siginfo);
    sys.read(this.fds[0], info.memory, info.memory.length);
    const signal = info.get("ssi_signo");
    // A script's `jbox &` ignores these two to shut out the keyboard; a `kill -QUIT $!` is still meant.
    const meant = info.get("ssi_code") === SI_USER && (signal === SIGNALS.SIGINT || signal === SIGNALS.SIGQUIT);
    return signal === SIGNALS.SIGCHLD || (this.ignored.includes(signal) && !meant) ? undefined : signal;
  }

  /** Lets the pending SIGTSTP stop the launcher, and returns once continued. */
  stopSelf(): void {
    sys.sigprocmask("SIG_UNBLOCK", ["SIGTSTP"], null, sys.SIGSET_SIZE);
    sys.sigprocmask("SIG_BLOCK", ["SIGTSTP"], null, sys.SIGSET_SIZE);
  }
}
