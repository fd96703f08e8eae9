// What a command wants of a launch, as data. jbox passes a constant, and jbox-run builds one from its flags.
import type { Bytes } from "./bytes";

/** The program gets the launcher's descriptor `from` under the number `to`. */
export interface Descriptor {
  readonly from: number;
  readonly to: number;
}

/** A regular file that init opens through a read-only mount, in place of the descriptor `fd`. If it cannot, `fd` stays. */
export interface InputFile {
  readonly fd: number;
  readonly path: Bytes;
  readonly identity: string;
}

/** The name under which init sends such a file's descriptor back. */
export const inputHandle = (fd: number): string => `input ${fd}`;

export interface PassedStreams {
  readonly descriptors: readonly Descriptor[];
  readonly inputFiles: readonly InputFile[];
  /** The host's path of the terminal that is one of the descriptors. */
  readonly terminal: Bytes | undefined;
}

export interface User {
  readonly name: Bytes;
  readonly group: Bytes;
  readonly home: Bytes;
}

export interface Symlink {
  readonly path: Bytes;
  readonly target: Bytes;
}

/** Init listens at this IP address of the sandbox's own network, and sends the launcher the socket under the name `handle`. */
export interface Listener {
  readonly handle: string;
  readonly ip: Bytes;
  readonly port: number;
  /** Whether the launch can do without it. */
  readonly isOptional: boolean;
}

/** A directory of the sandbox for which init sends the launcher a descriptor. */
export type DirectoryHandle = "sandbox" | "proc" | "out";

export interface Setup {
  /** Whether the program becomes PID 1, or init stays and starts it. */
  readonly pid1: "program" | "init";
  readonly streams: "logs" | PassedStreams;
  /** Where --debug prints. */
  readonly debugDescriptor: number;
  /** What the launcher does with a signal that is meant for the program. */
  readonly onSignal: "forward" | "kill";
  /** Present if the program keeps the caller's IDs. */
  readonly user: User | undefined;
  /** Undefined for the root. */
  readonly workdir: Bytes | undefined;
  readonly network: "host" | "loopback";
  readonly listeners: readonly Listener[];
  /** Lines for /etc/hosts, which win over the image's. */
  readonly hostEntries: readonly Bytes[];
  /** 0 means no limit. */
  readonly maxProcesses: number;
  /** Whether a tmpfs holds the program's changes, and not the sandbox directory. */
  readonly hasTmpfs: boolean;
  /** Its size, or 0 for the kernel's default. */
  readonly tmpfsBytes: number;
  readonly allowsUserNamespaces: boolean;
  readonly allowsCoreDumps: boolean;
  /** Whether /out is a directory that the launcher can read afterwards. */
  readonly hasOut: boolean;
  /** These two are added to the overlay, where it lacks them. */
  readonly directories: readonly Bytes[];
  readonly symlinks: readonly Symlink[];
  readonly handles: readonly DirectoryHandle[];
  /** Whether to warn of a sandbox directory that lacks user xattrs. */
  readonly warnsOfXattrs: boolean;
}

export const JBOX_SETUP: Setup = {
  pid1: "program",
  streams: "logs",
  debugDescriptor: 1,
  onSignal: "forward",
  user: undefined,
  workdir: undefined,
  network: "host",
  listeners: [],
  hostEntries: [],
  maxProcesses: 0,
  hasTmpfs: false,
  tmpfsBytes: 0,
  allowsUserNamespaces: true,
  allowsCoreDumps: true,
  hasOut: false,
  directories: [],
  symlinks: [],
  handles: [],
  warnsOfXattrs: true,
};
