// Where the program is PID 1, the launcher makes up for the signals that the kernel drops. pid1.ts decides.

import * as sys from "../linux/calls";
import { CONSTANTS, SIGNALS } from "../linux/constants";
import { bestEffort, succeeds } from "../linux/ffi";
import { letContinue, receiveNotification } from "../linux/seccomp";
import { SHUTDOWN_SIGNALS } from "../plan/policy";
import type { Child } from "./child";
import { CpuLimit } from "./cpu-limit";
import { Pid1 } from "./pid1";
import type { Pipes } from "./pipes";
import type { Program } from "./program";
import type { Shutdown } from "./shutdown";
import type { Signals } from "./signals";

export function programAsPid1(init: Child, pipes: Pipes, signals: Signals, shutdown: Shutdown): Program {
  const rules = new Pid1(init.pid);
  const limit = CpuLimit.watch(init.pid);
  // poll skips a -1.
  let listener = bestEffort(() => pipes.receiveHandle())?.fd ?? -1;

  const endWith = (signal: number, interruptedGroup?: number): void => {
    if (!SHUTDOWN_SIGNALS.includes(signal)) {
      init.killFor(signal);
      return;
    }
    // Its death would end the others. Stopped, a script cannot go on to its next line either.
    sys.kill(init.pid, SIGNALS.SIGSTOP);
    shutdown.begin(() => init.killFor(signal), interruptedGroup);
  };
  const forward = (signal: number): void => {
    if (rules.wouldDieOf(signal)) endWith(signal);
    // Like a terminal, interrupt the whole group: a shell catches SIGINT, then waits for its command to die of it.
    else sys.kill(signal === SIGNALS.SIGINT ? -init.pid : init.pid, signal);
  };
  const enforceLimit = (): undefined => {
    const state = bestEffort(() => limit?.check());
    if (state === "handled") rules.noteDelivered(SIGNALS.SIGXCPU);
    if (state === "unhandled" && bestEffort(() => rules.wouldDieOf(SIGNALS.SIGXCPU))) init.killFor(SIGNALS.SIGXCPU);
  };
  // One notification at a time, so that a flood cannot delay the launcher's own signals.
  const answer = (): void => {
    const call = receiveNotification(listener);
    const signal = call && bestEffort(() => rules.fatalSignalOf(call));
    if (signal) endWith(signal, 1);
    if (call && !init.killedFor) letContinue(listener, call.id);
  };
  const listen = (events: number): undefined => {
    // The call may come from a handler of SIGXCPU, and the rules have to know of that signal first.
    enforceLimit();
    if (events & CONSTANTS.POLLIN && succeeds(answer)) return;
    // The listener has hung up or broken, and would wake the launcher for ever.
    sys.close(listener);
    listener = -1;
  };
  return {
    forward,
    killFor: (signal) => init.killFor(signal),
    watches: () => [
      // The limit's timer sends the launcher a signal.
      ...(limit ? [{ fd: signals.fds[0], deadline: limit.deadline, act: enforceLimit }] : []),
      { fd: listener, act: listen },
    ],
    end: () => ({ ending: init.apparentEnding() }),
  };
}
