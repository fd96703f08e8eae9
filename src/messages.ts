// Everything that the commands print on standard error, apart from the usage.
import type { Bytes } from "./bytes";
import { commandName } from "./command";
import type { Failure, FailureTable } from "./failure";
import { print } from "./linux/ffi";

/** Each line gets the prefix, except an indented one, which is a command to paste. Users' text has no raw newline. */
function printLines(label: string, message: Bytes): void {
  print(2, `${message.replace(/^(?! {2})/gm, `${commandName()}: ${label}`)}\n`);
}

export function say(message: Bytes): void {
  printLines("", message);
}

export function warn(message: Bytes): void {
  printLines("warning: ", message);
}

export function note(message: Bytes): void {
  printLines("note: ", message);
}

/** Returns the status with which to exit. */
export function report({ kind, message, hint }: Failure<string>, table: FailureTable): number {
  const [status, , remedy] = table[kind] as FailureTable[string];
  printLines("error: ", message);
  printLines("hint: ", hint ?? remedy);
  return status;
}
