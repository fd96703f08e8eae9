// Waits for init and passes signals on, as if the program were a command that the caller had started itself.

import { SIGNALS } from "../linux/constants";
import { pollOnce, type Watch, type Watcher } from "../linux/watch";
import { programAsPid1 } from "./as-pid1";
import type { ProgramEnd } from "./program";
import { Shutdown } from "./shutdown";
import type { Signals } from "./signals";
import type { Sandbox } from "./start";
import { takeSignal } from "./take-signal";
import { ProgramUnderInit } from "./under-init";

export interface End<Reason> extends ProgramEnd {
  /** What the watchers have returned, in order. The first one has stopped the program. */
  readonly stopReasons: readonly Reason[];
}

/** Returns once every process of the sandbox has ended. Kills them all as soon as a watcher returns a reason. */
export function supervise<Reason>(sandbox: Sandbox, signals: Signals, watchers: Watcher<Reason>[]): End<Reason> {
  try {
    return waitForEnd(sandbox, signals, watchers);
  } catch (error) {
    // The clean-up must not run beside the program.
    sandbox.init.killFor(SIGNALS.SIGKILL);
    sandbox.init.wait();
    throw error;
  }
}

function waitForEnd<Reason>(sandbox: Sandbox, signals: Signals, watchers: Watcher<Reason>[]): End<Reason> {
  const { init, pipes } = sandbox;
  const { pid1, onSignal } = sandbox.launch.plan.setup;
  const shutdown = new Shutdown(init.pid);
  const program =
    pid1 === "init" ? new ProgramUnderInit(init, pipes, shutdown) : programAsPid1(init, pipes, signals, shutdown);

  const passSignal = (): undefined => {
    const signal = takeSignal(init, signals, shutdown.hasBegun);
    if (!signal) return;
    shutdown.hear(signal);
    if (shutdown.hasBegun) return;
    if (onSignal === "kill") program.killFor(signal);
    else program.forward(signal);
  };
  const signalWatches: Watch[] = signals.fds.map((fd) => ({ fd, act: passSignal }));

  const stopReasons: Reason[] = [];
  while (!init.hasExited()) {
    const watches = [program, shutdown, ...watchers].flatMap((each): Watch<Reason>[] => each.watches());
    const reasons = pollOnce([...signalWatches, ...watches]);
    if (reasons.length > 0) program.killFor(SIGNALS.SIGKILL);
    stopReasons.push(...reasons);
  }
  const { ending, wallSeconds, totals } = program.end();
  return { ending, wallSeconds, totals, stopReasons };
}
