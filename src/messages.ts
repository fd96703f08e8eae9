// All that either command says to its user on standard error, apart from the usage.
import type { Bytes } from "./bytes";
import type { Failure, FailureTable } from "./failure";
import { print } from "./linux/ffi";

let command = "jbox";

export function speakAs(name: "jbox-image"): void {
  command = name;
}

export function say(...lines: Bytes[]): void {
  print(2, lines.map((line) => `${command}: ${line}\n`).join(""));
}

export function warn(message: Bytes): void {
  say(`warning: ${message}`);
}

export function note(message: Bytes): void {
  say(`note: ${message}`);
}

/** Returns the status with which to exit. */
export function report({ kind, message, hint }: Failure<string>, table: FailureTable): number {
  const [status, , remedy] = table[kind] as FailureTable[string];
  say(`error: ${message}`, `hint: ${hint ?? remedy}`);
  return status;
}
