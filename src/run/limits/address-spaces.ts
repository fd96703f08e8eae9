// A child of vfork or posix_spawn runs in its parent's address space until it calls execve, and /proc shows all of that
// memory for both.
import * as sys from "../../linux/calls";
import { attempt, bestEffort } from "../../linux/ffi";
import { usableCalls } from "../../linux/optional-calls";
import { processStatus, processTree, statusAtStart } from "../../linux/processes";
import type { ProcessUsage } from "./process-usage";

/** kcmp takes the host's PIDs. This finds them by the PIDs that the sandbox has. */
export function hostPids(init: number): Map<number, number> {
  const depth = statusAtStart().ids.length;
  return new Map(processTree(init).map((pid) => [bestEffort(() => processStatus(pid))?.ids[depth] ?? 0, pid]));
}

/** Keeps one process for each address space. `findHostPid` is called only if some process is a fork. */
export function withoutSharers(
  processes: readonly ProcessUsage[],
  findHostPid: (pid: number) => number | undefined,
): ProcessUsage[] {
  const compare = (pid: number, other: number | undefined): boolean => {
    const first = findHostPid(pid);
    const second = other === undefined ? undefined : findHostPid(other);
    return !!first && !!second && attempt(() => sys.kcmp(first, second, "KCMP_VM", 0, 0), "ESRCH") === 0;
  };
  const isSharer = ({ pid, parent, directory, resident, isFork, isNew }: ProcessUsage, index: number): boolean => {
    // To kcmp, all processes whose first threads have exited look alike.
    if (!isFork || resident.directory !== directory) return false;
    // The process before it may be a sibling whose parent has gone.
    const ask = (): boolean => compare(pid, parent) || compare(pid, processes[index - 1]?.pid);
    // Without kcmp, a new child gets the benefit of the doubt once.
    return (usableCalls().includes("kcmp") ? bestEffort(ask) : undefined) ?? isNew;
  };
  return processes.filter((each, index) => !isSharer(each, index));
}
