// Hints for a command line that jbox cannot read.

import { type Bytes, toPaste } from "../bytes";
import type { Flag } from "../cli/flags";
import { RUN_FLAGS } from "../cli/run-flags";
import { wording } from "../command";
import type { Failure } from "../failure";
import { dockerCommandHint, dockerFlagHint, dockerOptionsHint } from "./docker";
import { aliasCommand } from "./image";

export function explainCommandLine(
  { kind, facts: { words } }: Failure,
  flags: Record<string, Flag>,
): Bytes | undefined {
  if (!words) return undefined;
  const [first = "", ...rest] = words;
  if (kind === "missingFlag") return dockerCommandHint(words);
  if (kind === "volumeSyntax") return dockerOptionsHint(rest, first.startsWith("--ro"));
  if (kind !== "unknownFlag") return undefined;
  const otherwise = `The program's own flags go after its name. The usage lists jbox's flags:${toPaste("jbox --help")}`;
  return (
    dockerFlagHint(first, rest[0]) ?? nameJboxRun(first) ?? suggestFlag(first, flags) ?? wording(otherwise, undefined)
  );
}

function nameJboxRun(spelling: Bytes): Bytes | undefined {
  if (!spelling.startsWith("--") || !Object.hasOwn(RUN_FLAGS, spelling.slice(2))) return undefined;
  return `Only jbox-run has ${spelling}. It is this binary under another name, and this prints its usage:${toPaste(aliasCommand("jbox-run", ["--help"]))}`;
}

function suggestFlag(spelling: Bytes, flags: Record<string, Flag>): Bytes | undefined {
  const typed = spelling.replace(/^-+/, "").slice(0, 32).toLowerCase();
  const isNear = (name: string): boolean => distance(typed, name) <= 2 || (typed.length > 2 && name.includes(typed));
  const [nearest] = Object.keys(flags)
    .filter(isNear)
    .sort((a, b) => distance(typed, a) - distance(typed, b));
  return nearest && `Did you mean --${nearest}?`;
}

/** How many single-character edits turn one word into the other. */
function distance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, index) => index);
  for (const letter of from) {
    const above = row;
    row = [];
    above.forEach((cost, index) => {
      const replace = (above[index - 1] ?? Infinity) + (letter === to[index - 1] ? 0 : 1);
      row.push(Math.min(cost + 1, (row[index - 1] ?? Infinity) + 1, replace));
    });
  }
  return row[to.length] ?? 0;
}
