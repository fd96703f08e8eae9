// An init that stays as PID 1. It starts the program, reaps orphans and passes signals on.

import type { Bytes } from "../bytes";
import { type Connection, encode, type Message, type Totals } from "../channel";
import { step } from "../failure";
import * as sys from "../linux/calls";
import { CONSTANTS, SIGNALS } from "../linux/constants";
import { invoke } from "../linux/ffi";
import { writeAll } from "../linux/files";
import { resourceUsage } from "../linux/rusage";
import { ALL_SIGNALS, changeMask, watchSignals } from "../linux/signals";
import { spawn } from "../linux/spawn";
import { SHAPES, Struct } from "../linux/structures";

/** The kernel counts resident pages only roughly. */
const RSS_TOLERANCE = 2 << 20;

export function spawnProgram(path: Bytes, command: readonly Bytes[], environment: readonly Bytes[]): Program {
  step("privileges", "hide init from the program", () => {
    // Init maps the jbox binary and holds the plan. Now the program can neither trace it nor open its files in /proc.
    sys.prctl("PR_SET_DUMPABLE", 0, 0, 0, 0);
    changeMask("SIG_SETMASK", ALL_SIGNALS);
  });
  const started = performance.now();
  // A session of its own, so that "kill 0" leaves init out.
  return new Program(spawn(path, command, environment, "POSIX_SPAWN_SETSIGDEF", "POSIX_SPAWN_SETSID"), started);
}

/** The only descriptors that init keeps. Otherwise no reader would see the end of the program's output. */
const ENDING = 0;
const HALT = 1;

/** Init keeps the program's clock, because the launcher may be stopped or busy when the program ends. */
export function serveAsInit(program: Program, { replies, ending = -1, halt = -1 }: Connection): never {
  writeAll(replies, encode({ name: "programStarted" }));
  sys.dup2(ending, ENDING);
  sys.dup2(halt, HALT);
  sys.closeRange(2, 0xffffffff, []);
  reapAndForward(program);
  // The kernel would kill the rest too, but would not add their CPU time to init's.
  invoke("kill", [-1, SIGNALS.SIGKILL]);
  sys.close(HALT);
  const killedProcesses = program.reap(CONSTANTS.__WALL);
  tellLauncher({ name: "allReaped", totals: totalsOfChildren(killedProcesses) });
  return sys.exit(0);
}

export class Program {
  isRunning = true;
  private readonly status = Buffer.alloc(4);
  private readonly wait = [-1, this.status, 0];

  constructor(
    readonly pid: number,
    private readonly started: number,
  ) {}

  /** Reaps the program and any orphans, and returns how many processes that were. */
  reap(flags: number): number {
    let count = 0;
    this.wait[2] = flags;
    for (let pid = invoke("wait4", this.wait); pid > 0; pid = invoke("wait4", this.wait)) {
      count++;
      if (pid !== this.pid || !this.isRunning) continue;
      this.isRunning = false;
      const wallSeconds = (performance.now() - this.started) / 1000;
      tellLauncher({ name: "programEnded", pid, waitStatus: this.status.readInt32LE(), wallSeconds });
    }
    return count;
  }
}

function tellLauncher(message: Message): void {
  writeAll(ENDING, `${encode(message)}\n`);
}

function totalsOfChildren(killedProcesses: number): Totals {
  const children = resourceUsage("RUSAGE_CHILDREN");
  const isAboveInit = children.maxResidentBytes > resourceUsage("RUSAGE_SELF").maxResidentBytes + RSS_TOLERANCE;
  return {
    cpuSeconds: children.cpuSeconds,
    pageFaults: children.pageFaults,
    maxResidentBytes: isAboveInit ? children.maxResidentBytes : 0,
    killedProcesses,
  };
}

/** Returns on the launcher's word. Init has no garbage collector, so the loop must not allocate. */
function reapAndForward(program: Program): void {
  const signals = watchSignals(ALL_SIGNALS);
  const fds = Buffer.alloc(2 * SHAPES.pollfd.size);
  const halt = new Struct(SHAPES.pollfd, fds).set("fd", HALT).set("events", CONSTANTS.POLLIN);
  new Struct(SHAPES.pollfd, fds, SHAPES.pollfd.size).set("fd", signals).set("events", CONSTANTS.POLLIN);
  const info = new Struct(SHAPES.signalfd_siginfo);
  const poll = [fds, 2, -1];
  const read = [signals, info.memory, info.memory.length];
  const kill = [0, 0];
  while (invoke("poll", poll) > 0 && fds.readInt16LE(halt.offsetOf("revents")) === 0 && invoke("read", read) > 0) {
    program.reap(CONSTANTS.WNOHANG | CONSTANTS.__WALL);
    const signal = info.memory.readInt32LE(info.offsetOf("ssi_signo"));
    if (!program.isRunning || signal === SIGNALS.SIGCONT) continue;
    // A positive code marks a signal from the kernel, such as SIGCHLD, which is about init itself.
    if (info.memory.readInt32LE(info.offsetOf("ssi_code")) > 0) continue;
    // A terminal sends these two to a whole process group.
    kill[0] = signal === SIGNALS.SIGINT || signal === SIGNALS.SIGWINCH ? -program.pid : program.pid;
    kill[1] = signal;
    invoke("kill", kill);
  }
}
