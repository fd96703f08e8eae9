// What /proc says about processes.

import type { Bytes } from "../bytes";
import { ARCH, numberOf } from "./arch";
import * as sys from "./calls";
import { attempt, bestEffort, overwriteMemory } from "./ffi";
import { closing, listDirectory, open, readAt, readFile } from "./files";

type Pid = number | "self";
const SIGWAIT = ["rt_sigtimedwait", "rt_sigtimedwait_time64"] as const;
export const PF_FORKNOEXEC = 0x40;

/** This process's arguments as bytes, its name first. process.argv would damage any that are not UTF-8. */
export function commandLine(): Bytes[] {
  return readFile("/proc/self/cmdline").split("\0").slice(0, -1);
}

/** Changes the last arguments where `ps` reads them. The new words must be as long as the old. */
export function rewriteArguments(words: readonly Bytes[]): void {
  const text = `${words.join("\0")}\0`;
  const end = statField("self", 49);
  if (end > 0) overwriteMemory(end - text.length, text);
}

export function ownIds(): { pid: number; uid: number; gid: number } {
  return { pid: sys.getpid(), uid: sys.geteuid(), gid: sys.getegid() };
}

/**
 * Where the real and the effective IDs differ, the kernel gives a process's files in /proc to root, its ID maps too.
 */
export function becomeEffectiveUser(): void {
  if (!statusAtStart().hasMixedIds) return;
  const { uid, gid } = ownIds();
  sys.setresgid(gid, gid, gid);
  sys.setresuid(uid, uid, uid);
  sys.prctl("PR_SET_DUMPABLE", 1, 0, 0, 0);
}

export interface ProcessStatus {
  readonly isRunning: boolean;
  /** A zombie whose other threads still run has not ended. */
  readonly hasEnded: boolean;
  readonly hasMixedIds: boolean;
  readonly threads: number;
  /** Its PID in each PID namespace, from ours inwards. */
  readonly ids: readonly number[];
  /** Its process group, as its own PID namespace numbers that. */
  readonly group: number;
  /** Whether it runs under a seccomp filter. */
  readonly isFiltered: boolean;
  /** Signal numbers. */
  readonly blocked: readonly number[];
  readonly ignored: readonly number[];
  readonly caught: readonly number[];
}

let atStart: ProcessStatus | undefined;

/** This process's status, read once. */
export function statusAtStart(): ProcessStatus {
  atStart ??= processStatus("self");
  return atStart;
}

/** The status of a process, or of a thread by its ID. */
export function processStatus(pid: Pid): ProcessStatus {
  const text = readFile(`/proc/${pid}/status`);
  // The kernel escapes a line end in the name, so no program can forge a field.
  const field = (name: string): Bytes => {
    const start = text.indexOf(`\n${name}:\t`);
    return start < 0 ? "" : text.slice(start + name.length + 3, text.indexOf("\n", start + 1));
  };
  const signals = (name: string): number[] => {
    const bits = [...BigInt(`0x0${/^[\da-f]{0,32}/.exec(field(name))?.[0]}`).toString(2)].reverse();
    return bits.flatMap((bit, index) => (bit === "1" ? [index + 1] : []));
  };
  return {
    isRunning: field("State").startsWith("R"),
    hasEnded: /^[ZX]/.test(field("State")) && Number(field("Threads")) <= 1,
    hasMixedIds: ["Uid", "Gid"].some((name) => new Set(field(name).split("\t")).size > 1),
    threads: Number(field("Threads")),
    ids: field("NSpid").split("\t").map(Number),
    group: Number(field("NSpgid").split("\t").at(-1)),
    isFiltered: field("Seccomp") === "2",
    blocked: signals("SigBlk"),
    ignored: signals("SigIgn"),
    caught: signals("SigCgt"),
  };
}

