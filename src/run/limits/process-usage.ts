// What /proc says about one process's use of the CPU and of memory.
import type { Bytes } from "../../bytes";
import { bestEffort } from "../../linux/ffi";
import { listDirectory, readFile } from "../../linux/files";
import { PF_FORKNOEXEC, statFields } from "../../linux/processes";

/** The fields of /proc/PID/stat. Each list has the process's own figures, and those of the children that it has reaped. */
const PPID = 4;
const FLAGS = 9;
const FAULTS = { own: [10, 12], reaped: [11, 13] };
const TICKS = { own: [14, 15], reaped: [16, 17] };
const THREADS = 20;
const START_TIME = 22;
const RSS = 24;

export interface Counters {
  readonly ticks: number;
  readonly pageFaults: number;
}

/** In bytes. A page counts for each process that maps it, and for each mapping. */
export interface Resident {
  /** Where in /proc these figures are. */
  readonly directory: Bytes;
  readonly anonymous: number;
  /** Shared memory, and mapped files of a tmpfs. */
  readonly shmem: number;
  /** The kernel can drop these pages, so they are not the program's. */
  readonly files: number;
}

export interface ProcessUsage extends Counters {
  readonly pid: number;
  readonly parent: number;
  readonly directory: Bytes;
  readonly threads: number;
  readonly startTime: number;
  readonly residentPages: number;
  readonly resident: Resident;
  /** Whether it has not called execve, and so may share memory with the process that has started it. */
  readonly isFork: boolean;
  /** Whether the last sample did not have it. */
  readonly isNew: boolean;
  /** The most that it can have inherited of its anonymous memory. */
  readonly inheritedBytes: number;
}

/** `last` is what the last sample had under this PID. Every figure is 0 if the process has gone. */
export function readProcess(proc: Bytes, pid: number, last: ProcessUsage | undefined): ProcessUsage {
  const directory = `${proc}/${pid}`;
  const field = statFields(directory);
  const before = last?.startTime === field(START_TIME) ? last : undefined;
  const pageFaults = add(field, FAULTS.own) + add(field, FAULTS.reaped);
  const residentPages = field(RSS);
  const isUnchanged = residentPages > 0 && before?.residentPages === residentPages && before.pageFaults === pageFaults;
  const resident = isUnchanged ? before.resident : readResident(directory);
  const isFork = (field(FLAGS) & PF_FORKNOEXEC) !== 0;
  return {
    pid,
    parent: field(PPID),
    directory,
    ticks: add(field, TICKS.own) + add(field, TICKS.reaped),
    pageFaults,
    threads: field(THREADS),
    startTime: field(START_TIME),
    residentPages,
    resident,
    isFork,
    isNew: before === undefined,
    inheritedBytes: isFork ? Math.min(resident.anonymous, before?.inheritedBytes ?? Infinity) : 0,
  };
}

/** What the children have used that this process has reaped. */
export function readReaped(directory: Bytes): Counters {
  const field = statFields(directory);
  return { ticks: add(field, TICKS.reaped), pageFaults: add(field, FAULTS.reaped) };
}

/** A process whose first thread has exited shows its memory only in the other threads. */
export function readResident(directory: Bytes): Resident {
  const own = readStatus(directory);
  if (own) return own;
  const threads = bestEffort(() => listDirectory(`${directory}/task`)) ?? [];
  const found = threads.values().map((id) => readStatus(`${directory}/task/${id}`));
  return found.find(Boolean) ?? { directory, anonymous: 0, shmem: 0, files: 0 };
}

/**
 * The process's share of its anonymous and its shared memory, where each page is divided among its mappings. The kernel
 * walks the page tables for this, which is slow. Undefined if it refuses, or is older than Linux 5.3.
 */
export function readProportionalBytes({ directory }: Resident): number | undefined {
  const text = bestEffort(() => readFile(`${directory}/smaps_rollup`)) ?? "";
  const anonymous = bytesIn(text, "Pss_Anon");
  return anonymous === undefined ? undefined : anonymous + (bytesIn(text, "Pss_Shmem") ?? 0);
}

function readStatus(directory: Bytes): Resident | undefined {
  const text = bestEffort(() => readFile(`${directory}/status`)) ?? "";
  const anonymous = bytesIn(text, "RssAnon");
  if (anonymous === undefined) return undefined;
  return { directory, anonymous, shmem: bytesIn(text, "RssShmem") ?? 0, files: bytesIn(text, "RssFile") ?? 0 };
}

/** The kernel escapes a line end in a process's name, so no program can forge a line. */
function bytesIn(text: Bytes, name: string): number | undefined {
  const label = `\n${name}:`;
  const at = text.indexOf(label);
  return at < 0 ? undefined : Number.parseInt(text.slice(at + label.length, at + label.length + 24), 10) * 1024;
}

function add(field: (index: number) => number, indexes: readonly number[]): number {
  return indexes.reduce((sum, index) => sum + field(index), 0);
}
