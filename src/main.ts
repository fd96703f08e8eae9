// One binary, two roles: the launcher that users start, and the copy that becomes the sandbox.
import type { Bytes } from "./bytes";
import { type Connection, decode, SANDBOX_ROLE } from "./channel";
import { parseRequest } from "./cli/request";
import { UsageWanted } from "./cli/scan";
import { launch } from "./launcher/launch";
import { blockSignals } from "./launcher/signals";
import { exit } from "./linux/calls";
import { print } from "./linux/ffi";
import { commandLine } from "./linux/processes";
import { becomeSandbox } from "./sandbox/sandbox";
import { announce, toFailure } from "./step";

function run([name, ...words]: Bytes[]): number {
  if (name === SANDBOX_ROLE) return becomeSandbox(decode<Connection>(words.at(-1) ?? ""));
  return launch(parseRequest(words));
}

try {
  blockSignals();
  exit(run(commandLine()));
} catch (error) {
  if (error instanceof UsageWanted) print(2, await (await import("./cli/usage")).usage());
  exit(announce(toFailure(error)));
}
