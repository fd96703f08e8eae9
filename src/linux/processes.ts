// What /proc says about processes.
import type { Bytes } from "../bytes";
import { ARCH } from "./arch";
import { attempt } from "./ffi";
import { listDirectory, readFile } from "./files";

type Pid = number | "self";
const PF_FORKNOEXEC = 0x40;

/** This process's arguments as bytes, its name first. process.argv would damage any that are not UTF-8. */
export function commandLine(): Bytes[] {
  return readFile("/proc/self/cmdline").split("\0").slice(0, -1);
}

/** The signal numbers in each of a process's masks. */
export function signalMasks(pid: Pid): Record<"blocked" | "ignored" | "caught", number[]> {
  const status = readFile(`/proc/${pid}/status`);
  const numbers = (field: string): number[] => {
    const start = status.indexOf(`\n${field}:\t`) + field.length + 3;
    const bits = BigInt(`0x${status.slice(start, start + 16)}`).toString(2);
    return [...bits].reverse().flatMap((bit, index) => (bit === "1" ? [index + 1] : []));
  };
  return { blocked: numbers("SigBlk"), ignored: numbers("SigIgn"), caught: numbers("SigCgt") };
}

export function isInSigwait(pid: Pid): boolean {
  return attempt(() => readFile(`/proc/${pid}/syscall`))?.startsWith(`${ARCH.syscalls.rt_sigtimedwait} `) ?? false;
}

/** True for a forked process that has not called execve, even once it is a zombie. */
export function neverExecuted(pid: Pid): boolean {
  return (statField(pid, 9) & PF_FORKNOEXEC) !== 0;
}

/** `pid` and all the processes below it. */
export function processTree(pid: number): number[] {
  const all = listDirectory("/proc").map(Number).filter(Number.isInteger);
  const children = Map.groupBy(all, (each) => statField(each, 4));
  const tree = new Set([pid]);
  for (const parent of tree) for (const child of children.get(parent) ?? []) tree.add(child);
  return [...tree];
}

/** A number from /proc/PID/stat, counted as proc(5) counts them; 0 if the process has gone. */
function statField(pid: Pid, field: number): number {
  const line = attempt(() => readFile(`/proc/${pid}/stat`)) ?? "";
  // The second field is the process's name, which may hold spaces and brackets.
  return Number(line.slice(line.lastIndexOf(")") + 2).split(" ")[field - 3] ?? 0);
}
