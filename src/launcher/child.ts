// A child process of the launcher: the intermediate or init.

import { Failure } from "../failure";
import * as sys from "../linux/calls";
import { nameOf, SIGNALS } from "../linux/constants";
import { type Ending, reap, reapIfExited } from "../linux/processes";

export class Child {
  /** The signal in whose place jbox sent SIGKILL, because the kernel drops that signal for PID 1. */
  killedFor: number | undefined;
  private ending: Ending | undefined;

  constructor(
    private readonly name: "intermediate" | "init",
    readonly pid: number,
  ) {}

  killFor(signal: number): void {
    this.killedFor ??= signal;
    if (!this.ending) sys.kill(this.pid, SIGNALS.SIGKILL);
  }

  wait(): Ending {
    this.ending ??= reap(this.pid);
    return this.ending;
  }

  hasExited(): boolean {
    this.ending ??= reapIfExited(this.pid);
    return this.ending !== undefined;
  }

  /** How it has ended, with the signal that its SIGKILL stood for. */
  apparentEnding(): Ending {
    const { code, signal } = this.wait();
    return { code, signal: signal && (this.killedFor ?? signal) };
  }

  diedDuringSetUp(): Failure {
    const { code, signal } = this.wait();
    const signalName = nameOf(SIGNALS, signal) ?? `signal ${signal}`;
    const how = signal ? `killed by ${signalName}` : `exit status ${code}`;
    return new Failure("setupDied", `jbox's ${this.name} process died during set-up (${how})`).about({ signal });
  }
}
