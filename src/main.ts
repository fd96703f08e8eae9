// One binary, four roles: the commands jbox, jbox-run and jbox-image, and the intermediate that forks init.

import type { Bytes } from "./bytes";
import { INTERMEDIATE_ROLE } from "./channel";
import { parseRequest } from "./cli/request";
import { UsageWanted } from "./cli/scan";
import { TRACED_FLAG } from "./command";
import type { Context } from "./explain/explain";
import { explain } from "./explain/explain";
import { reportLogLocation } from "./explain/logs";
import { FAILURES, toFailure } from "./failure";
import { launch } from "./launcher/launch";
import { restartIfThreaded } from "./launcher/runtime";
import { blockSignals } from "./launcher/signals";
import { exit } from "./linux/calls";
import { print } from "./linux/ffi";
import { becomeEffectiveUser, commandLine, exitStatus } from "./linux/processes";
import { report } from "./messages";
import { split } from "./path";
import { runIntermediate } from "./sandbox/sandbox";

/** The build puts the usage text here. */
declare const USAGE: string;

const context: Context = {};

function run(argv: Bytes[]): number {
  const [name = "", ...words] = argv;
  if (name === INTERMEDIATE_ROLE) return runIntermediate(JSON.parse(words.at(-1) ?? ""));
  becomeEffectiveUser();
  // These are not imports, so that jbox does not pay for setting up their code.
  const [, command] = split(name);
  const isTraced = words.length === 1 && words[0]?.startsWith(TRACED_FLAG);
  if (command === "jbox-image" && !isTraced)
    return (require("./image/main") as typeof import("./image/main")).runImageMaker(words);
  restartIfThreaded(argv);
  if (command === "jbox-run" || isTraced)
    return (require("./run/main") as typeof import("./run/main")).runFrontEnd(words);
  context.request = parseRequest(words);
  const status = exitStatus(launch(context.request, context));
  if (context.hasStarted && context.planned) reportLogLocation(status, context.planned);
  return status;
}

try {
  blockSignals();
  exit(run(commandLine()));
} catch (error) {
  if (error instanceof UsageWanted) print(2, USAGE);
  exit(report(explain(toFailure(error), context), FAILURES));
}
