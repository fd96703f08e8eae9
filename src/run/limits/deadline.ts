// Watches the wall-clock time.
import { createTimer } from "../../linux/cpu-time";
import { bestEffort } from "../../linux/ffi";
import { usableCalls } from "../../linux/optional-calls";
import type { Watch, Watcher } from "../../linux/watch";
import type { LimitName } from "../options/limits";

export class Deadline implements Watcher<LimitName> {
  /** By the clock of performance.now(). */
  readonly at: number;
  private hasPassed = false;

  /** 0 seconds mean no limit. */
  constructor(seconds: number) {
    this.at = performance.now() + (seconds || Infinity) * 1000;
    if (seconds === 0) return;
    // A program can arrange to be continued after Ctrl-Z, so a stopped launcher has to wake at the deadline.
    if (usableCalls().includes("timer")) bestEffort(() => createTimer("CLOCK_MONOTONIC", "SIGCONT")(seconds));
  }

  watches(): Watch<LimitName>[] {
    const expire = (): LimitName => {
      this.hasPassed = true;
      return "time";
    };
    return this.hasPassed ? [] : [{ deadline: this.at, act: expire }];
  }
}
