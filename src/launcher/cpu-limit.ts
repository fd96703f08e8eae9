// The kernel drops the SIGXCPU with which a soft limit on CPU time would end PID 1. But each time that it sends the
// signal, it raises the limit by a second, and the launcher can see that. A timer on the program's CPU clock wakes the
// launcher, so an idle program costs nothing.

import { SIGNALS } from "../linux/constants";
import { cpuLimit, cpuTime, createCpuTimer, raiseOwnSoftLimit } from "../linux/cpu-time";
import { bestEffort, succeeds } from "../linux/ffi";
import { usableCalls } from "../linux/optional-calls";
import { processStatus } from "../linux/processes";

/** Bounds on the program's CPU time between two checks, in seconds. The checks get closer as the limit nears. */
const SHORTEST_STEP = 0.01;
const LONGEST_STEP = 0.5;
const POLL_WITHOUT_TIMER_MS = 100;

/** The soft limit is meant for the program, which has inherited it by now. */
export function exemptLauncher(): void {
  if (usableCalls().includes("ownLimit")) bestEffort(raiseOwnSoftLimit);
}

export class CpuLimit {
  /** When the next check is due. There is no deadline unless the host refuses the timer. */
  deadline = Infinity;
  private soft: number;
  private hadHandler = false;
  private readonly armTimer: ((seconds: number) => void) | undefined;

  /** Undefined if no SIGXCPU can come, because the soft limit equals the hard one. */
  static watch(pid: number): CpuLimit | undefined {
    const { soft, hard } = cpuLimit(pid);
    return soft === hard ? undefined : new CpuLimit(pid, soft);
  }

  private constructor(
    private readonly pid: number,
    soft: number,
  ) {
    this.soft = soft;
    exemptLauncher();
    this.armTimer = usableCalls().includes("timer") ? bestEffort(() => createCpuTimer(pid)) : undefined;
    bestEffort(() => this.check());
  }

  /** Whether the kernel has sent SIGXCPU since the last check, and whether the program had a handler just before. */
  check(): "within" | "handled" | "unhandled" {
    // This stands if the check fails.
    if (this.deadline !== Infinity) this.deadline = performance.now() + POLL_WITHOUT_TIMER_MS;
    // A handler may restore the default action at once, so it counts if either this check or the last one saw it.
    const hasHandler = processStatus(this.pid).caught.includes(SIGNALS.SIGXCPU);
    const { soft } = cpuLimit(this.pid);
    const used = cpuTime(this.pid);
    // The program may have raised the limit itself.
    const wasPassed = soft > this.soft && used >= soft - 1;
    const wasHandled = hasHandler || this.hadHandler;
    this.soft = soft;
    this.hadHandler = hasHandler;
    const step = Math.min(Math.max((soft - used) / 2, SHORTEST_STEP), LONGEST_STEP);
    this.wakeAt(Math.min(soft, used + step));
    if (!wasPassed) return "within";
    return wasHandled ? "handled" : "unhandled";
  }

  private wakeAt(seconds: number): void {
    const isArmed = this.armTimer && succeeds(() => this.armTimer?.(seconds));
    this.deadline = isArmed ? Infinity : performance.now() + POLL_WITHOUT_TIMER_MS;
  }
}
