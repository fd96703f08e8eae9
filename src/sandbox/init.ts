// An init that stays as PID 1. It starts the program, reaps orphans and passes signals on.
import type { Bytes } from "../bytes";
import { type Connection, encode, HALT_SIGNAL } from "../channel";
import { step } from "../failure";
import * as sys from "../linux/calls";
import { CONSTANTS, SIGNALS } from "../linux/constants";
import { invoke } from "../linux/ffi";
import { writeAll } from "../linux/files";
import { ALL_SIGNALS, changeMask, watchSignals } from "../linux/signals";
import { spawn } from "../linux/spawn";
import { SHAPES, Struct } from "../linux/structures";

export function spawnProgram(path: Bytes, command: readonly Bytes[], environment: readonly Bytes[]): number {
  step("privileges", "hide init from the program", () => {
    // Init maps the jbox binary and holds the plan. Now the program can neither trace it nor open its files in /proc.
    sys.prctl("PR_SET_DUMPABLE", 0, 0, 0, 0);
    changeMask("SIG_SETMASK", ALL_SIGNALS);
  });
  // A session of its own, so that "kill 0" leaves init out.
  return spawn(path, command, environment, "POSIX_SPAWN_SETSIGDEF", "POSIX_SPAWN_SETSID");
}

export function serveAsInit(program: number, { replies, ending = -1 }: Connection): never {
  writeAll(replies, encode({ name: "programStarted" }));
  // Init keeps only this pipe. Otherwise no reader would see the end of the program's output.
  sys.dup2(ending, 0);
  sys.closeRange(1, 0xffffffff, []);
  reapAndForward(program, (waitStatus) => writeAll(0, encode({ name: "programEnded", pid: program, waitStatus })));
  // The kernel would kill the rest too, but would not add their CPU time to init's.
  invoke("kill", [-1, SIGNALS.SIGKILL]);
  while (invoke("wait4", [-1, 0, CONSTANTS.__WALL]) > 0);
  return sys.exit(0);
}

/** Returns on the launcher's word. Init has no garbage collector, so the loop must not allocate. */
function reapAndForward(program: number, onEnd: (waitStatus: number) => void): void {
  const info = new Struct(SHAPES.signalfd_siginfo);
  const status = Buffer.alloc(4);
  const read = [watchSignals(ALL_SIGNALS), info.memory, info.memory.length];
  const wait = [-1, status, CONSTANTS.WNOHANG | CONSTANTS.__WALL];
  const kill = [0, 0];
  let isRunning = true;
  const reapAll = (): void => {
    for (let pid = invoke("wait4", wait); pid > 0; pid = invoke("wait4", wait)) {
      if (pid !== program || !isRunning) continue;
      isRunning = false;
      onEnd(status.readInt32LE());
    }
  };
  while (invoke("read", read) > 0) {
    reapAll();
    const signal = info.memory.readInt32LE(info.offsetOf("ssi_signo"));
    if (signal === SIGNALS[HALT_SIGNAL] && !isRunning) return;
    // A positive code marks a signal from the kernel, such as SIGCHLD, which is about init itself.
    if (!isRunning || info.memory.readInt32LE(info.offsetOf("ssi_code")) > 0 || signal === SIGNALS.SIGCONT) continue;
    // A terminal sends these two to a whole process group.
    kill[0] = signal === SIGNALS.SIGINT || signal === SIGNALS.SIGWINCH ? -program : program;
    kill[1] = signal;
    invoke("kill", kill);
  }
}
