// One binary, three roles: the launcher that users start, the intermediate that forks init, and jbox-image.

import type { Bytes } from "./bytes";
import { INTERMEDIATE_ROLE } from "./channel";
import { parseRequest } from "./cli/request";
import { UsageWanted } from "./cli/scan";
import type { Context } from "./explain/explain";
import { explain } from "./explain/explain";
import { FAILURES, toFailure } from "./failure";
import { launch } from "./launcher/launch";
import { shedThreads } from "./launcher/runtime";
import { blockSignals } from "./launcher/signals";
import { exit } from "./linux/calls";
import { print } from "./linux/ffi";
import { becomeEffectiveUser, commandLine } from "./linux/processes";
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
  // Not an import, so that a launch does not pay for setting up that code.
  if (split(name)[1] === "jbox-image")
    return (require("./image/main") as typeof import("./image/main")).runImageMaker(words);
  shedThreads(argv);
  context.request = parseRequest(words);
  return launch(context.request, context);
}

try {
  blockSignals();
  exit(run(commandLine()));
} catch (error) {
  if (error instanceof UsageWanted) print(2, USAGE);
  exit(report(explain(toFailure(error), context), FAILURES));
}
