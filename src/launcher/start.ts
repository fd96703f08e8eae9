// Starts a sandbox, up to the moment at which the program runs.

import { decode, type Plan } from "../channel";
import type { Request } from "../cli/request";
import { step, toFailure } from "../failure";
import { SIGNALS } from "../linux/constants";
import { debugTo } from "../linux/ffi";
import { poll, readAll } from "../linux/files";
import { usableCalls } from "../linux/optional-calls";
import { neverExecuted, rewriteArguments, securityLabel } from "../linux/processes";
import { warn } from "../messages";
import { checkHost } from "../plan/checks";
import { LaunchFailure } from "../plan/launch-failure";
import { type Launch, makePlan } from "../plan/plan";
import type { Setup } from "../setup";
import type { Child } from "./child";
import { writeIdMaps } from "./id-maps";
import { forkInit, spawnIntermediate } from "./intermediate";
import type { Pipes } from "./pipes";
import { SandboxDirectory } from "./sandbox-directory";
import { Interrupted, type Signals } from "./signals";
import { takeSignal } from "./take-signal";

/** A sandbox whose program has started. */
export interface Sandbox {
  readonly init: Child;
  readonly pipes: Pipes;
  readonly launch: Launch;
  /** The descriptors that the setup has asked init for, by their names. */
  readonly handles: ReadonlyMap<string, number>;
}

/** Comes once, before any start. */
export function prepareLauncher(request: Omit<Request, "sandbox">, debugDescriptor: number): void {
  if (request.debug) debugTo(debugDescriptor);
  // Every user of the host can read a command line.
  if (request.environment.length > 0) rewriteArguments(request.masked);
}

/** Throws a LaunchFailure, or Interrupted after a signal. Either way, it has released all that it made. */
export function start(request: Request, setup: Setup, signals: Signals): Sandbox {
  const { image, debug } = request;
  let child: Child | undefined;
  let pipes: Pipes | undefined;
  let launch: Launch | undefined;
  let directory: SandboxDirectory | undefined;
  try {
    // Started first, so that its runtime boots while the checks run. It does nothing until it is told to.
    [child, pipes] = step("spawn", "start the intermediate process", () => spawnIntermediate(setup, debug));

    // These only read: nothing is created until they have passed.
    const host = checkHost(request);
    launch = makePlan(request, setup, host, usableCalls().includes("interfaces"));
    if (host.uid === 0) warn("running as root: the program has root's access to the files that it can see");

    directory = new SandboxDirectory(host);
    directory.create();
    child = forkInit(child, pipes);
    writeIdMaps(child.pid, host, setup.user !== undefined);
    startProgram(child, pipes, launch.plan, signals);
  } catch (error) {
    // The label can be read only until the process is reaped.
    const label = child ? securityLabel(child.pid) : "";
    pipes?.hangUp();
    const wasKilled = child?.wait().signal;
    pipes?.close();
    directory?.undo();
    if (child?.killedFor) throw new Interrupted(child.killedFor);
    // A process that was killed makes the launcher's next call fail, and that call is not the cause.
    const cause = child && wasKilled && directory ? child.diedDuringSetUp() : toFailure(error);
    throw new LaunchFailure(cause, { image, launch, label });
  }
  if (setup.warnsOfXattrs) directory.warnIfNoXattrs();
  const handles = setup.pid1 === "init" ? receiveHandles(child, pipes) : new Map();
  return { init: child, pipes, launch, handles };
}

/** The program runs by now, and must not go on unwatched. */
function receiveHandles(init: Child, pipes: Pipes): Map<string, number> {
  try {
    return pipes.receiveHandles();
  } catch (error) {
    init.killFor(SIGNALS.SIGKILL);
    init.wait();
    throw error;
  }
}

/** Sends the plan and waits until the program has been executed. Throws if init never gets there. */
function startProgram(init: Child, pipes: Pipes, plan: Plan, signals: Signals): void {
  const killOnSignal = (): void => {
    const signal = takeSignal(init, signals, false);
    // There is no program yet to pass the signal to.
    if (signal) init.killFor(signal);
  };
  while (poll(signals.fds, "POLLIN", 0).some(Boolean)) killOnSignal();
  if (!init.killedFor) pipes.send({ name: "idsMapped", plan });
  pipes.hangUp();
  while (!poll([pipes.replies, ...signals.fds], "POLLIN", -1)[0]) killOnSignal();
  const answer = decode(readAll(pipes.replies));
  if (answer.name === "setUpFailed" && !init.killedFor) throw answer.failure;
  if (answer.name !== "programStarted" && neverExecuted(init.pid)) throw init.diedDuringSetUp();
}
