import type { Ending } from "../linux/processes";
import type { Watcher } from "../linux/watch";

/** How the launcher reaches the running program, and what it watches on that program's behalf. */
export interface Program extends Watcher {
  forward(signal: number): void;
  /** For when init has exited. */
  ending(): Ending;
}
