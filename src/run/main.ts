// jbox-run: the same launch as jbox's, with the caller's streams and a temporary sandbox directory.
import type { Bytes } from "../bytes";
import { UsageWanted } from "../cli/scan";
import { setCommand } from "../command";
import type { Context } from "../explain/explain";
import { FAILURES, Failure, type FailureKind, toFailure } from "../failure";
import { launch } from "../launcher/launch";
import * as sys from "../linux/calls";
import { SIGNALS } from "../linux/constants";
import { print } from "../linux/ffi";
import { type Ending, exitStatus } from "../linux/processes";
import { changeMask, restoreDefault } from "../linux/signals";
import { report } from "../messages";
import { join, randomName } from "../path";
import { explainForRun } from "./explain";
import { parseRunRequest, type RunRequest } from "./request";
import { removeSandbox, temporaryPlaces } from "./temporary";

/** The build puts the usage text here. */
declare const RUN_USAGE: string;

/** After one of these, another place for the sandbox directory may work. */
const SANDBOX_DIR_FAILURES: FailureKind[] = [
  "sandboxCreate",
  "sandboxInImage",
  "optionsTooLong",
  "overlayDirectories",
  "overlay",
];

export function runFrontEnd(words: readonly Bytes[]): number {
  setCommand("jbox-run");
  const context: Context = {};
  try {
    return endLike(run(parseRunRequest(words), context));
  } catch (error) {
    if (error instanceof UsageWanted) print(words.length > 0 ? 1 : 2, RUN_USAGE);
    if (error instanceof UsageWanted && words.length > 0) return 0;
    return report(explainForRun(toFailure(error), context), FAILURES);
  }
}

function run(request: RunRequest, context: Context): Ending {
  const launchIn = (sandbox: Bytes): Ending => {
    context.request = { ...request, sandbox };
    return launch(context.request, context);
  };
  if (request.sandbox !== undefined) return launchIn(request.sandbox);
  let refusal = new Failure("sandboxCreate", "there is no temporary directory");
  for (const place of temporaryPlaces(request)) {
    const sandbox = join(place, randomName("jbox-run"));
    try {
      return launchIn(sandbox);
    } catch (error) {
      if (!(error instanceof Failure && SANDBOX_DIR_FAILURES.includes(error.kind))) throw error;
      // A refused mount says more about the host than a place that cannot be written.
      if (refusal.kind !== "overlay" || error.kind === "overlay") refusal = error;
    } finally {
      // A launch that fails has removed the directory itself.
      if (context.hasStarted) removeSandbox(sandbox);
    }
  }
  throw refusal;
}

/** After Ctrl-C, a shell stops its loop only if the command has died of the signal. These three dump no core. */
function endLike(ending: Ending): number {
  const { signal } = ending;
  if (signal === SIGNALS.SIGINT || signal === SIGNALS.SIGTERM || signal === SIGNALS.SIGHUP) {
    restoreDefault(signal);
    changeMask("SIG_UNBLOCK", [signal]);
    sys.kill(sys.getpid(), signal);
  }
  return exitStatus(ending);
}
