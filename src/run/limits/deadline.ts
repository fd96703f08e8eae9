// Watches the wall-clock time.
import { createTimer } from "../../linux/cpu-time";
import { bestEffort } from "../../linux/ffi";
import { usableCalls } from "../../linux/optional-calls";
import type { Watch, Watcher } from "../../linux/watch";
import type { LimitName } from "../options/limits";

export class Deadline implements Watcher<LimitName> {
  private deadline = Infinity;

  /** 0 seconds mean no limit. */
  constructor(seconds: number) {
    if (seconds === 0) return;
    this.deadline = performance.now() + seconds * 1000;
    // A program can arrange to be continued after Ctrl-Z, so a stopped launcher has to wake at the deadline.
    if (usableCalls().includes("timer")) bestEffort(() => createTimer("CLOCK_MONOTONIC", "SIGCONT")(seconds));
  }

  watches(): Watch<LimitName>[] {
    const expire = (): LimitName => {
      this.deadline = Infinity;
      return "time";
    };
    return [{ deadline: this.deadline, act: expire }];
  }
}
