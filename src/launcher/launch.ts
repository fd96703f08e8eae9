import type { Request } from "../cli/request";
import { traceTo, warn } from "../linux/ffi";
import { rewriteArguments } from "../linux/processes";
import { checkHost } from "../plan/checks";
import { type Launch, makePlan } from "../plan/plan";
import { step, toFailure } from "../step";
import { tellWhereToLook } from "./aftermath";
import { blameImage, diagnose } from "./diagnose";
import type { ProcessHandle } from "./handle";
import { explainConfinement } from "./host-policy";
import { writeIdMaps } from "./id-maps";
import { forkInit, spawnIntermediate } from "./intermediate";
import { findUsableCalls, type OptionalCall } from "./optional-calls";
import type { Pipes } from "./pipes";
import { SandboxDirectory } from "./sandbox-directory";
import { Signals } from "./signals";
import { startProgram, supervise } from "./supervise";

export function launch(request: Request): number {
  if (request.debug) traceTo(1);
  // Every user of the host can read a command line.
  if (request.environment.length > 0) rewriteArguments(request.masked);
  const signals = new Signals();
  const usable = findUsableCalls();
  // Started first, so that its runtime boots while the checks run. It does nothing until it is told to.
  const [intermediate, pipes] = spawn(usable, request);
  const planned = check(request, usable, intermediate, pipes);
  if (planned.host.uid === 0) warn("running as root: the program has root's access to the files that it can see");

  const directory = new SandboxDirectory(planned.host, usable);
  let init: ProcessHandle | undefined;
  try {
    directory.create();
    init = forkInit(intermediate, pipes);
    writeIdMaps(init.pid, planned.host);
    startProgram(init, pipes, planned.plan, signals);
  } catch (error) {
    const last = init ?? intermediate;
    // The label can be read only until the process is reaped.
    const confinement = explainConfinement(last.pid);
    pipes.hangUp();
    const { signal } = last.wait();
    directory.undo();
    if (last.killedFor) return 128 + last.killedFor;
    // A process that was killed makes the launcher's next call fail, and that call is not the cause.
    throw signal ? last.diedDuringSetUp() : diagnose(blameImage(toFailure(error), request.image), planned, confinement);
  }

  directory.warnIfUnfit();
  const status = supervise(init, pipes, signals);
  tellWhereToLook(status, planned);
  return status;
}

function spawn(usable: readonly OptionalCall[], { debug }: Request): [ProcessHandle, Pipes] {
  try {
    return step("spawn", "start the intermediate process", () => spawnIntermediate(usable, debug));
  } catch (error) {
    throw diagnose(toFailure(error));
  }
}

/** Only reads: nothing is created until this has passed. */
function check(request: Request, usable: readonly OptionalCall[], intermediate: ProcessHandle, pipes: Pipes): Launch {
  try {
    return makePlan(request, checkHost(request), usable.includes("interfaces"));
  } catch (error) {
    pipes.hangUp();
    intermediate.wait();
    throw blameImage(toFailure(error), request.image);
  }
}
