// The resource limits that the program inherits from init. The user has asked for each, so a refusal stops the launch.
import { step } from "../failure";
import { attempt, failsWith } from "../linux/ffi";
import { ownLimit, setOwnLimit } from "../linux/rlimits";
import { spawn } from "../linux/spawn";

/** No host has more PIDs. */
const MAX_PROCESSES = 2 ** 22;

export function forbidCoreDumps(): void {
  step("unmet", "turn core dumps off for --untrusted", () => setOwnLimit("RLIMIT_CORE", 0, 0));
}

/** A lower limit of the caller's stays. */
export function limitProcesses(count: number): void {
  step("unmet", "set the limit for --processes", () => {
    const { soft, hard } = ownLimit("RLIMIT_NPROC");
    const limit = Math.min(countedProcesses(soft, hard) + count, soft);
    setOwnLimit("RLIMIT_NPROC", limit, limit);
  });
}

/**
 * RLIMIT_NPROC counts init, and before Linux 5.14 all the user's other processes too. So this searches for the highest
 * limit that leaves no room for another process.
 */
function countedProcesses(soft: number, hard: number): number {
  const leavesRoom = (limit: number): boolean => {
    setOwnLimit("RLIMIT_NPROC", Math.min(limit, soft), hard);
    if (limit >= Math.min(soft, MAX_PROCESSES)) return true;
    return !failsWith(() => attempt(() => spawn("", [], []), "ENOENT"), "EAGAIN");
  };
  let low = 1;
  let high = 2;
  while (!leavesRoom(high)) {
    low = high;
    high *= 2;
  }
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (leavesRoom(middle)) high = middle;
    else low = middle;
  }
  return low;
}
