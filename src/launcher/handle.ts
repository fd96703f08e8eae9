// The launcher's hold on one of its children.
import { Failure } from "../failure";
import * as sys from "../linux/calls";
import { nameOf, SIGNALS } from "../linux/constants";

interface Ending {
  readonly code: number;
  /** 0 unless a signal killed the process. */
  readonly signal: number;
}

const KILLED_BY_FILTER =
  "a system-call filter (seccomp) kills one of jbox's calls; allow unshare, mount, umount2 and pivot_root in it " +
  "(systemd: add @mount to SystemCallFilter=), or find the call with --debug";

export class ProcessHandle {
  /** The signal that jbox killed the process for, when the kernel would have dropped that signal. */
  killedFor: number | undefined;
  private ending: Ending | undefined;

  constructor(
    private readonly name: "trial" | "intermediate" | "init",
    readonly pid: number,
  ) {}

  killFor(signal: number): void {
    this.killedFor ??= signal;
    sys.kill(this.pid, SIGNALS.SIGKILL);
  }

  wait(): Ending {
    return this.reap([]) as Ending;
  }

  reap(flags: "WNOHANG"[]): Ending | undefined {
    const status = new Int32Array(1);
    if (!this.ending && sys.wait4(this.pid, status, flags, null) !== 0) {
      const [bits = 0] = status;
      this.ending = { code: bits >> 8, signal: bits & 0x7f };
    }
    return this.ending;
  }

  diedDuringSetUp(): Failure {
    const { code, signal } = this.wait();
    const how = signal ? `killed by ${nameOf(SIGNALS, signal) ?? `signal ${signal}`}` : `exit status ${code}`;
    const hint = signal === SIGNALS.SIGSYS ? KILLED_BY_FILTER : undefined;
    return new Failure("setupDied", `jbox's ${this.name} process died during set-up (${how})`, hint);
  }
}
