// Turns jbox's arguments into a validated request. Nothing here makes a system call.

import { type Bytes, quote, shellWord } from "../bytes";
import { Failure } from "../failure";
import { FLAGS, type FlagName, MAX_VOLUMES } from "./flags";
import { type Scan, scan, splitAtEquals, UsageWanted } from "./scan";

export interface VolumeRequest {
  readonly source: Bytes;
  readonly destination: Bytes;
  /** Whether the program cannot change the source. */
  readonly readOnly: boolean;
  /** Set by jbox-run for any file that the caller can reach, whoever owns it. */
  readonly isBind?: boolean;
  /** Set by jbox-run for a read-only source that gets a writable overlay. */
  readonly isOverlay?: boolean;
}

export interface Request extends Pick<Scan<FlagName>, "masked"> {
  readonly command: readonly Bytes[];
  readonly image: Bytes;
  readonly sandbox: Bytes;
  /** The read-write volumes, then the read-only ones, each in the order given. */
  readonly volumes: readonly VolumeRequest[];
  readonly environment: readonly Bytes[];
  readonly shmSize: string;
  readonly debug: boolean;
}

export function parseRequest(words: readonly Bytes[]): Request {
  if (words.length === 0) throw new UsageWanted("noCommand", "no flags and no command");
  const { values, operands: command, masked } = scan(words, FLAGS, true);
  const all = (name: FlagName): readonly Bytes[] => values.get(name) ?? [];
  const required = (name: FlagName): Bytes => {
    const [value] = all(name);
    if (value !== undefined) return value;
    const where = command[0] === undefined ? "" : ` before the command ${quote(command[0])}`;
    throw new Failure("missingFlag", `--${name} is required${where}`).about({ words: command });
  };
  checkVolumeCount(all("rw-volume").length + all("ro-volume").length);
  const request = {
    image: required("image-basedir"),
    sandbox: required("sandbox-dir"),
    volumes: [
      ...all("rw-volume").map((value) => parseVolume(value, false)),
      ...all("ro-volume").map((value) => parseVolume(value, true)),
    ],
    environment: parseEnvironment(all("env-var")),
    shmSize: all("shm-size").map(parseShmSize)[0] ?? FLAGS["shm-size"].default,
    debug: values.has("debug"),
    command,
    masked,
  };
  if (command.length === 0) throw new Failure("noCommand", "no command to run");
  return request;
}

export function checkVolumeCount(count: number): void {
  if (count > MAX_VOLUMES) throw new Failure("tooManyVolumes", `${count} volumes, but the limit is ${MAX_VOLUMES}`);
}

type VolumeFlag = "--ro-volume" | "--rw-volume" | "--ro-bind" | "--rw-bind" | "--overlay-volume";

export function volumeFlag({ readOnly, isBind, isOverlay }: Omit<VolumeRequest, "source" | "destination">): VolumeFlag {
  if (isOverlay) return "--overlay-volume";
  return `--${readOnly ? "ro" : "rw"}-${isBind ? "bind" : "volume"}`;
}

/** The flag and its value, to paste. A bind at its own path needs no destination. */
export function volumeWords(volume: VolumeRequest): Bytes {
  const { source, destination, isBind } = volume;
  const paths = isBind && source === destination ? [source] : [source, destination];
  return `${volumeFlag(volume)} ${shellWord(paths.map((path) => path.replace(/[\\:]/g, "\\$&")).join(":"))}`;
}

/** With `defaultDestination`, the value may be a source alone. */
export function parseVolume(
  value: Bytes,
  readOnly: boolean,
  defaultDestination?: (source: Bytes) => Bytes,
  type: "volume" | "bind" | "overlay" = "volume",
): VolumeRequest {
  const kind = { readOnly, isBind: type === "bind", isOverlay: type === "overlay" };
  const subject = (): Bytes => `${volumeFlag(kind)} ${quote(value)}`;
  const paths = splitAtColons(value, subject);
  const [source, destination = source && defaultDestination?.(source), option] = paths;
  if (!source || !destination || option !== undefined) {
    const failure = new Failure(
      "volumeSyntax",
      `${subject()} is not a source and a destination separated by one colon`,
    );
    throw failure.about({ words: [volumeFlag(kind), ...paths] });
  }
  if (!destination.startsWith("/")) {
    throw new Failure("relativeDestination", `${subject()} has a destination that is not an absolute path`);
  }
  if (type === "volume") return { source, destination, readOnly };
  return type === "bind"
    ? { source, destination, readOnly, isBind: true }
    : { source, destination, readOnly, isOverlay: true };
}

function splitAtColons(value: Bytes, subject: () => Bytes): Bytes[] {
  const paths = [""];
  for (let at = 0; at < value.length; at++) {
    const escaped = value[at] === "\\";
    const byte = value.charAt(escaped ? ++at : at);
    if (escaped && byte !== ":" && byte !== "\\") {
      throw new Failure("volumeEscape", `${subject()} has a backslash that escapes neither ":" nor a backslash`);
    }
    if (byte === ":" && !escaped) paths.push("");
    else paths[paths.length - 1] += byte;
  }
  return paths;
}

/** The last value for a name wins. */
export function parseEnvironment(assignments: readonly Bytes[]): Bytes[] {
  const byName = new Map<Bytes, Bytes>();
  for (const assignment of assignments) {
    const [name, value] = splitAtEquals(assignment);
    if (name === "") throw new Failure("envVar", `--env-var ${quote(value ? "=..." : assignment)} has no name`);
    if (value === undefined) throw new Failure("envVar", `--env-var ${quote(name)} has no "="`);
    byName.set(name, assignment);
  }
  return [...byName.values()];
}

export function parseShmSize(value: Bytes): string {
  const [, digits, suffix = ""] = /^(\d+)([kmg]?)$/.exec(value) ?? [];
  if (digits === undefined) {
    const [, meant] = /^(\d+[kmg])i?b?$/.exec(value.toLowerCase()) ?? [];
    throw new Failure("shmSize", `--shm-size ${quote(value)} is not a size`, meant && `Write ${meant}.`);
  }
  // The kernel would wrap a huge size around, and read a leading zero as octal.
  const number = BigInt(digits);
  if (number << BigInt(10 * ["", "k", "m", "g"].indexOf(suffix)) >= 2n ** 63n) {
    throw new Failure("shmSize", `--shm-size ${quote(value)} is too large`, "Write a smaller size, or 0 for no limit.");
  }
  return `${number}${suffix}`;
}
