// The messages between the launcher, the intermediate and init.

import type { Bytes } from "./bytes";
import type { Command } from "./command";
import { FAILURES, Failure } from "./failure";
import type { Setup } from "./setup";

/** argv[0] of the intermediate. */
export const INTERMEDIATE_ROLE = "jbox-intermediate";

/** What the kernel has recorded of all the processes below init, once they have been reaped. */
export interface Totals {
  readonly cpuSeconds: number;
  readonly pageFaults: number;
  /** The peak of the largest process, with its mapped files. It is 0 if that is no more than init's, which a child inherits. */
  readonly maxResidentBytes: number;
  /** How many processes were left for init to kill. */
  readonly killedProcesses: number;
}

/** In the order of a launch. Descriptors are sent separately, over a socket, each with its name. */
export type Message =
  | { readonly name: "createNamespaces" } // from the launcher to the intermediate
  | { readonly name: "initForked"; readonly pid: number } // from init to the launcher
  | { readonly name: "idsMapped"; readonly plan: Plan } // from the launcher to init
  | { readonly name: "setUpFailed"; readonly failure: Failure } // from either to the launcher
  | { readonly name: "programStarted" } // from an init that stays to the launcher
  | { readonly name: "programEnded"; readonly pid: number; readonly waitStatus: number; readonly wallSeconds: number }
  | { readonly name: "allReaped"; readonly totals: Totals } // these two come from that init too, each as one line
  | { readonly name: "hungUp" }; // the end of a pipe: the launcher has given up, or init has called execve or died

/** The intermediate gets this as its last argument, because it has to unshare before it reads the plan. */
export interface Connection {
  readonly control: number;
  readonly replies: number;
  /** For "programEnded" and "allReaped". Present if init stays. */
  readonly ending: number | undefined;
  /** A byte on this pipe asks such an init to kill every process. Init closes the pipe once it has. */
  readonly halt: number | undefined;
  /** The jbox binary, for the loader to read. */
  readonly binary: number;
  /** The optional system calls that an outer seccomp filter allows. */
  readonly usable: readonly string[];
  /** Present if the seccomp listener, or the setup's handles, can be sent back. */
  readonly handleSocket: number | undefined;
  /** Present under --debug. */
  readonly debugDescriptor: number | undefined;
  /** Init's warnings start with this name. */
  readonly command: Command;
}

export interface Volume {
  readonly source: Bytes;
  /** The device and inode of the source that passed the checks. Init creates that of /out itself. */
  readonly identity: string | undefined;
  readonly destination: Bytes;
  readonly readOnly: boolean;
  readonly isBind: boolean;
  readonly isOverlay: boolean;
  /** For an overlay volume, the directory that holds its upper and work directories. */
  readonly layers: Bytes | undefined;
  /** Whether the source is anything but a directory. */
  readonly isFile: boolean;
}

/** A file, a symlink or a directory for the overlay. Only one that is essential can stop a launch. */
export type AddedFile = { readonly path: Bytes; readonly isEssential?: boolean } & (
  | { readonly content: Bytes }
  | { readonly target: Bytes }
  | { readonly mode: number }
);

/** The source of /out, below the sandbox directory. */
export const OUT_SOURCE = "work/out";

/** Where jbox's own directories are in the sandbox. */
export type OwnPaths = Readonly<Record<"dev" | "shm" | "proc" | "sys" | "oldRoot", Bytes>> & { readonly logs?: Bytes };

/** Paths inside the sandbox have their symlinks resolved already. */
export interface Plan {
  readonly sandbox: Bytes;
  readonly overlayOptions: Bytes;
  /** In mounting order. */
  readonly volumes: readonly Volume[];
  readonly ownPaths: OwnPaths;
  readonly setup: Setup;
  readonly addedFiles: readonly AddedFile[];
  /** Whether /dev/pts and /dev/ptmx are jbox's to provide. */
  readonly hasTerminals: boolean;
  /** The seccomp filter, with a listener if the program is PID 1. The launcher compiles it while the intermediate starts. */
  readonly filter: Bytes;
  readonly shmSize: string;
  readonly command: readonly Bytes[];
  readonly environment: readonly Bytes[];
}

export function encode(message: Message): Bytes {
  return JSON.stringify(message);
}

/** A writer that was killed in the middle of its message has hung up too. */
export function decode(text: Bytes): Message {
  // Every successful launch ends with an empty message, and a parse error would be slow.
  if (text === "") return { name: "hungUp" };
  try {
    const message: Message = JSON.parse(text);
    if (message.name !== "setUpFailed") return message;
    const { kind, message: reason, hint, facts } = message.failure;
    return Object.hasOwn(FAILURES, kind) ? { ...message, failure: new Failure(kind, reason, hint, facts) } : decode("");
  } catch {
    return decode("");
  }
}
