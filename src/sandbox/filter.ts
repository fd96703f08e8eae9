import type { Connection, Plan } from "../channel";
import { bestEffort, succeeds } from "../linux/ffi";
import { installFilter } from "../linux/seccomp";
import { sendHandle } from "../linux/sockets";
import { warn } from "../messages";
import { compileFilter } from "../plan/filter";

/** Installs the seccomp filter, with a listener if the host allows one. Only a program that is PID 1 needs one. */
export function installSeccompFilter({ filter, setup }: Plan, { usable, handleSocket }: Connection): void {
  const wantsListener = setup.pid1 === "program";
  if (wantsListener && handleSocket !== undefined) {
    const fd = bestEffort(() => installFilter(filter, "listener"));
    if (fd !== undefined) {
      bestEffort(() => sendHandle(handleSocket, { name: "seccomp", fd }));
      return;
    }
  }
  const withoutListener = wantsListener ? compileFilter(false) : filter;
  // An outer seccomp filter may allow only prctl.
  for (const installer of ["seccomp", "prctl"] as const) {
    if (usable.includes(installer) && succeeds(() => installFilter(withoutListener, installer))) return;
  }
  warn("the host refuses to install a seccomp filter, so the program can reach your keyrings");
}
