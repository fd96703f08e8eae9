// Acts on the signals that concern the whole sandbox, and hands the others on.
import * as sys from "../linux/calls";
import { SIGNALS } from "../linux/constants";
import { bestEffort } from "../linux/ffi";
import { processTree } from "../linux/processes";
import type { Child } from "./child";
import type { Signals } from "./signals";

/** Reads one of the launcher's signals. Returns it if it is meant for the program. */
export function takeSignal(init: Child, signals: Signals, leavesInitStopped: boolean): number | undefined {
  const signal = signals.next();
  if (signal === SIGNALS.SIGTSTP) {
    suspend(init, signals, leavesInitStopped);
    return undefined;
  }
  if (signal === SIGNALS.SIGWINCH) {
    // A terminal sends this to a whole process group. It ends no process, and init may not lead a group yet.
    bestEffort(() => sys.kill(-init.pid, signal));
    return undefined;
  }
  return signal;
}

/** Ctrl-Z. The sandbox has no controlling terminal, so the launcher stops each of its processes. */
function suspend(init: Child, signals: Signals, leavesInitAlone: boolean): void {
  const stopped = new Set<number>();
  const members = (): number[] => processTree(init.pid).slice(leavesInitAlone ? 1 : 0);
  // Look again until nothing new has been forked.
  for (let fresh = members(); fresh.length > 0; fresh = members().filter((pid) => !stopped.has(pid))) {
    for (const pid of fresh) {
      bestEffort(() => sys.kill(pid, SIGNALS.SIGSTOP));
      stopped.add(pid);
    }
  }
  signals.stopSelf();
  for (const pid of members()) bestEffort(() => sys.kill(pid, SIGNALS.SIGCONT));
}
