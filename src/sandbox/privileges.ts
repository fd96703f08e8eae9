// What the program must not inherit.
import { step } from "../failure";
import * as sys from "../linux/calls";
import { failsWith } from "../linux/ffi";
import { closeOthersOnExec, poll } from "../linux/files";
import { processStatus } from "../linux/processes";
import { changeMask, restoreDefault } from "../linux/signals";

/**
 * podman's default set: CHOWN, DAC_OVERRIDE, FOWNER, FSETID, KILL, SETGID, SETUID, SETPCAP, NET_BIND_SERVICE,
 * SYS_CHROOT and SETFCAP. Without SYS_ADMIN the program cannot change a mount.
 */
const KEPT_CAPABILITIES = 0x800405fb;
const CAPABILITY_VERSION_3 = 0x20080522;

/** When PID 1 dies, the kernel ends the rest of the sandbox and drops its mounts. */
export function dieWithLauncher(replies: number): void {
  step("privileges", "tie the sandbox's life to jbox's", () => {
    sys.prctl("PR_SET_PDEATHSIG", "SIGKILL", 0, 0, 0);
    // If the launcher died before that, its end of the pipe is closed.
    if (poll([replies], "POLLERR", 0)[0]) sys.exit(1);
  });
}

export function detachFromCaller(): void {
  step("privileges", "leave the caller's session, signals and descriptors", () => {
    sys.setsid();
    // execve resets the handlers, but keeps what is ignored or blocked.
    for (const signal of processStatus("self").ignored) restoreDefault(signal);
    changeMask("SIG_SETMASK", []);
    closeOthersOnExec();
  });
}

export function dropPrivileges(keepsNone: boolean): void {
  const kept = keepsNone ? 0 : KEPT_CAPABILITIES;
  step("privileges", "drop the capabilities", () => {
    for (let capability = 0; ; capability++) {
      if (capability < 32 && (kept >>> capability) & 1) continue;
      // EINVAL marks the end of the capabilities that this kernel knows.
      if (failsWith(() => sys.prctl("PR_CAPBSET_DROP", capability, 0, 0, 0), "EINVAL")) break;
    }
    // The execve would drop these too, but init first opens the logs and the command, which the image controls.
    const sets = { effective: kept, permitted: kept, inheritable: 0 };
    sys.capset({ version: CAPABILITY_VERSION_3, pid: 0 }, sets);
    sys.prctl("PR_SET_NO_NEW_PRIVS", 1, 0, 0, 0);
  });
}
