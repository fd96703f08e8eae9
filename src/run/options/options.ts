// Turns jbox-run's command line into the request for a launch.

import { type Bytes, quote } from "../../bytes";
import type { Attached } from "../../channel";
import {
  checkVolumeCount,
  parseEnvironment,
  parseShmSize,
  parseVolume,
  type Request,
  type VolumeRequest,
} from "../../cli/request";
import { scan, splitAtEquals, UsageWanted } from "../../cli/scan";
import { DEFAULT_PATH } from "../../contents";
import { Failure } from "../../failure";
import { variable } from "../../linux/environment";
import { bestEffort } from "../../linux/ffi";
import { isTerminal, pathOfFd, readLink, withoutDots } from "../../linux/files";
import { assignments, readManifest } from "../../manifest";
import { RUN_FLAGS } from "./flags";
import { type Limits, parseLimits, tellJvm } from "./limits";
import { defaultWorkdir, spellBothWays } from "./paths";
import { findUser } from "./user";

export interface RunRequest
  extends Omit<Request, "sandbox" | "attached">,
    Pick<Attached, "workdir" | "user" | "symlinks"> {
  /** Undefined for a temporary one. */
  readonly sandbox: Bytes | undefined;
  /** The caller's descriptors that the program gets. */
  readonly fds: readonly number[];
  readonly listsMissing: boolean;
  readonly limits: Limits;
  readonly isUntrusted: boolean;
  readonly hasNetwork: boolean;
  readonly out: Bytes | undefined;
  readonly report: Bytes | undefined;
}

type FlagName = keyof typeof RUN_FLAGS;

/** `onReport` is called as early as it can be, so that a report also tells of a bad command line. */
export function parseRunRequest(
  words: readonly Bytes[],
  onProblem: (problem: Bytes) => void,
  onReport: (file: Bytes, volumes: VolumeRequest[], image: Bytes) => void,
): RunRequest {
  if (words.length === 0) throw new UsageWanted("noCommand", "no image and no command");
  const { values, operands, masked } = scan(words, RUN_FLAGS, true);
  const all = (name: FlagName): readonly Bytes[] => values.get(name) ?? [];
  const variables = all("env-var").flatMap(withCallersValue);
  const fds = [0, 1, 2, ...namedDescriptors([...operands, ...variables])];
  const { volumes, symlinks } = spellBothWays(parseVolumes(all));
  for (const file of all("report")) onReport(file, volumes, operands[0] ?? "");
  const [image, command] = splitOperands(operands);
  const [given] = all("workdir");
  const workdir = given?.startsWith("/") ? given : [defaultWorkdir(volumes), ...all("workdir")].join("/");
  const user = values.has("keep-id") ? findUser() : undefined;
  const isUntrusted = values.has("untrusted");
  const limits = parseLimits((name) => all(name)[0], isUntrusted);
  if (limits.disk.value && values.has("sandbox-dir")) {
    const hint = "Use --out DIR for the files that you want to keep. Or add --disk 0, for no limit.";
    throw new Failure(
      "flagValue",
      "--sandbox-dir would stay empty, because a limit on the disk keeps the files in memory",
      hint,
    );
  }
  const hasTerminal = !isUntrusted && [0, 1, 2].some(isTerminal);
  const environment = [...defaultEnvironment(image, user, hasTerminal, onProblem), ...variables];
  return {
    image,
    command,
    volumes,
    symlinks,
    fds,
    user,
    sandbox: all("sandbox-dir")[0],
    environment: parseEnvironment(tellJvm(environment, limits.memory.value)),
    limits,
    isUntrusted,
    hasNetwork: !isUntrusted && !values.has("no-network"),
    out: all("out")[0],
    report: all("report")[0],
    shmSize: all("shm-size").map(parseShmSize)[0] ?? RUN_FLAGS["shm-size"].default,
    debug: values.has("debug"),
    listsMissing: values.has("missing"),
    workdir: workdir.replace(/^\/+/, "/"),
    masked,
  };
}

function parseVolumes(all: (name: FlagName) => readonly Bytes[]): VolumeRequest[] {
  const names = ["rw-volume", "rw-bind", "ro-volume", "ro-bind"] as const;
  checkVolumeCount(names.flatMap(all).length);
  return names.flatMap((name) =>
    all(name).map((value) => parseVolume(value, name.startsWith("ro"), withoutDots, name.endsWith("bind"))),
  );
}

/** The descriptors that the words name and that the caller has left open. jbox-run's own signalfds and memfds do not count. */
export function namedDescriptors(words: readonly Bytes[]): number[] {
  const named = words
    .flatMap((word) => word.match(/(?<=\/(?:dev|proc\/self)\/fd\/)[1-9]\d{0,8}(?!\w)/g) ?? [])
    .map(Number);
  const isInherited = (fd: number): boolean =>
    bestEffort(() => !/^(anon_inode:|\/memfd:jbox-)/.test(readLink(pathOfFd(fd)))) === true;
  return [...new Set(named)].filter((fd) => fd > 2 && isInherited(fd));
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

function defaultEnvironment(
  image: Bytes,
  user: Attached["user"],
  hasTerminal: boolean,
  onProblem: (problem: Bytes) => void,
): Bytes[] {
  const terminal = hasTerminal ? [`TERM=${variable("TERM") ?? "dumb"}`] : [];
  return [
    `PATH=${DEFAULT_PATH}`,
    "HOME=/root",
    "LANG=C.UTF-8",
    ...assignments(readManifest(image, onProblem)?.environment),
    ...(user ? [`HOME=${user.home}`, `USER=${user.name}`, `LOGNAME=${user.name}`] : []),
    ...terminal,
  ];
}

/** A name that the caller has not set is left out, as it would be for a command on the host. */
function withCallersValue(assignment: Bytes): Bytes[] {
  if (assignment === "" || assignment.includes("=")) return [assignment];
  const value = variable(assignment);
  return value === undefined ? [] : [`${assignment}=${value}`];
}
