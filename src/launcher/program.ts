import type { Totals } from "../channel";
import type { Ending } from "../linux/processes";
import type { Watcher } from "../linux/watch";

export interface ProgramEnd {
  readonly ending: Ending;
  /** These two come from an init that has stayed, unless it was killed first. */
  readonly wallSeconds?: number | undefined;
  readonly totals?: Totals | undefined;
}

/** How the launcher reaches the running program, and what it watches on that program's behalf. */
export interface Program extends Watcher {
  forward(signal: number): void;
  /** Sends SIGKILL to every process. The program will seem to have died of `signal`. */
  killFor(signal: number): void;
  /** For when init has exited. */
  end(): ProgramEnd;
}
