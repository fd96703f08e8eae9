// Measures the CPU time and the memory of the program's processes. Init's own do not count.

import type { Bytes } from "../../bytes";
import type { Child } from "../../launcher/child";
import type { Signals } from "../../launcher/signals";
import type { Sandbox } from "../../launcher/start";
import * as sys from "../../linux/calls";
import { cpuTime } from "../../linux/cpu-time";
import { bestEffort } from "../../linux/ffi";
import { exists, listDirectory, pathOfFd, readFile } from "../../linux/files";
import { spaceOf } from "../../linux/mounts";
import { ownIds, PF_FORKNOEXEC, processTree, statFields } from "../../linux/processes";
import type { Watch, Watcher } from "../../linux/watch";
import type { LimitName } from "../options/limits";
import type { Options } from "../options/options";
import type { Usage } from "./verdict";
import { exceededLimit } from "./verdict";

/** The fields of /proc/PID/stat. */
const FLAGS = 9;
const UTIME = 14;
const STIME = 15;
const CUTIME = 16;
const CSTIME = 17;
const THREADS = 20;
const RSS = 24;
const TICKS_PER_SECOND = 100;
/** By this much, init may still grow once the program has started. */
const INIT_GROWTH = 2 << 20;

const MS_BETWEEN_SAMPLES = 20;

export class Meter implements Watcher<LimitName> {
  private cpuSeconds = 0;
  private peakBytes = 0;
  private tasks = 0;
  private hasFilledDisk = false;
  private initSeconds = 0;
  private seen = new Set<Bytes>();
  private readonly began = performance.now();
  private nextSample = Infinity;
  private readonly pageSize = sys.getpagesize();
  private readonly init: Child;
  private readonly initBytes: number;
  private readonly proc: Bytes | undefined;
  private readonly disk: Bytes | undefined;

  constructor(
    { init, handles }: Sandbox,
    private readonly options: Options,
    private readonly signals: Signals,
  ) {
    const [proc, disk] = ["proc", "sandbox"].map((name) => pathOfFd(handles.get(name) ?? -1));
    this.init = init;
    // Where the sandbox has the host's /proc, that also shows this process.
    this.proc = handles.has("proc") && !exists(`${proc}/self/stat`) ? proc : undefined;
    this.disk = options.limits.disk.value ? disk : undefined;
    if (options.takesSamples) this.nextSample = this.began + MS_BETWEEN_SAMPLES;
    // A /proc with hidepid hides init, which is not dumpable.
    const status = bestEffort(() => readFile(this.proc ? `${this.proc}/1/status` : `/proc/${init.pid}/status`));
    const [, kilobytes = Infinity] = /^VmHWM:\s*(\d+)/m.exec(status ?? "") ?? [];
    this.initBytes = Number(kilobytes) * 1024;
    this.noteInitTime();
  }

  watches(): Watch<LimitName>[] {
    return [
      { deadline: this.nextSample, act: () => this.sample() },
      // Init's CPU clock can be read only until it is reaped, which follows its SIGCHLD.
      { fd: this.signals.fds[0], act: () => this.noteInitTime() },
    ];
  }

  /** Returns the limit that the program has exceeded, if there is one. */
  sample(): LimitName | undefined {
    const { limits } = this.options;
    this.readProcesses();
    this.checkDisk();
    const hasTooMany = limits.processes.value > 0 && this.tasks > limits.processes.value && ownIds().uid === 0;
    const exceeded = exceededLimit(limits, this.usage()) ?? (hasTooMany ? "processes" : undefined);
    this.nextSample = exceeded || !this.options.takesSamples ? Infinity : performance.now() + MS_BETWEEN_SAMPLES;
    return exceeded;
  }

  private usage(): Usage {
    const { cpuSeconds, peakBytes, hasFilledDisk } = this;
    const wallSeconds = (performance.now() - this.began) / 1000;
    return { wallSeconds, cpuSeconds, peakMemoryBytes: peakBytes, hasFilledDisk };
  }

  private checkDisk(): void {
    if (this.disk) this.hasFilledDisk ||= spaceOf(this.disk).isFull;
  }

  private noteInitTime(): undefined {
    this.initSeconds = bestEffort(() => cpuTime(this.init.pid, true)) ?? this.initSeconds;
  }

  private readProcesses(): void {
    // Parents come first. So a child that is reaped meanwhile is missed once, and is never counted twice.
    const [init = "", ...others] = this.directories();
    const reaped = statFields(init);
    let ticks = reaped(CUTIME) + reaped(CSTIME);
    let pages = 0;
    let tasks = 0;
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
   * init's own size. That upper bound stands if nothing better is known, but never for more than the limit.
   */
  finish(): Usage {
    this.checkDisk();
    const { usage } = this.init;
    const seconds = usage.get("ru_utime.tv_sec") + usage.get("ru_stime.tv_sec");
    const microseconds = usage.get("ru_utime.tv_usec") + usage.get("ru_stime.tv_usec");
    this.cpuSeconds = Math.max(this.cpuSeconds, seconds + microseconds / 1e6 - this.initSeconds);
    const largest = usage.get("ru_maxrss") * 1024;
    if (largest > this.initBytes + INIT_GROWTH) this.peakBytes = Math.max(this.peakBytes, largest);
    this.peakBytes ||= Math.min(largest, this.options.limits.memory.value || Infinity);
    return this.usage();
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
