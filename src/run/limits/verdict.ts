// What a run comes to: its exit status, and what --report says.
import type { Bytes } from "../../bytes";
import { FAILURES, Failure } from "../../failure";
import type { End } from "../../launcher/supervise";
import { type Ending, exitStatus } from "../../linux/processes";
import { say } from "../../messages";
import type { Launch } from "../../plan/plan";
import { type LimitName, type Limits, NO_LIMITS } from "../options/limits";

/** Why a run is stopped: a limit, or a failure of jbox-run's own. */
export type StopReason = LimitName | Failure;
/** "full disk" is for results that exceed --disk. As on a full disk, the status stays the program's. */
export type Problem = StopReason | "full disk";

export interface Usage {
  readonly wallSeconds: number;
  readonly cpuSeconds: number;
  readonly peakMemoryBytes: number;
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
  /** The first limit for which the program or its output was stopped. */
  readonly stoppedBy: LimitName | undefined;
  readonly failure: Failure | undefined;
}

/** What --report writes. */
export interface Verdict {
  readonly status: number;
  readonly signal: number | null;
  readonly limit: Exclude<LimitName, "processes"> | null;
  readonly wallSeconds: number;
  readonly cpuSeconds: number;
  readonly peakMemoryBytes: number;
  readonly error: Bytes | null;
}

export const NO_USAGE: Usage = { wallSeconds: 0, cpuSeconds: 0, peakMemoryBytes: 0, hasFilledDisk: false };

/** The status of a run that a limit has ended. For the disk, it is that of SIGXFSZ. */
const STATUSES: Record<LimitName, number> = { time: 124, "cpu-time": 124, memory: 137, processes: 137, disk: 153 };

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
    stoppedBy: all.find((each): each is LimitName => typeof each === "string" && each !== "full disk"),
    failure: all.find((each) => each instanceof Failure),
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
    stoppedBy: undefined,
    failure: isSignal ? undefined : cause,
  };
}

/** A pure function. `interruption` is a signal of the caller's that decides the status, whatever else has happened. */
export function judge(outcome: Outcome, interruption?: number): Verdict {
  const { usage, failure } = outcome;
  const limit = reachedLimit(outcome);
  const { status, signal } = statusOf(outcome, interruption);
  return {
    status,
    signal: signal || null,
    limit: limit === undefined || limit === "processes" ? null : limit,
    wallSeconds: toMilliseconds(usage.wallSeconds),
    cpuSeconds: toMilliseconds(usage.cpuSeconds),
    peakMemoryBytes: usage.peakMemoryBytes,
    error: failure?.message ?? null,
  };
}

export function exceededLimit(limits: Limits, usage: Usage): LimitName | undefined {
  const exceeds = (name: LimitName, used: number): boolean => limits[name].value > 0 && used > limits[name].value;
  if (exceeds("memory", usage.peakMemoryBytes)) return "memory";
  if (exceeds("cpu-time", usage.cpuSeconds)) return "cpu-time";
  return undefined;
}

export function announceLimit(outcome: Outcome): void {
  const name = reachedLimit(outcome);
  if (name) say(`the program reached the limit --${name} ${outcome.limits[name].text}`);
}

function statusOf(outcome: Outcome, interruption: number | undefined): { status: number; signal: number } {
  const { failure, ending } = outcome;
  if (interruption) return { status: 128 + interruption, signal: interruption };
  if (failure) return { status: FAILURES[failure.kind][0], signal: 0 };
  const limit = decisiveLimit(outcome);
  return { status: limit ? STATUSES[limit] : exitStatus(ending), signal: ending.signal };
}

/** A program that ends between two samples gets the same verdict as one that is caught. */
function decisiveLimit({ stoppedBy, limits, usage }: Outcome): LimitName | undefined {
  return stoppedBy ?? exceededLimit(limits, usage);
}

function reachedLimit(outcome: Outcome): LimitName | undefined {
  return decisiveLimit(outcome) ?? (outcome.usage.hasFilledDisk ? "disk" : undefined);
}

function toMilliseconds(seconds: number): number {
  return Math.round(seconds * 1000) / 1000;
}
