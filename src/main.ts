// One binary, four roles: the commands jbox, jbox-run and jbox-image, and the intermediate that forks init.

import type { Bytes } from "./bytes";
import { INTERMEDIATE_ROLE } from "./channel";
import { FLAGS } from "./cli/flags";
import { parseRequest } from "./cli/request";
import { UsageWanted } from "./cli/scan";
import { TRACED_FLAG } from "./command";
import { explain } from "./explain/explain";
import { showLogs } from "./explain/logs";
import { FAILURES, toFailure } from "./failure";
import { restartIfThreaded } from "./launcher/runtime";
import { blockSignals, Interrupted, Signals } from "./launcher/signals";
import { prepareLauncher, start } from "./launcher/start";
import { supervise } from "./launcher/supervise";
import { exit } from "./linux/calls";
import { print } from "./linux/ffi";
import { becomeEffectiveUser, commandLine, exitStatus } from "./linux/processes";
import { printFailure } from "./messages";
import { split } from "./path";
import { runIntermediate } from "./sandbox/sandbox";
import { JBOX_SETUP } from "./setup";

/** The build puts the usage text here. */
declare const USAGE: string;

// These are not imports, so that jbox does not pay for setting up their code.
const loadImageMaker = (): typeof import("./image/main") => require("./image/main");
const loadRun = (): typeof import("./run/main") => require("./run/main");

function playRole(argv: Bytes[]): number {
  const [name = "", ...words] = argv;
  if (name === INTERMEDIATE_ROLE) return runIntermediate(JSON.parse(words.at(-1) ?? ""));
  becomeEffectiveUser();
  const [, command] = split(name);
  const isTraced = words.length === 1 && words[0]?.startsWith(TRACED_FLAG);
  if (command === "jbox-image" && !isTraced) return loadImageMaker().runImageMaker(words);
  restartIfThreaded(argv);
  if (command === "jbox-run" || isTraced) return loadRun().runJboxRun(words);
  return runJbox(words);
}

function runJbox(words: readonly Bytes[]): number {
  const request = parseRequest(words);
  prepareLauncher(request, JBOX_SETUP.debugDescriptor);
  const signals = new Signals([]);
  const sandbox = start(request, JBOX_SETUP, signals);
  const status = exitStatus(supervise(sandbox, signals, []).ending);
  showLogs(status, sandbox.launch);
  return status;
}

try {
  blockSignals();
  exit(playRole(commandLine()));
} catch (error) {
  if (error instanceof Interrupted) exit(128 + error.signal);
  if (error instanceof UsageWanted) print(2, USAGE);
  exit(printFailure(explain(toFailure(error), FLAGS), FAILURES));
}
