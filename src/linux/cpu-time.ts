// A process's CPU time, its limit (RLIMIT_CPU), and a timer on it. All times are in seconds.

import * as sys from "./calls";
import type { Constant, Signal } from "./constants";
import { readPart } from "./files";
import { ownLimit, setOwnLimit } from "./rlimits";

/** The process's CPUCLOCK_PROF, which is the clock that RLIMIT_CPU goes by. PID 0 is the caller. */
const clockOf = (pid: number): number => ~pid << 3;

/** CPUCLOCK_SCHED is the exact one, and agrees with a process's resource usage. */
export function cpuTime(pid: number, isExact = false): number {
  const time = new BigInt64Array(2);
  sys.clockGettime(clockOf(pid) | (isExact ? 2 : 0), time);
  return Number(time[0]) + Number(time[1]) / 1e9;
}

/** Infinity stands for no limit. */
export function cpuLimit(pid: number): { soft: number; hard: number } {
  const [, soft, hard] = /^Max cpu time +(\w+) +(\w+)/m.exec(readPart(`/proc/${pid}/limits`, 0, 4096)) ?? [];
  const seconds = (text = ""): number => (/^\d+$/.test(text) ? Number(text) : Infinity);
  return { soft: seconds(soft), hard: seconds(hard) };
}

export function raiseOwnSoftLimit(): void {
  const { hard } = ownLimit("RLIMIT_CPU");
  setOwnLimit("RLIMIT_CPU", hard, hard);
}

/** Returns a function that arms the timer: the caller gets a SIGCHLD when the process has used that much CPU time. */
export function createCpuTimer(pid: number): (seconds: number) => void {
  return createTimer(clockOf(pid), "SIGCHLD", ["TIMER_ABSTIME"]);
}

export function createTimer(
  clock: number | Constant,
  signal: Signal,
  flags: Constant[] = [],
): (seconds: number) => void {
  const id = Buffer.alloc(4);
  sys.timerCreate(clock, { sigev_signo: signal }, id);
  return (seconds) => {
    const expiry = { "it_value.tv_sec": Math.floor(seconds), "it_value.tv_nsec": Math.floor((seconds % 1) * 1e9) };
    sys.timerSettime(id.readInt32LE(), flags, expiry, null);
  };
}
