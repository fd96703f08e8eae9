// Installs a seccomp filter, and receives its user notifications.
import type { Bytes } from "../bytes";
import * as sys from "./calls";
import { CONSTANTS } from "./constants";
import { attempt, failsWith } from "./ffi";
import { SHAPES, Struct } from "./structures";

/** A system call that is blocked until the listener answers. */
export interface Notification {
  readonly id: bigint;
  /** The thread that made it, by its ID in our namespace. */
  readonly caller: number;
  readonly audit: number;
  readonly number: number;
  readonly intArgument: (index: number) => number;
}

/** Returns the listener's descriptor, if there is one. */
export function installFilter(program: Bytes, installer: "listener" | "seccomp" | "prctl"): number {
  if (installer === "prctl") return sys.prctlSetSeccomp("PR_SET_SECCOMP", "SECCOMP_MODE_FILTER", program);
  // Without SPEC_ALLOW, kernels before 5.16 slow a filtered JVM with speculation mitigations.
  const listener = installer === "listener" ? (["SECCOMP_FILTER_FLAG_NEW_LISTENER"] as const) : [];
  return sys.seccomp("SECCOMP_SET_MODE_FILTER", ["SECCOMP_FILTER_FLAG_SPEC_ALLOW", ...listener], program);
}

/** Does not wait once poll has seen one. Undefined if its caller has been interrupted since. */
export function receiveNotification(listener: number): Notification | undefined {
  const found = new Struct(SHAPES.seccomp_notif);
  if (failsWith(() => sys.ioctl(listener, "SECCOMP_IOCTL_NOTIF_RECV", found.memory), "ENOENT")) return;
  const call = new Struct(SHAPES.seccomp_data, found.memory, found.offsetOf("data"));
  return {
    id: found.wide("id"),
    caller: found.get("pid"),
    audit: call.get("arch"),
    number: call.get("nr"),
    intArgument: (index) => call.memory.readInt32LE(call.offsetOf("args") + 8 * index),
  };
}

/** Has the kernel make the call as if there were no filter. */
export function letContinue(listener: number, id: bigint): void {
  const { SECCOMP_USER_NOTIF_FLAG_CONTINUE } = CONSTANTS;
  const answer = new Struct(SHAPES.seccomp_notif_resp).set("id", id).set("flags", SECCOMP_USER_NOTIF_FLAG_CONTINUE);
  attempt(() => sys.ioctl(listener, "SECCOMP_IOCTL_NOTIF_SEND", answer.memory), "ENOENT");
}
