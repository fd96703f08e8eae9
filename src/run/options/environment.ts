// The program's environment variables.
import type { Bytes } from "../../bytes";
import { DEFAULT_PATH } from "../../contents";
import { variable } from "../../linux/environment";
import { assignments, type Manifest } from "../../manifest";
import type { User } from "../../setup";

export function defaultEnvironment(
  manifest: Manifest | undefined,
  user: User | undefined,
  hasTerminal: boolean,
): Bytes[] {
  const variables = [`PATH=${DEFAULT_PATH}`, "HOME=/root", "LANG=C.UTF-8", ...assignments(manifest?.environment)];
  if (user) variables.push(`HOME=${user.home}`, `USER=${user.name}`, `LOGNAME=${user.name}`);
  if (hasTerminal) variables.push(`TERM=${variable("TERM") ?? "dumb"}`);
  return variables;
}

/** A name that the caller has not set is left out, as it would be for a command on the host. */
export function withCallersValue(assignment: Bytes): Bytes[] {
  if (assignment === "" || assignment.includes("=")) return [assignment];
  const value = variable(assignment);
  return value === undefined ? [] : [`${assignment}=${value}`];
}
