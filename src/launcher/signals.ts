// The launcher's own signals. They are blocked and read from a descriptor, so no handler runs.
import * as sys from "../linux/calls";
import { SIGNALS, type Signal } from "../linux/constants";
import { signalMasks } from "../linux/processes";

const WATCHED: Signal[] = ["SIGHUP", "SIGINT", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGTERM", "SIGTSTP", "SIGCHLD"];
const SI_USER = 0;

/** Must come before the runtime starts a thread: threads inherit the mask, and one without it would take the signals. */
export function blockSignals(): void {
  sys.sigprocmask("SIG_BLOCK", WATCHED, null, sys.SIGSET_SIZE);
}

export class Signals {
  readonly fd: number;
  private readonly ignored: number[];

  constructor() {
    this.ignored = signalMasks("self").ignored;
    this.fd = sys.signalfd(-1, WATCHED, sys.SIGSET_SIZE, ["SFD_CLOEXEC"]);
  }

  /** Sleeps until a signal comes. Undefined if it needs no action, as under nohup. */
  next(): number | undefined {
    const info = new Int32Array(32);
    sys.read(this.fd, info, info.byteLength);
    const [signal = 0, , origin] = info;
    // A script's `jbox &` ignores these two to shut out the keyboard; a `kill -QUIT $!` is still meant.
    const meant = origin === SI_USER && (signal === SIGNALS.SIGINT || signal === SIGNALS.SIGQUIT);
    return signal === SIGNALS.SIGCHLD || (this.ignored.includes(signal) && !meant) ? undefined : signal;
  }

  /** Stops as Ctrl-Z stops any program, and returns once continued. */
  stopSelf(): void {
    sys.kill(sys.getpid(), SIGNALS.SIGTSTP);
    sys.sigprocmask("SIG_UNBLOCK", ["SIGTSTP"], null, sys.SIGSET_SIZE);
    sys.sigprocmask("SIG_BLOCK", ["SIGTSTP"], null, sys.SIGSET_SIZE);
  }
}
