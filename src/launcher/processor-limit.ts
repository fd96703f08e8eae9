// The kernel drops the XCPU with which a soft limit on processor time would end PID 1. But each time that it sends
// that signal, it raises the limit by a second, and the launcher can see that.

import * as sys from "../linux/calls";
import { readPart } from "../linux/files";

const MILLISECONDS_BETWEEN_LOOKS = 100;

export class ProcessorLimit {
  /** For poll: -1 while no XCPU can come. */
  millisecondsToNextLook = 0;
  private seconds = Infinity;

  constructor(private readonly pid: number) {}

  /** Whether the kernel has sent XCPU since the last look. */
  wasPassed(): boolean {
    if (this.millisecondsToNextLook < 0) return false;
    const row = /^Max cpu time +(\w+) +(\w+)/m.exec(readPart(`/proc/${this.pid}/limits`, 0, 4096));
    const [before, soft, hard] = [this.seconds, row?.[1], row?.[2]];
    this.millisecondsToNextLook = soft === hard ? -1 : MILLISECONDS_BETWEEN_LOOKS;
    this.seconds = Number(soft);
    // The program may have raised the limit itself.
    return this.seconds > before && this.secondsUsed() >= this.seconds - 1;
  }

  private secondsUsed(): number {
    const time = new BigInt64Array(2);
    // The process's CPUCLOCK_PROF, which is the clock that the limit goes by.
    sys.clockGettime(~this.pid << 3, time);
    return Number(time[0]);
  }
}
