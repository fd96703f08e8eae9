// Enforces the limits from the launcher, which the program can neither stop nor slow down, and gives the verdict.
import type { Bytes } from "../../bytes";
import type { Failure } from "../../failure";
import type { ProcessHandle } from "../../launcher/handle";
import { SIGNALS } from "../../linux/constants";
import { createTimer } from "../../linux/cpu-time";
import { bestEffort } from "../../linux/ffi";
import { spaceOf } from "../../linux/mounts";
import { usableCalls } from "../../linux/optional-calls";
import { type Ending, exitStatus, ownIds } from "../../linux/processes";
import type { Watch } from "../../linux/watch";
import { say } from "../../messages";
import type { LimitName, Limits } from "../options/limits";
import { Meter } from "./meter";

/** What --report writes, apart from an error. */
export interface Verdict {
  readonly status: number;
  readonly signal: number | null;
  readonly limit: Exclude<LimitName, "processes"> | null;
  readonly wallSeconds: number;
  readonly cpuSeconds: number;
  readonly peakMemoryBytes: number;
}

/** The status of a run that a limit has ended. For the disk, it is that of SIGXFSZ. */
const STATUSES: Record<LimitName, number> = { time: 124, "cpu-time": 124, memory: 137, processes: 137, disk: 153 };
const MS_BETWEEN_SAMPLES = 20;

export function plainVerdict(ending: Ending): Verdict {
  return {
    status: exitStatus(ending),
    signal: ending.signal || null,
    limit: null,
    wallSeconds: 0,
    cpuSeconds: 0,
    peakMemoryBytes: 0,
  };
}

export class Warden {
  /** A program may cope with a full disk, so this alone does not end it. */
  isDiskFull = false;
  /** Set if the program's output cannot be passed on. */
  failure: Failure | undefined;
  private exceeded: LimitName | undefined;
  private run: { readonly init: ProcessHandle; readonly meter: Meter; readonly disk: Bytes | undefined } | undefined;
  private began = 0;
  private wallSeconds = 0;
  private nextSample = Infinity;

  constructor(
    private readonly limits: Limits,
    private readonly hasReport: boolean,
  ) {}

  /** Whether the processes have to be measured while they run. The kernel applies no RLIMIT_NPROC to root. */
  get takesSamples(): boolean {
    const { time, memory, disk, processes, "cpu-time": cpu } = this.limits;
    const isCounted = processes.value > 0 && ownIds().uid === 0;
    return isCounted || [cpu.value, memory.value, disk.value, this.hasReport && time.value].some(Boolean);
  }

  begin(init: ProcessHandle, sandbox: Bytes | undefined, proc: Bytes | undefined): void {
    const { time, disk } = this.limits;
    if (!this.takesSamples && !time.value && !this.hasReport) return;
    this.began = performance.now();
    this.run = { init, meter: new Meter(init, proc), disk: disk.value ? sandbox : undefined };
    if (this.takesSamples) this.nextSample = this.began + MS_BETWEEN_SAMPLES;
    // A program can arrange to be continued after Ctrl-Z, so a stopped launcher has to wake at the deadline.
    if (time.value && usableCalls().includes("timer"))
      bestEffort(() => createTimer("CLOCK_MONOTONIC", "SIGCONT")(time.value));
  }

  watches(): Watch[] {
    if (!this.run || this.exceeded) return [];
    const deadline = this.began + (this.limits.time.value || Infinity) * 1000;
    return [{ timeout: Math.min(deadline, this.nextSample) - performance.now(), act: () => this.check(deadline) }];
  }

  /** Kills the sandbox, if it still runs. */
  stop(cause: LimitName | Failure): void {
    if (typeof cause === "string") this.exceeded ??= cause;
    else this.failure ??= cause;
    this.run?.init.killFor(SIGNALS.SIGKILL);
  }

  /** For the moment at which init has been reaped. */
  noteEnd(): void {
    this.wallSeconds = (performance.now() - this.began) / 1000;
    this.checkDisk();
  }

  conclude(ending: Ending): Verdict {
    if (!this.run) return plainVerdict(ending);
    const { meter } = this.run;
    const peakMemoryBytes = meter.conclude();
    // A program that ends between two samples gets the same verdict as one that is caught.
    const exceeded = this.exceeded ?? this.findExcess(meter);
    const reached = exceeded ?? (this.isDiskFull ? "disk" : null);
    if (reached) say(`the program reached the limit --${reached} ${this.limits[reached].text}`);
    const round = (seconds: number): number => Math.round(seconds * 1000) / 1000;
    return {
      status: exceeded ? STATUSES[exceeded] : exitStatus(ending),
      signal: ending.signal || null,
      limit: reached === "processes" ? null : reached,
      wallSeconds: round(this.wallSeconds),
      cpuSeconds: round(meter.cpuSeconds),
      peakMemoryBytes,
    };
  }

  private check(deadline: number): void {
    const [now, { meter }] = [performance.now(), this.run as NonNullable<Warden["run"]>];
    meter.noteInitTime();
    if (now < Math.min(deadline, this.nextSample)) return;
    meter.sample();
    this.checkDisk();
    this.nextSample = now + MS_BETWEEN_SAMPLES;
    const { processes } = this.limits;
    const hasTooMany = processes.value > 0 && meter.tasks > processes.value && ownIds().uid === 0;
    const excess = this.findExcess(meter) ?? (now >= deadline ? "time" : hasTooMany ? "processes" : undefined);
    if (excess) this.stop(excess);
  }

  private findExcess({ cpuSeconds, peakBytes }: Meter): LimitName | undefined {
    const isOver = (name: LimitName, used: number): boolean => used > (this.limits[name].value || Infinity);
    return isOver("memory", peakBytes) ? "memory" : isOver("cpu-time", cpuSeconds) ? "cpu-time" : undefined;
  }

  private checkDisk(): void {
    if (this.run?.disk) this.isDiskFull ||= spaceOf(this.run.disk).isFull;
  }
}
