// Samples the CPU time, the memory and the number of the program's processes. Init's own do not count.

import type { Bytes } from "../../bytes";
import type { ProgramEnd } from "../../launcher/program";
import type { Sandbox } from "../../launcher/start";
import { exists, listDirectory, pathOfFd } from "../../linux/files";
import { spaceOf } from "../../linux/mounts";
import { processTree } from "../../linux/processes";
import { resourceUsage } from "../../linux/rusage";
import type { Watch, Watcher } from "../../linux/watch";
import type { LimitName, Limits } from "../options/limits";
import { hostPids, withoutSharers } from "./address-spaces";
import { PeakMemory, type Sample } from "./memory";
import { type ProcessUsage, readProcess, readReaped } from "./process-usage";
import { exceededLimit, type Usage } from "./verdict";

const TICKS_PER_SECOND = 100;
const MS_BETWEEN_SAMPLES = 20;
/** After this long, the launcher's other watchers get a turn. */
const SLICE_MS = 2;
/** A sample, and a confirmation that is not urgent, are each followed by a pause this many times their CPU time. */
const PAUSE_FACTOR = 25;

export class Meter implements Watcher<LimitName> {
  private readonly began = performance.now();
  private readonly init: number;
  /** Undefined where the sandbox has the host's /proc. */
  private readonly proc: Bytes | undefined;
  private readonly disk: Bytes | undefined;
  private readonly memory: PeakMemory;
  private readonly work = this.keepSampling();
  private resumeAt = Infinity;
  private confirmAt = 0;
  private processes = new Map<number, ProcessUsage>();
  private cpuSeconds = 0;
  private pageFaults = 0;
  private peakTasks = 0;
  private samplesOverTaskLimit = 0;
  private hasFilledDisk = false;

  /** Without a handle for /proc, nothing is measured before the end. */
  constructor(
    { init, handles }: Sandbox,
    private readonly limits: Limits,
  ) {
    const proc = pathOfFd(handles.get("proc") ?? -1);
    this.init = init.pid;
    // Only the host's /proc shows this process too.
    this.proc = handles.has("proc") && !exists(`${proc}/self/stat`) ? proc : undefined;
    this.disk = limits.disk.value ? pathOfFd(handles.get("sandbox") ?? -1) : undefined;
    this.memory = new PeakMemory(limits.memory.value);
    if (handles.has("proc")) this.resumeAt = this.began + MS_BETWEEN_SAMPLES;
  }

  watches(): Watch<LimitName>[] {
    return [{ deadline: this.resumeAt, act: () => this.workForSlice() }];
  }

  /** Adds what init and the kernel have recorded. */
  finish({ wallSeconds, totals }: ProgramEnd): Usage {
    this.checkDisk();
    if (totals) {
      this.cpuSeconds = Math.max(this.cpuSeconds, totals.cpuSeconds);
      this.memory.finish(totals);
      // A program that gives up when a fork fails may be gone before the next sample. Its children are still there.
      if (totals.killedProcesses > 0) this.peakTasks = Math.max(this.peakTasks, totals.killedProcesses + 1);
    }
    return this.usage(wallSeconds ?? (performance.now() - this.began) / 1000);
  }

  private usage(wallSeconds: number): Usage {
    const { cpuSeconds, peakTasks, hasFilledDisk } = this;
    return { wallSeconds, cpuSeconds, peakMemoryBytes: this.memory.bytes, peakTasks, hasFilledDisk };
  }

  /** Returns the limit that the program has exceeded, if there is one. */
  private workForSlice(): LimitName | undefined {
    const sliceEnd = performance.now() + SLICE_MS;
    do this.work.next();
    while (this.resumeAt <= performance.now() && performance.now() < sliceEnd);
    // The kernel exempts the host's root from RLIMIT_NPROC. One sample could count a thread that moves, twice.
    const exceeded = this.samplesOverTaskLimit > 1 ? "processes" : exceededLimit(this.limits, this.usage(0));
    if (exceeded) this.resumeAt = Infinity;
    return exceeded;
  }

  private *keepSampling(): Generator<void> {
    for (;;) {
      const before = ownCpuMs();
      const sample = yield* this.takeSample();
      const pause = Math.max(MS_BETWEEN_SAMPLES, PAUSE_FACTOR * (ownCpuMs() - before));
      const need = this.memory.add(sample);
      if (need === "urgent" || (need === "useful" && performance.now() >= this.confirmAt)) yield* this.confirm(sample);
      this.resumeAt = performance.now() + pause;
      yield;
    }
  }

  private *takeSample(): Generator<void, Sample> {
    // Parents come first. So a child that is reaped meanwhile is missed once, and is never counted twice.
    const [init = 0, ...pids] = this.listPids();
    const proc = this.proc ?? "/proc";
    let { ticks, pageFaults } = readReaped(`${proc}/${init}`);
    let tasks = 0;
    const processes = new Map<number, ProcessUsage>();
    for (const pid of pids) {
      const process = readProcess(proc, pid, this.processes.get(pid));
      processes.set(pid, process);
      ticks += process.ticks;
      pageFaults += process.pageFaults;
      tasks += process.threads;
      yield;
    }
    this.processes = processes;
    this.cpuSeconds = Math.max(this.cpuSeconds, ticks / TICKS_PER_SECOND);
    this.pageFaults = Math.max(this.pageFaults, pageFaults);
    this.peakTasks = Math.max(this.peakTasks, tasks);
    const taskLimit = this.limits.processes.value || Infinity;
    this.samplesOverTaskLimit = tasks > taskLimit ? this.samplesOverTaskLimit + 1 : 0;
    this.checkDisk();
    return { processes: [...processes.values()], pageFaults: this.pageFaults };
  }

  private *confirm(sample: Sample): Generator<void> {
    const before = ownCpuMs();
    let pids: Map<number, number> | undefined;
    const findHostPid = (pid: number): number | undefined => {
      if (!this.proc) return pid;
      pids ??= hostPids(this.init);
      return pids.get(pid);
    };
    yield* this.memory.confirm(sample, withoutSharers(sample.processes, findHostPid));
    this.confirmAt = performance.now() + PAUSE_FACTOR * (ownCpuMs() - before);
  }

  private checkDisk(): void {
    if (this.disk) this.hasFilledDisk ||= spaceOf(this.disk).isFull;
  }

  /** Init comes first. */
  private listPids(): number[] {
    return this.proc ? listDirectory(this.proc).map(Number).filter(Number.isInteger) : processTree(this.init);
  }
}

/** On a busy host, the wall-clock time of a sample would make the pauses far too long. */
function ownCpuMs(): number {
  return resourceUsage("RUSAGE_SELF").cpuSeconds * 1000;
}
