// What a run comes to: its exit status, and what --report says.

import type { Bytes } from "../../bytes";
import { FAILURES, Failure } from "../../failure";
import { Interrupted } from "../../launcher/signals";
import type { End } from "../../launcher/supervise";
import { type Ending, exitStatus } from "../../linux/processes";
import { say } from "../../messages";
import type { Launch } from "../../plan/plan";
import { LIMIT_NAMES, type LimitName, type Limits, NO_LIMITS } from "../options/limits";

/** Why a run is stopped: a limit, or a failure of jbox-run's own. */
export type StopReason = LimitName | Failure;
/** "full disk" is for results that exceed --disk. As on a full disk, the status stays the program's. */
export type Problem = StopReason | "full disk" | Interrupted;

export interface Usage {
  readonly wallSeconds: number;
  readonly cpuSeconds: number;
  readonly peakMemoryBytes: number;
  /** Processes and threads. */
  readonly peakTasks: number;
  /** A program may cope with a full disk, so this alone does not end it. */
  readonly hasFilledDisk: boolean;
}

/** The facts of a run. */
export interface Outcome {
  /** Undefined if the program never started. */
  readonly launch: Launch | undefined;
  readonly limits: Limits;
  readonly ending: Ending;
  readonly usage: Usage;
  /** The limits for which the program or its output was stopped, in order. */
  readonly stoppedBy: readonly LimitName[];
  readonly failure: Failure | undefined;
  /** A signal of the caller's that has come after the program's end. */
  readonly lateSignal: number | undefined;
}

/** What --report writes. */
export interface Verdict {
  readonly status: number;
  readonly signal: number | null;
  readonly limit: Exclude<LimitName, "processes"> | null;
  readonly limitsReached: readonly LimitName[];
  readonly wallSeconds: number;
  readonly cpuSeconds: number;
  readonly peakMemoryBytes: number;
  readonly error: Bytes | null;
}

export const NO_USAGE: Usage = {
  wallSeconds: 0,
  cpuSeconds: 0,
  peakMemoryBytes: 0,
  peakTasks: 0,
  hasFilledDisk: false,
};

/** The status of a run that a limit has ended. For the output, it is that of SIGXFSZ. */
const STATUSES: Record<LimitName, number> = {
  time: 124,
  "cpu-time": 124,
  memory: 137,
  processes: 137,
  disk: 153,
  output: 153,
};

/** `problems` are those that have come up after the program's end. */
export function outcomeOf(
  launch: Launch,
  limits: Limits,
  { ending, stopReasons }: End<StopReason>,
  usage: Usage,
  problems: readonly Problem[],
): Outcome {
  const all = [...stopReasons, ...problems];
  return {
    launch,
    limits,
    ending,
    usage: { ...usage, hasFilledDisk: usage.hasFilledDisk || all.includes("full disk") },
    stoppedBy: all.filter((each): each is LimitName => typeof each === "string" && each !== "full disk"),
    failure: all.find((each) => each instanceof Failure),
    lateSignal: all.find((each) => each instanceof Interrupted)?.signal,
  };
}

/** For a run that a failure or a signal has ended before the program started. */
export function withoutProgram(cause: Failure | number): Outcome {
  const isSignal = typeof cause === "number";
  return {
    launch: undefined,
    limits: NO_LIMITS,
    ending: { code: 0, signal: isSignal ? cause : 0 },
    usage: NO_USAGE,
    stoppedBy: [],
    failure: isSignal ? undefined : cause,
    lateSignal: undefined,
  };
}

/** A pure function. `interruption` is a signal of the caller's that decides the status, whatever else has happened. */
export function judge(outcome: Outcome, interruption?: number): Verdict {
  const { usage, failure } = outcome;
  const limit = decisiveLimit(outcome) ?? (usage.hasFilledDisk ? "disk" : undefined);
  const { status, signal } = statusOf(outcome, interruption);
  return {
    status,
    signal: signal || null,
    limit: limit === undefined || limit === "processes" ? null : limit,
    limitsReached: limitsReached(outcome),
    wallSeconds: toMilliseconds(usage.wallSeconds),
    cpuSeconds: toMilliseconds(usage.cpuSeconds),
    peakMemoryBytes: usage.peakMemoryBytes,
    error: failure?.message ?? null,
  };
}

/** The first of the limits that end a run, if the usage exceeds one. */
export function exceededLimit(limits: Limits, usage: Usage): LimitName | undefined {
  return (["memory", "cpu-time", "time"] as const).find((name) => isReached(name, limits, usage));
}

export function announceLimits(outcome: Outcome): void {
  const { status, limitsReached } = judge(outcome);
  for (const name of limitsReached) {
    // A program may use every process that it is allowed, and never miss another.
    if (name !== "processes" || status !== 0)
      say(`the program reached the limit --${name} ${outcome.limits[name].text}`);
  }
}

function statusOf(outcome: Outcome, interruption: number | undefined): { status: number; signal: number } {
  const { failure, ending } = outcome;
  if (interruption) return { status: 128 + interruption, signal: interruption };
  if (failure) return { status: FAILURES[failure.kind][0], signal: 0 };
  const limit = decisiveLimit(outcome);
  return { status: limit ? STATUSES[limit] : exitStatus(ending), signal: ending.signal };
}

/**
 * A program that ends between two samples gets the same verdict as one that is caught. The time goes by init's clock
 * alone, because the launcher's deadline also passes for a program that has ended already.
 */
export function decisiveLimit({ stoppedBy, limits, usage }: Outcome): LimitName | undefined {
  const first = stoppedBy.find((name) => name !== "time" || isReached(name, limits, usage));
  return first === undefined || first === "time" ? exceededLimit(limits, usage) : first;
}

function limitsReached({ stoppedBy, limits, usage }: Outcome): LimitName[] {
  const wasStoppedBy = (name: LimitName): boolean => name !== "time" && stoppedBy.includes(name);
  return LIMIT_NAMES.filter((name) => wasStoppedBy(name) || isReached(name, limits, usage));
}

function isReached(name: LimitName, limits: Limits, usage: Usage): boolean {
  const limit = limits[name].value || Infinity;
  if (name === "cpu-time") return usage.cpuSeconds > limit;
  if (name === "disk") return usage.hasFilledDisk;
  if (name === "memory") return usage.peakMemoryBytes > limit;
  if (name === "processes") return usage.peakTasks >= limit;
  return name === "time" && usage.wallSeconds >= limit;
}

function toMilliseconds(seconds: number): number {
  return Math.round(seconds * 1000) / 1000;
}
