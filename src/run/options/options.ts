// Turns jbox-run's flags into what is wanted of the run. No other file knows of --untrusted.

import { type Bytes, quote } from "../../bytes";
import { parseEnvironment, parseShmSize, type Request } from "../../cli/request";
import { RUN_FLAGS } from "../../cli/run-flags";
import { splitAtEquals } from "../../cli/scan";
import { Failure } from "../../failure";
import { isTerminal } from "../../linux/files";
import { readManifest } from "../../manifest";
import type { DirectoryHandle, Setup } from "../../setup";
import { type AllowedHost, parseAllowedHosts } from "./allowed-hosts";
import type { CommandLine } from "./command-line";
import { defaultEnvironment } from "./environment";
import { tellJvm } from "./jvm";
import { type LimitName, type Limits, parseLimits } from "./limits";
import { defaultWorkdir } from "./paths";
import { findUser } from "./user";

/** The sandbox directory is chosen later. */
export type RunRequest = Omit<Request, "sandbox">;

export interface Options {
  readonly request: RunRequest;
  /** The streams are opened later. */
  readonly setup: Omit<Setup, "streams">;
  /** Undefined for a temporary one. */
  readonly sandbox: Bytes | undefined;
  /** The caller's descriptors that the program gets. */
  readonly fds: readonly number[];
  /** Whether the program gets a stand-in for each file of the caller's that it reads, and for each that it writes. */
  readonly relaysInput: boolean;
  readonly relaysOutput: boolean;
  /** The limit whose value bounds the output, and whose name a flood gets. */
  readonly outputLimit: "output" | "disk";
  readonly limits: Limits;
  readonly allowedHosts: readonly AllowedHost[];
  readonly listsMissing: boolean;
  readonly out: Bytes | undefined;
  readonly report: Bytes | undefined;
}

const UNTRUSTED_LIMITS: Partial<Record<LimitName, Bytes>> = {
  time: "10",
  memory: "2g",
  disk: "100m",
  processes: "200",
};

export function resolveOptions(line: CommandLine, onProblem: (problem: Bytes) => void): Options {
  const { all, volumes, symlinks, fds, masked } = line;
  const [image, command] = splitOperands(line.operands);
  const [sandbox] = all("sandbox-dir");
  const [out] = all("out");
  const [report] = all("report");
  const isUntrusted = all("untrusted").length > 0;
  const workdir = resolveWorkdir(line);
  const user = all("keep-id").length > 0 ? findUser() : undefined;

  const defaults = isUntrusted ? UNTRUSTED_LIMITS : {};
  const limits = parseLimits((name) => all(name)[0] ?? defaults[name]);
  if (limits.disk.value && sandbox !== undefined) refuseSandboxDirectory();
  const takesSamples = needsSamples(limits, report !== undefined);

  const { hosts, hostEntries } = parseAllowedHosts(all("allow-host"));
  const hasTerminal = !isUntrusted && [0, 1, 2].some(isTerminal);
  const variables = [...defaultEnvironment(readManifest(image, onProblem), user, hasTerminal), ...line.variables];
  const request: RunRequest = {
    image,
    command,
    volumes,
    environment: parseEnvironment(tellJvm(variables, limits, { image, volumes, command, workdir })),
    shmSize: all("shm-size").map(parseShmSize)[0] ?? RUN_FLAGS["shm-size"].default,
    debug: all("debug").length > 0,
    masked,
  };
  const setup: Options["setup"] = {
    pid1: "init",
    debugDescriptor: 2,
    // An untrusted program gets no chance to ignore Ctrl-C.
    onSignal: isUntrusted ? "kill" : "forward",
    user,
    workdir,
    network: isUntrusted || all("no-network").length > 0 || hosts.length > 0 ? "loopback" : "host",
    listeners: hosts.flatMap(({ listeners }) => listeners),
    hostEntries,
    maxProcesses: limits.processes.value,
    hasTmpfs: limits.disk.value > 0,
    tmpfsBytes: limits.disk.value,
    allowsUserNamespaces: !isUntrusted,
    allowsCoreDumps: !isUntrusted,
    hasOut: out !== undefined,
    // Programs that were written for run-untrusted may use this directory.
    directories: isUntrusted ? ["/rw-data"] : [],
    symlinks,
    handles: handlesFor(takesSamples, out !== undefined),
    // Standard error is the program's, and this warning is not about a protection.
    warnsOfXattrs: limits.disk.value === 0 && isTerminal(2),
  };
  return {
    request,
    setup,
    sandbox,
    fds,
    relaysInput: isUntrusted,
    relaysOutput: isUntrusted || limits.output.value > 0,
    outputLimit: isUntrusted && all("output").length === 0 ? "disk" : "output",
    limits,
    allowedHosts: hosts,
    listsMissing: all("missing").length > 0,
    out,
    report,
  };
}

function splitOperands([image, ...rest]: readonly Bytes[]): [image: Bytes, command: Bytes[]] {
  if (!image) throw new Failure("missingFlag", "no image is named");
  const [first] = rest;
  if (first !== "--" && first?.startsWith("-")) {
    const hint = "Put jbox-run's flags before the image, and the program's flags after the program's name.";
    throw new Failure("unknownFlag", `the flag ${quote(splitAtEquals(first)[0])} follows the image`, hint);
  }
  const command = first === "--" ? rest.slice(1) : rest;
  if (command.length === 0) throw new Failure("noCommand", `no command follows the image ${quote(image)}`);
  return [image, command];
}

function resolveWorkdir({ all, volumes }: CommandLine): Bytes {
  const [given] = all("workdir");
  const path = given?.startsWith("/") ? given : [defaultWorkdir(volumes), ...all("workdir")].join("/");
  return path.replace(/^\/+/, "/");
}

function refuseSandboxDirectory(): never {
  const message = "--sandbox-dir would stay empty, because a limit on the disk keeps the files in memory";
  const hint = "Use --out DIR for the files that you want to keep. Or add --disk 0, for no limit.";
  throw new Failure("flagValue", message, hint);
}

function needsSamples(limits: Limits, hasReport: boolean): boolean {
  return hasReport || [limits["cpu-time"], limits.memory, limits.disk, limits.processes].some(({ value }) => value > 0);
}

function handlesFor(takesSamples: boolean, hasOut: boolean): DirectoryHandle[] {
  const handles: DirectoryHandle[] = [];
  if (takesSamples) handles.push("sandbox", "proc");
  if (hasOut) handles.push("out");
  return handles;
}
