// Writes what is left once the sandbox has gone: the program's last output, the messages and the report. The reader may
// have stalled, so each wait ends with a signal, and after a limit it also ends by itself.
import type { Bytes } from "../../bytes";
import type { Signals } from "../../launcher/signals";
import * as sys from "../../linux/calls";
import { attempt, bestEffort } from "../../linux/ffi";
import { poll } from "../../linux/files";
import { holdOutput, warn } from "../../messages";
import { decisiveLimit, type Outcome } from "../limits/verdict";
import { SAFE_WRITE_SIZE } from "../streams/stream";

/** How long a reader may stall, once the time is up or a signal has asked for a shutdown. */
const PATIENCE_MS = 1000;
const MS_BETWEEN_TRIES = 20;

export class LastOutput {
  /** The signal for which it has stopped waiting, if it has. */
  abandonedFor: number | undefined;
  private readonly stalled = new Set<number>();
  private readonly timeIsUpAt: number;

  constructor(
    private readonly signals: Signals,
    outcome: Outcome,
  ) {
    const seconds = decisiveLimit(outcome) ? outcome.limits.time.value || Infinity : Infinity;
    this.timeIsUpAt = performance.now() + (seconds - outcome.usage.wallSeconds) * 1000;
  }

  /** Prints what has been held back. A reader may leave. */
  flush(): void {
    const held = holdOutput();
    for (let next = held.shift(); next; next = held.shift()) {
      const [fd, text] = next;
      if (bestEffort(() => this.write(fd, text)) === false)
        warn(`the reader of descriptor ${fd} has stalled, so the rest of that output is dropped`);
    }
  }

  /** False if the reader has stalled. */
  write(fd: number, text: Bytes): boolean {
    for (let at = 0; at < text.length; ) {
      if (this.stalled.has(fd) || !this.waitUntil((ms) => this.hasRoom(fd, ms))) {
        this.stalled.add(fd);
        return false;
      }
      const part = text.slice(at, at + SAFE_WRITE_SIZE);
      at += attempt(() => sys.write(fd, part, part.length), "EAGAIN") ?? 0;
    }
    return true;
  }

  /** Repeats an action that no descriptor can wake it for. Undefined if it has given up. */
  retry<Result>(action: () => Result | undefined): Result | undefined {
    let result: Result | undefined;
    this.waitUntil((ms) => {
      result = action();
      if (result === undefined) this.hasRoom(-1, Math.min(ms, MS_BETWEEN_TRIES));
      return result !== undefined;
    });
    return result;
  }

  /** `isReady` may sleep for the milliseconds that it is given, or until a signal comes. */
  private waitUntil(isReady: (ms: number) => boolean): boolean {
    let deadline = Math.max(this.timeIsUpAt, performance.now()) + PATIENCE_MS;
    for (;;) {
      if (this.signals.shutdownSignal) deadline = Math.min(deadline, performance.now() + PATIENCE_MS);
      if (isReady(Math.max(0, deadline - performance.now()))) return true;
      if (performance.now() < deadline) continue;
      this.abandonedFor = this.signals.shutdownSignal;
      return false;
    }
  }

  private hasRoom(fd: number, ms: number): boolean {
    const timeout = ms < 2 ** 31 - 1 ? Math.ceil(ms) : -1;
    const [hasRoom, hasSignal] = poll([fd, this.signals.fds[0]], ["POLLOUT", "POLLIN"], timeout);
    if (hasSignal) this.signals.next();
    return Boolean(hasRoom);
  }
}
