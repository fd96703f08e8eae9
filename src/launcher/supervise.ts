// Waits for init and passes signals on, as if the program were a command that the caller had started itself.

import { decode, type Plan } from "../channel";
import * as sys from "../linux/calls";
import { CONSTANTS, SIGNALS } from "../linux/constants";
import { bestEffort, succeeds } from "../linux/ffi";
import { poll, readAll } from "../linux/files";
import { type Ending, neverExecuted, processTree } from "../linux/processes";
import { letContinue, receiveNotification } from "../linux/seccomp";
import { receiveDescriptor } from "../linux/sockets";
import { CpuLimit } from "./cpu-limit";
import type { ProcessHandle } from "./handle";
import { Pid1 } from "./pid1";
import type { Pipes } from "./pipes";
import type { Signals } from "./signals";

/** Sends the plan and waits for the execve. Throws if init never gets there. */
export function startProgram(init: ProcessHandle, pipes: Pipes, plan: Plan, signals: Signals): void {
  // There is no program yet to pass a signal to.
  const killOnSignal = (): void => takeSignal(init, signals, (signal) => init.killFor(signal));
  while (poll(signals.fds, "POLLIN", 0).some(Boolean)) killOnSignal();
  if (!init.killedFor) pipes.send({ name: "idsMapped", plan });
  pipes.hangUp();
  while (!poll([pipes.report, ...signals.fds], "POLLIN", -1)[0]) killOnSignal();
  const answer = decode(readAll(pipes.report));
  if (answer.name === "setUpFailed" && !init.killedFor) throw answer.failure;
  if (neverExecuted(init.pid)) throw init.diedDuringSetUp();
}

export function supervise(init: ProcessHandle, { socket }: Pipes, signals: Signals): Ending {
  const [rules, limit] = [new Pid1(init.pid), CpuLimit.watch(init.pid)];
  // poll skips a -1.
  let listener = (socket === undefined ? undefined : bestEffort(() => receiveDescriptor(socket))) ?? -1;
  for (;;) {
    const ending = init.reap(["WNOHANG"]);
    if (ending) return { ...ending, signal: ending.signal && (init.killedFor ?? ending.signal) };
    const [asked, ...signalled] = poll([listener, ...signals.fds], "POLLIN", limit?.pollTimeout ?? -1);
    if (signalled.some(Boolean)) takeSignal(init, signals, (signal) => forward(init, rules, signal));
    if (limit) bestEffort(() => enforce(limit, init, rules));
    if (asked && !answerNotification(init, rules, listener, asked)) {
      // The listener has hung up or broken, and would wake the launcher for ever.
      sys.close(listener);
      listener = -1;
    }
  }
}

function takeSignal(init: ProcessHandle, signals: Signals, pass: (signal: number) => void): void {
  const signal = signals.next();
  if (signal === SIGNALS.SIGTSTP) suspend(init, signals);
  // A terminal sends this to a whole process group. It ends no process, and init may not lead a group yet.
  else if (signal === SIGNALS.SIGWINCH) bestEffort(() => sys.kill(-init.pid, signal));
  else if (signal) pass(signal);
}

function forward(init: ProcessHandle, rules: Pid1, signal: number): void {
  if (rules.wouldDieOf(signal)) init.killFor(signal);
  // Like a terminal, interrupt the whole group: a shell catches SIGINT, then waits for its command to die of it.
  else sys.kill(signal === SIGNALS.SIGINT ? -init.pid : init.pid, signal);
}

function enforce(limit: CpuLimit, init: ProcessHandle, rules: Pid1): void {
  const state = limit.check();
  if (state === "handled") rules.noteDelivered(SIGNALS.SIGXCPU);
  if (state === "unhandled" && rules.wouldDieOf(SIGNALS.SIGXCPU)) init.killFor(SIGNALS.SIGXCPU);
}

/**
 * Answers one notification, so that a flood cannot delay the launcher's own signals. False once the listener is dead.
 */
function answerNotification(init: ProcessHandle, rules: Pid1, listener: number, events: number): boolean {
  if (!(events & CONSTANTS.POLLIN)) return false;
  return succeeds(() => {
    const call = receiveNotification(listener);
    const signal = call && bestEffort(() => rules.fatalSignalOf(call));
    if (signal) init.killFor(signal);
    else if (call) letContinue(listener, call.id);
  });
}

/** Ctrl-Z. The sandbox has no terminal, so the launcher stops each of its processes. */
function suspend(init: ProcessHandle, signals: Signals): void {
  const stopped = new Set<number>();
  // Look again until nothing new has been forked.
  for (let fresh = [init.pid]; fresh.length > 0; fresh = processTree(init.pid).filter((pid) => !stopped.has(pid))) {
    for (const pid of fresh) {
      bestEffort(() => sys.kill(pid, SIGNALS.SIGSTOP));
      stopped.add(pid);
    }
  }
  signals.stopSelf();
  for (const pid of processTree(init.pid)) bestEffort(() => sys.kill(pid, SIGNALS.SIGCONT));
}
