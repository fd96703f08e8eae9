// A process's CPU time, its limit (RLIMIT_CPU), and a timer on it. All times are in seconds.
import * as sys from "./calls";
import { readPart } from "./files";
import { SHAPES, Struct } from "./structures";

/** The process's CPUCLOCK_PROF, which is the clock that RLIMIT_CPU goes by. PID 0 is the caller. */
const clockOf = (pid: number): number => ~pid << 3;

export function cpuTime(pid: number): number {
  const time = new BigInt64Array(2);
  sys.clockGettime(clockOf(pid), time);
  return Number(time[0]) + Number(time[1]) / 1e9;
}

/** Infinity stands for no limit. */
export function cpuLimit(pid: number): { soft: number; hard: number } {
  const [, soft, hard] = /^Max cpu time +(\w+) +(\w+)/m.exec(readPart(`/proc/${pid}/limits`, 0, 4096)) ?? [];
  const seconds = (text = ""): number => (/^\d+$/.test(text) ? Number(text) : Infinity);
  return { soft: seconds(soft), hard: seconds(hard) };
}

export function raiseOwnSoftLimit(): void {
  const { hard } = cpuLimit(sys.getpid());
  const value = hard === Infinity ? 2n ** 64n - 1n : BigInt(hard);
  sys.setLimit(0, "RLIMIT_CPU", new Struct(SHAPES.rlimit).set("rlim_cur", value).set("rlim_max", value).memory, null);
}

/** Returns a function that arms the timer: the caller gets a SIGCHLD when the process has used that much CPU time. */
export function createCpuTimer(pid: number): (seconds: number) => void {
  const id = new Int32Array(1);
  sys.timerCreate(clockOf(pid), { sigev_signo: "SIGCHLD" }, id);
  return (seconds) => {
    const expiry = { "it_value.tv_sec": Math.floor(seconds), "it_value.tv_nsec": Math.floor((seconds % 1) * 1e9) };
    sys.timerSettime(id[0] as number, ["TIMER_ABSTIME"], expiry, null);
  };
}
