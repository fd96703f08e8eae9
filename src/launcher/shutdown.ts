// A wrapper script that lacks "exec" dies of SIGTERM, and the sandbox would end before its JVM has run any shutdown
// hook. So the other processes get the signal too, and time to finish.
import * as sys from "../linux/calls";
import { SIGNALS } from "../linux/constants";
import { bestEffort } from "../linux/ffi";
import { processStatus, processTree } from "../linux/processes";
import type { Watch } from "../linux/watch";
import { SHUTDOWN_SIGNALS } from "../plan/policy";

const GRACE_MS = 30_000;
/** Also the time for which a repeated signal counts as the same one: timeout(1) and a hangup send theirs twice. */
const MS_BETWEEN_CHECKS = 20;

interface Progress {
  readonly since: number;
  readonly finish: () => void;
  /** The process group that has had the signal already. */
  readonly group: number;
}

export class Shutdown {
  private asked = { signal: 0, at: -Infinity };
  private running: Progress | undefined;
  private nextCheck = Infinity;
  private awaited: number[] | undefined;

  constructor(private readonly init: number) {}

  get hasBegun(): boolean {
    return this.running !== undefined;
  }

  /** For each signal from outside. Once the others have had the first signal, a second one ends the wait. */
  hear(signal: number): void {
    if (this.awaited) this.awaited = [];
    if (!this.running && SHUTDOWN_SIGNALS.includes(signal)) this.asked = { signal, at: performance.now() };
  }

  /**
   * For when the first process has ended, or would die. Calls `finish` at once unless the caller has asked for that end.
   * `group` is the process group, by its number in the sandbox, that has had a SIGINT already.
   */
  begin(finish: () => void, group = -1): void {
    if (this.running) return;
    const isAsked = performance.now() - this.asked.at < GRACE_MS;
    this.running = { since: performance.now(), finish, group: this.asked.signal === SIGNALS.SIGINT ? group : -1 };
    this.nextCheck = performance.now() + MS_BETWEEN_CHECKS;
    if (isAsked && this.others().length > 0) return;
    this.awaited = [];
    finish();
  }

  watches(): Watch[] {
    const { running } = this;
    return running ? [{ deadline: this.nextCheck, act: () => this.check(running) }] : [];
  }

  private check({ since, finish, group }: Progress): undefined {
    const elapsed = performance.now() - since;
    this.nextCheck = performance.now() + MS_BETWEEN_CHECKS;
    this.awaited ??= this.others().filter((pid) => bestEffort(() => this.tell(pid, group)));
    this.awaited = this.awaited.filter((pid) => bestEffort(() => !processStatus(pid).hasEnded));
    if (this.awaited.length === 0 || elapsed > GRACE_MS) finish();
  }

  /** Parents come before their children, so that no script sees its command end and goes on. */
  private others(): number[] {
    return processTree(this.init).slice(1);
  }

  /** False for a process that ignores the signal. */
  private tell(pid: number, toldGroup: number): boolean {
    const { ignored, group } = processStatus(pid);
    const { signal } = this.asked;
    if (group !== toldGroup) for (const each of [signal, SIGNALS.SIGCONT]) sys.kill(pid, each);
    return !ignored.includes(signal);
  }
}
