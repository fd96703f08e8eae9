// Measures the CPU time and the memory of the program's processes. Init's own do not count.
import type { Bytes } from "../../bytes";
import type { ProcessHandle } from "../../launcher/handle";
import * as sys from "../../linux/calls";
import { cpuTime } from "../../linux/cpu-time";
import { bestEffort } from "../../linux/ffi";
import { exists, listDirectory, readFile } from "../../linux/files";
import { PF_FORKNOEXEC, processTree, statFields } from "../../linux/processes";

/** The fields of /proc/PID/stat. */
const [FLAGS, UTIME, STIME, CUTIME, CSTIME, THREADS, RSS] = [9, 14, 15, 16, 17, 20, 24];
const TICKS_PER_SECOND = 100;
/** By this much, init may still grow once the program has started. */
const INIT_GROWTH = 2 << 20;

export class Meter {
  cpuSeconds = 0;
  peakBytes = 0;
  tasks = 0;
  private initSeconds = 0;
  private readonly initBytes: number;
  private readonly pageSize = sys.getpagesize();
  private seen = new Set<Bytes>();
  private readonly proc: Bytes | undefined;

  /** `proc` is the sandbox's /proc. Where that is the host's, it also shows this process. */
  constructor(
    private readonly init: ProcessHandle,
    proc: Bytes | undefined,
  ) {
    this.proc = proc && !exists(`${proc}/self/stat`) ? proc : undefined;
    // A /proc with hidepid hides init, which is not dumpable.
    const status = bestEffort(() => readFile(this.proc ? `${this.proc}/1/status` : `/proc/${init.pid}/status`));
    const [, kilobytes = Infinity] = /^VmHWM:\s*(\d+)/m.exec(status ?? "") ?? [];
    this.initBytes = Number(kilobytes) * 1024;
    this.noteInitTime();
  }

  noteInitTime(): void {
    this.initSeconds = bestEffort(() => cpuTime(this.init.pid, true)) ?? this.initSeconds;
  }

  sample(): void {
    // Parents come first. So a child that is reaped meanwhile is missed once, and is never counted twice.
    const [init = "", ...others] = this.directories();
    const reaped = statFields(init);
    let [ticks, pages, tasks] = [reaped(CUTIME) + reaped(CSTIME), 0, 0];
    for (const directory of others) {
      const field = statFields(directory);
      ticks += field(UTIME) + field(STIME) + field(CUTIME) + field(CSTIME);
      tasks += field(THREADS);
      // For a moment, a child that is about to execute a program shows all of its parent's memory.
      if (field(FLAGS) & PF_FORKNOEXEC && !this.seen.has(directory)) continue;
      pages += field(RSS) || (field(THREADS) > 1 ? pagesOfThreads(directory) : 0);
    }
    this.seen = new Set(others);
    this.tasks = tasks;
    this.cpuSeconds = Math.max(this.cpuSeconds, ticks / TICKS_PER_SECOND);
    this.peakBytes = Math.max(this.peakBytes, pages * this.pageSize);
  }

  /**
   * Adds what the kernel has recorded, once init has been reaped. Its peak is that of the largest process, and is at least
   * init's own size. Returns that upper bound if nothing better is known.
   */
  conclude(): number {
    const { usage } = this.init;
    const seconds = usage.get("ru_utime.tv_sec") + usage.get("ru_stime.tv_sec");
    const microseconds = usage.get("ru_utime.tv_usec") + usage.get("ru_stime.tv_usec");
    this.cpuSeconds = Math.max(this.cpuSeconds, seconds + microseconds / 1e6 - this.initSeconds);
    const largest = usage.get("ru_maxrss") * 1024;
    if (largest > this.initBytes + INIT_GROWTH) this.peakBytes = Math.max(this.peakBytes, largest);
    return this.peakBytes || largest;
  }

  private directories(): Bytes[] {
    const pids = this.proc ? listDirectory(this.proc).map(Number).filter(Number.isInteger) : processTree(this.init.pid);
    return pids.map((pid) => `${this.proc ?? "/proc"}/${pid}`);
  }
}

/** A process whose first thread has exited shows its memory only in the other threads. */
function pagesOfThreads(directory: Bytes): number {
  const threads = bestEffort(() => listDirectory(`${directory}/task`)) ?? [];
  return (
    threads
      .values()
      .map((id) => statFields(`${directory}/task/${id}`)(RSS))
      .find(Boolean) ?? 0
  );
}
