// All that the launcher says to the intermediate and to init, and all that they answer.
//
//   control pipe, from the launcher:  GO (create the namespaces), then the Plan (the ids are mapped), then its end
//   report pipe, to the launcher:     init's pid, then either a Failure or the end that execve brings
//   socket, to the launcher:          the listener of the program's filter, where the host allows one
import type { Bytes } from "./bytes";
import { FAILURES, Failure } from "./failure";

/** argv[0] of the intermediate. */
export const INTERMEDIATE_ROLE = "jbox-intermediate";
export const GO = "!";

/** What the intermediate needs before it may read anything: it gets this as its last argument. */
export interface Connection {
  readonly control: number;
  readonly report: number;
  /** The jbox binary, for the loader to read. */
  readonly binary: number;
  /** The optional calls that no outer filter refuses or kills for. */
  readonly usable: readonly string[];
  /** Present if the listener can be sent back. */
  readonly socket: number | undefined;
  readonly debug: boolean;
}

export interface Volume {
  readonly source: Bytes;
  /** Of the directory that passed the checks. */
  readonly identity: string;
  readonly destination: Bytes;
  readonly readOnly: boolean;
}

/** A file, a link or a directory for the overlay. Only one that is essential can stop a launch. */
export type Addition = { readonly path: Bytes; readonly isEssential?: boolean } & (
  | { readonly content: Bytes }
  | { readonly target: Bytes }
  | { readonly mode: number }
);

/** Paths inside the sandbox have their links resolved already. */
export interface Plan {
  readonly merged: Bytes;
  readonly work: Bytes;
  readonly overlayOptions: Bytes;
  /** In mounting order. */
  readonly volumes: readonly Volume[];
  readonly places: Readonly<Record<"dev" | "shm" | "proc" | "sys" | "oldRoot" | "logs", Bytes>>;
  readonly additions: readonly Addition[];
  /** Whether /dev/pts and /dev/ptmx are jbox's to provide. */
  readonly hasTerminals: boolean;
  /** The filter with a listener, which the launcher has the time to compile while the intermediate starts. */
  readonly filter: Bytes;
  readonly shmSize: string;
  readonly command: readonly Bytes[];
  readonly environment: readonly Bytes[];
}

export const DEVICES = ["null", "zero", "full", "random", "urandom", "tty"];
export const DEVICE_LINKS = {
  fd: "/proc/self/fd",
  stdin: "/proc/self/fd/0",
  stdout: "/proc/self/fd/1",
  stderr: "/proc/self/fd/2",
};
export const DEV_ENTRIES = [...DEVICES, ...Object.keys(DEVICE_LINKS)];
export const LOGS = ["stdout.log", "stderr.log"] as const;

type Report = number | Failure;

export function encode(message: Connection | Plan | Report): Bytes {
  return JSON.stringify(message);
}

export function decode<Message extends Connection | Plan>(text: Bytes): Message {
  return JSON.parse(text);
}

/** Undefined if there is none, or if its writer was killed in the middle of it. */
export function decodeReport(text: Bytes): Report | undefined {
  // Every good launch ends with an empty report, and an exception would cost it time.
  if (text === "") return undefined;
  try {
    const report: Report = JSON.parse(text);
    if (typeof report === "number") return report;
    return Object.hasOwn(FAILURES, report.kind)
      ? new Failure(report.kind, report.message, report.hint, report.errno)
      : undefined;
  } catch {
    return undefined;
  }
}