/** Whether a thread may sleep in sigwait for this signal. The kernel shows the set only in the thread's own memory. */
export function awaitsSignal(pid: Pid, signal: number): boolean {
  const line = bestEffort(() => readFile(`/proc/${pid}/syscall`));
  if (line === undefined) {
    // Yama can hide the call and the memory. The kernel may still name the function in which the thread sleeps.
    const waitChannel = bestEffort(() => readFile(`/proc/${pid}/wchan`)) ?? "0";
    return waitChannel === "0" ? !processStatus(pid).isRunning : waitChannel.includes("sigtimedwait");
  }
  const [call, set] = line.split(" ", 2).map(Number);
  const isSigwait = ARCH.conventions.some((each) => SIGWAIT.some((name) => numberOf(name, each) === call));
  if (!isSigwait || set === undefined) return false;
  const at = set + ((signal - 1) >> 3);
  const byte = bestEffort(() => closing(open(`/proc/${pid}/mem`, ["O_RDONLY"]), (fd) => readAt(fd, at, 1)));
  // In doubt, let the program have the signal.
  return !byte || ((byte.charCodeAt(0) >> ((signal - 1) & 7)) & 1) === 1;
}

/** Our ID for the thread of `pid` that has `innerId` in its own namespace. `likely` is tried first. */
export function findThread(pid: number, innerId: number, likely: number): number | undefined {
  const threads = listDirectory(`/proc/${pid}/task`).map(Number);
  const matches = (id: number): boolean => attempt(() => processStatus(id), "ENOENT", "ESRCH")?.ids.at(-1) === innerId;
  return threads.includes(likely) && matches(likely) ? likely : threads.find(matches);
}

/** True for a forked process that has not called execve, even once it is a zombie. */
export function neverExecuted(pid: Pid): boolean {
  return (statField(pid, 9) & PF_FORKNOEXEC) !== 0;
}

export interface Ending {
  readonly code: number;
  /** 0 unless a signal killed the process. */
  readonly signal: number;
}

/** As a shell reports it. */
export function exitStatus({ code, signal }: Ending): number {
  return signal ? 128 + signal : code;
}

/** Waits for a child to exit. */
export function reap(pid: number): Ending {
  const status = Buffer.alloc(4);
  sys.wait4(pid, status, [], null);
  return toEnding(status.readInt32LE());
}

/** Undefined if the child still runs. */
export function reapIfExited(pid: number): Ending | undefined {
  const status = Buffer.alloc(4);
  if (sys.wait4(pid, status, ["WNOHANG"], null) === 0) return undefined;
  return toEnding(status.readInt32LE());
}

export function toEnding(waitStatus: number): Ending {
  return { code: waitStatus >> 8, signal: waitStatus & 0x7f };
}

/** How many CPUs this process may run on. */
export function usableCpus(): number {
  const mask = Buffer.alloc(1024);
  const size = sys.schedGetaffinity(0, mask.length, mask);
  return mask.subarray(0, size).reduce((count, byte) => count + byte.toString(2).replaceAll("0", "").length, 0);
}

/** The AppArmor or SELinux label, or an empty string. */
export function securityLabel(pid: Pid): Bytes {
  return bestEffort(() => readFile(`/proc/${pid}/attr/current`))?.split(/[\0\n]/, 1)[0] ?? "";
}

/** `pid` and all the processes below it. */
export function processTree(pid: number): number[] {
  const all = listDirectory("/proc").map(Number).filter(Number.isInteger);
  const children = Map.groupBy(all, (each) => statField(each, 4));
  const tree = new Set([pid]);
  for (const parent of tree) for (const child of children.get(parent) ?? []) tree.add(child);
  return [...tree];
}

function statField(pid: Pid, field: number): number {
  return statFields(`/proc/${pid}`)(field);
}

/** Reads the file "stat" in a process's directory. The numbers are counted as in proc(5), and are 0 if it has gone. */
export function statFields(directory: Bytes): (field: number) => number {
  const line = attempt(() => readFile(`${directory}/stat`), "ENOENT", "ESRCH", "EACCES", "EPERM") ?? "";
  // The second field is the process's name, which may hold spaces and brackets.
  const fields = line.slice(line.lastIndexOf(")") + 2).split(" ");
  return (field) => Number(fields[field - 3] ?? 0);
}
