// The end of jbox-run: it prints what it has held back, and exits as the program did.
import type { Bytes } from "../bytes";
import type { Signals } from "../launcher/signals";
import * as sys from "../linux/calls";
import { print } from "../linux/ffi";
import { poll } from "../linux/files";
import { changeMask, restoreDefault } from "../linux/signals";
import { holdOutput } from "../messages";
import { SHUTDOWN_SIGNALS } from "../plan/policy";
import { SAFE_WRITE_SIZE } from "./streams/stream";

/** How long a stalled reader is waited for, once a signal has asked for a shutdown. */
const PATIENCE_MS = 1000;

export function exitLikeProgram(status: number, signal: number | undefined, signals: Signals): number {
  const last = printHeldOutput(signals) ? (signal ?? 0) : (signals.shutdownSignal ?? 0);
  // After Ctrl-C, a shell stops its loop only if the command has died of the signal.
  if (SHUTDOWN_SIGNALS.includes(last)) {
    restoreDefault(last);
    changeMask("SIG_UNBLOCK", [last]);
    sys.kill(sys.getpid(), last);
  }
  return status;
}

/** False if it has given up. */
function printHeldOutput(signals: Signals): boolean {
  return holdOutput().every(([fd, text]) => printPatiently(fd, text, signals));
}

function printPatiently(fd: number, text: Bytes, signals: Signals): boolean {
  for (let at = 0; at < text.length; ) {
    const timeout = signals.shutdownSignal ? PATIENCE_MS : -1;
    const [hasRoom, hasSignal] = poll([fd, signals.fds[0]], ["POLLOUT", "POLLIN"], timeout);
    if (!hasRoom && !hasSignal) return false;
    if (!hasRoom) signals.next();
    else if (print(fd, text.slice(at, at + SAFE_WRITE_SIZE))) at += SAFE_WRITE_SIZE;
    else break;
  }
  return true;
}
