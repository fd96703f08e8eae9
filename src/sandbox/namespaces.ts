// unshare and vfork stand in for clone, which would have to copy the runtime's memory.

import { encode } from "../channel";
import { step } from "../failure";
import * as sys from "../linux/calls";
import { bestEffort } from "../linux/ffi";
import { pipe, readLink, readSome, writeAll, writeFile } from "../linux/files";
import { dieWithLauncher } from "./privileges";

/** Called in the intermediate, and returns in init: PID 1 of the new PID namespace. */
export function enterNamespaces(replies: number): void {
  step("namespaces", "create the namespaces", () => sys.unshare(["CLONE_NEWNS", "CLONE_NEWUSER", "CLONE_NEWPID"]));
  step("fork", "fork the init process", () => handOverToInit(replies));
}

/**
 * Init takes over this process's memory instead of copying it, which saves a quarter of a launch.
 * That is sound because nothing else runs in that memory again: unshare has just proved that there is no
 * other thread, and the intermediate sleeps in vfork until the launcher, or the launcher's death, kills it.
 * Should init be killed first, the intermediate wakes on a used stack, and crashes quietly with its signals blocked.
 */
function handOverToInit(replies: number): void {
  dieWithLauncher(replies);
  // Otherwise the intermediate's death would erase the thread ID that libc keeps in the shared memory.
  sys.setTidAddress(null);
  const [intermediateGone, heldByIntermediate] = pipe();
  sys.vfork();
  // An exit or execve would wake the intermediate, so nothing may fail from here until the intermediate is dead.
  bestEffort(() => sys.close(heldByIntermediate));
  const pid = Number(bestEffort(() => readLink("/proc/self")) ?? 0);
  bestEffort(() => writeAll(replies, encode({ name: "initForked", pid })));
  readSome(intermediateGone);
}

/** In a user namespace of its own, the program could mount a tmpfs without a limit. */
export function forbidUserNamespaces(): void {
  step("unmet", "forbid nested user namespaces for --untrusted", () =>
    writeFile("/proc/sys/user/max_user_namespaces", "0"),
  );
}
