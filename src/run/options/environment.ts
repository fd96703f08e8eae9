// The program's environment variables.

import type { Bytes } from "../../bytes";
import { splitAtEquals } from "../../cli/scan";
import { DEFAULT_PATH } from "../../contents";
import { environment, variable } from "../../linux/environment";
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
export function withCallersValues(assignments: readonly Bytes[]): Bytes[] {
  const isName = (text: Bytes): boolean => text !== "" && !text.includes("=");
  if (!assignments.some(isName)) return [...assignments];
  // As for getenv, the first of two with one name counts.
  const callers = new Map(
    environment()
      .toReversed()
      .map((each) => [splitAtEquals(each)[0], each]),
  );
  return assignments.flatMap((each) => (isName(each) ? (callers.get(each) ?? []) : each));
}
