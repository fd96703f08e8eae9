// One binary, three roles: the launcher that users start, the intermediate that forks init, and jbox-image.

import type { Bytes } from "./bytes";
import { type Connection, decode, INTERMEDIATE_ROLE } from "./channel";
import { parseRequest } from "./cli/request";
import { UsageWanted } from "./cli/scan";
import { FAILURES } from "./failure";
import { launch } from "./launcher/launch";
import { shedThreads } from "./launcher/runtime";
import { blockSignals } from "./launcher/signals";
import { exit } from "./linux/calls";
import { print } from "./linux/ffi";
import { becomeEffectiveUser, commandLine } from "./linux/processes";
import { split } from "./path";
import { runIntermediate } from "./sandbox/sandbox";
import { toFailure } from "./step";

/** The build puts the usage text here. */
declare const USAGE: string;

function run(argv: Bytes[]): number {
  const [name = "", ...words] = argv;
  if (name === INTERMEDIATE_ROLE) return runIntermediate(decode<Connection>(words.at(-1) ?? ""));
  becomeEffectiveUser();
  // Not an import, so that a launch does not pay for setting up that code.
  if (split(name)[1] === "jbox-image")
    return (require("./image/main") as typeof import("./image/main")).runImageMaker(words);
  shedThreads(argv);
  return launch(parseRequest(words));
}

try {
  blockSignals();
  exit(run(commandLine()));
} catch (error) {
  if (error instanceof UsageWanted) print(2, USAGE);
  const { kind, message, hint } = toFailure(error);
  const [status, , remedy] = FAILURES[kind];
  print(2, `jbox: error: ${message}\njbox: hint: ${hint ?? remedy}\n`);
  exit(status);
}
