// The end of jbox-run, which exits as the program did.
import * as sys from "../linux/calls";
import { changeMask, restoreDefault } from "../linux/signals";
import { SHUTDOWN_SIGNALS } from "../plan/policy";

/** After Ctrl-C, a shell stops its loop only if the command has died of the signal. */
export function exitLikeProgram(status: number, signal: number | undefined): number {
  if (signal && SHUTDOWN_SIGNALS.includes(signal)) {
    restoreDefault(signal);
    changeMask("SIG_UNBLOCK", [signal]);
    sys.kill(sys.getpid(), signal);
  }
  return status;
}
