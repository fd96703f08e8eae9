// Everything that the commands print on standard error, apart from the usage.

import type { Bytes } from "./bytes";
import { commandName } from "./command";
import { FAILURES, type Failure, type FailureTable, remedyOf } from "./failure";
import { print } from "./linux/ffi";

export const MAX_LIST_LENGTH = 15;
const warnings = new Set<Bytes>();
let held: [fd: number, text: Bytes][] | undefined;

/** Each line gets the prefix, except an indented one, which is a command to paste. Users' text has no raw newline. */
function printLines(label: string, message: Bytes): void {
  output(2, `${message.replace(/^(?! {2})/gm, `${commandName()}: ${label}`)}\n`);
}

/** From now on, text goes into the list that this returns. A reader that has stalled must not hold up a clean-up. */
export function holdOutput(): [fd: number, text: Bytes][] {
  held ??= [];
  return held;
}

/** Prints what has been held, however long that takes. */
export function releaseOutput(): void {
  for (const [fd, text] of held ?? []) print(fd, text);
  held = undefined;
}

/** Drops whatever the action prints. */
export function silently<Result>(action: () => Result): Result {
  const before = held;
  held = [];
  try {
    return action();
  } finally {
    held = before;
  }
}

export function output(fd: number, text: Bytes): void {
  if (held) held.push([fd, text]);
  else print(fd, text);
}

/** Follows a message's prose, with one line for each of the first items. */
export function listOf(items: readonly Bytes[], most = MAX_LIST_LENGTH): Bytes {
  const more = items.length > most ? [`and ${items.length - most} more`] : [];
  return [...items.slice(0, most), ...more].map((item) => `\n- ${item}`).join("");
}

export function say(message: Bytes): void {
  printLines("", message);
}

/** Each warning is printed once. */
export function warn(message: Bytes): void {
  if (!warnings.has(message)) printLines("warning: ", message);
  warnings.add(message);
}

export function note(message: Bytes): void {
  printLines("note: ", message);
}

/** Returns the status with which to exit. */
export function printFailure({ kind, message, hint }: Failure<string>, table: FailureTable): number {
  const row = table[kind] ?? FAILURES.internal;
  printLines("error: ", message);
  printLines("hint: ", hint ?? remedyOf(row));
  return row[0];
}
