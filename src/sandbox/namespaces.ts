// unshare and vfork stand in for clone, which would have to copy the runtime's memory.

import { encode } from "../channel";
import { step } from "../failure";
import * as sys from "../linux/calls";
import { bestEffort } from "../linux/ffi";
import { pipe, readLink, readSome, writeAll } from "../linux/files";
import { dieWithLauncher } from "./privileges";

/** Called in the intermediate, and returns in init: PID 1 of the new PID namespace. */
export function enterNamespaces(report: number): void {
  step("namespaces", "create the namespaces", () => sys.unshare(["CLONE_NEWNS", "CLONE_NEWUSER", "CLONE_NEWPID"]));
  step("fork", "fork the init process", () => handOverToInit(report));
}

/**
 * Init takes over this process's memory instead of copying it, which saves a quarter of a launch.
 * That is sound because nothing else runs in that memory again: unshare has just proved that there is no
 * other thread, and the intermediate sleeps in vfork until the launcher, or the launcher's death, kills it.
 * Should init be killed first, the intermediate wakes on a used stack, and crashes quietly with its signals blocked.
 */
function handOverToInit(report: number): void {
  dieWithLauncher(report);
  // Otherwise the intermediate's death would erase the thread ID that libc keeps in the shared memory.
  sys.setTidAddress(null);
  const [intermediateGone, heldByIntermediate] = pipe();
  sys.vfork();
  // An exit or execve would wake the intermediate, so nothing may fail from here until the intermediate is dead.
  bestEffort(() => sys.close(heldByIntermediate));
  const pid = Number(bestEffort(() => readLink("/proc/self")) ?? 0);
  bestEffort(() => writeAll(report, encode({ name: "initForked", pid })));
  readSome(intermediateGone);
}
