// --report: one JSON object about the run. The file may be in a read-write volume, where the program can plant anything.

import { type Bytes, quote } from "../../bytes";
import { Failure, toFailure } from "../../failure";
import * as sys from "../../linux/calls";
import { removeTree } from "../../linux/changes";
import { accessMode } from "../../linux/descriptors";
import { attempt, bestEffort } from "../../linux/ffi";
import {
  absolute,
  closing,
  exists,
  lstat,
  open,
  readPart,
  realOrSame,
  realPath,
  stat,
  stepsOf,
  withoutDots,
  writeAll,
} from "../../linux/files";
import { ownIds } from "../../linux/processes";
import { components, isWithin, join, pathAndAncestors, split } from "../../path";
import { OVERLAY_DIRECTORIES, VOLUME_LAYERS } from "../../plan/host";
import { isInImage } from "../directories/in-image";
import type { Verdict } from "../limits/verdict";
import type { CommandLine } from "../options/command-line";
import { isInherited } from "../options/descriptors";
import type { LastOutput } from "./last-output";

export interface Report {
  write(verdict: Verdict, lastOutput: LastOutput): void;
}

type Writer = (text: Bytes, lastOutput: LastOutput) => void;

const DESCRIPTOR = /^\/(?:dev\/std(out|err)|(?:dev|proc\/self)\/fd\/(\d{1,9}))$/;

/** Empties the file now, so that no earlier report can pass for this run's. */
export function openReport(line: CommandLine): Report | undefined {
  const [given] = line.all("report");
  return given === undefined
    ? undefined
    : toReport(
        given,
        explained(given, () => chooseWriter(absolute(given), line)),
      );
}

/**
 * For a command line that cannot be parsed. There, --report may be a flag of the program's, and any directory may be a
 * volume. So only a file that holds a report is replaced, and none behind a symlink that a program could have made.
 */
export function openOlderReport(words: readonly Bytes[]): Report | undefined {
  const index = words.findIndex((word) => /^--report(=|$)/.test(word));
  const given = words[index] === "--report" ? words[index + 1] : words[index]?.slice("--report=".length);
  if (!given || !/^\{"status":\d+,"signal":/.test(readPart(given, 0, 64))) return undefined;
  const isOwnSymlink = (path: Bytes): boolean => lstat(path).type === "link" && lstat(path).uid === ownIds().uid;
  const open = (): Writer | undefined => (stepsOf(absolute(given)).some(isOwnSymlink) ? undefined : fileWriter(given));
  const write = bestEffort(open);
  return write && toReport(given, write);
}

function toReport(given: Bytes, write: Writer): Report {
  return { write: (verdict, lastOutput) => explained(given, () => write(`${JSON.stringify(verdict)}\n`, lastOutput)) };
}

function explained<Result>(given: Bytes, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    const { message, hint } = toFailure(error);
    const usualHint = "Give --report a file in a directory that you can write to, outside the image.";
    throw new Failure("unmet", `cannot write --report ${quote(given)}: ${message}`, hint ?? usualHint);
  }
}

function chooseWriter(path: Bytes, { all, volumes, operands: [image = ""] }: CommandLine): Writer {
  const [isDescriptor, stream, number] = DESCRIPTOR.exec(join(path)) ?? [];
  if (isDescriptor) return descriptorWriter(Number(number ?? (stream === "out" ? 1 : 2)));
  const sources = volumes.flatMap(({ source, readOnly }) => (readOnly ? [] : realOrSame(source)));
  const isInside = (directory: Bytes): boolean => isWithin(split(resolved(path))[0], resolved(directory));
  const sandbox = all("sandbox-dir").find(isInside);
  // --out and --sandbox-dir may be new.
  const mayBeNew = sandbox !== undefined || all("out").some(isInside);
  const real = mayBeNew
    ? join(resolved(split(path)[0]), split(path)[1])
    : join(realPath(split(path)[0]), split(path)[1]);
  const isExposed = refuseRedirection(path, real, sources);
  refuseImage(isExposed ? real : (stepsOf(path).at(-1) ?? real), image);
  if (sandbox !== undefined) return lateWriter(real, resolved(sandbox), sources);
  if (mayBeNew)
    for (const each of pathAndAncestors(split(real)[0]).filter((above) => !exists(above))) sys.mkdir(each, 0o777);
  if (isExposed) return replacingWriter(real, sources);
  // For --missing, this process starts again, and a FIFO's reader would take that for the end.
  return bestEffort(() => stat(path))?.type === "pipe"
    ? fifoWriter(path, all("missing").length === 0)
    : fileWriter(path);
}

/** The real path, as far as it exists. */
function resolved(path: Bytes): Bytes {
  return stepsOf(withoutDots(path)).at(-1) ?? path;
}

/** Returns whether the program can reach the file itself. */
function refuseRedirection(path: Bytes, real: Bytes, sources: readonly Bytes[]): boolean {
  const isExposed = (each: Bytes): boolean => sources.some((source) => each !== source && isWithin(each, source));
  const steps = stepsOf(isExposed(real) ? split(path)[0] : path);
  if (!steps.some((each) => isExposed(each) && !isWithin(real, each))) return isExposed(real);
  const hint = "Give --report the file's real path, or a path outside the read-write volumes.";
  throw new Failure("unmet", "the program could change where that path leads", hint);
}

function refuseImage(real: Bytes, image: Bytes): void {
  const firstNew = pathAndAncestors(real).find((each) => !exists(each));
  if (image !== "" && isInImage(firstNew ?? real, image)) throw new Failure("unmet", "it is inside the image");
}

function descriptorWriter(fd: number): Writer {
  if (!isInherited(fd) || accessMode(fd) === "O_RDONLY") {
    const hint = `Open it on jbox-run's command line, as ${fd}>FILE does, or give --report a file.`;
    throw new Failure("unmet", `descriptor ${fd} is not open for writing`, hint);
  }
  return streamWriter(sys.fcntl(fd, "F_DUPFD_CLOEXEC", 3));
}

/** The report follows the program's output, which may go to the same file. */
function streamWriter(fd: number | undefined): Writer {
  return (text, lastOutput) => {
    lastOutput.flush();
    if (fd !== undefined && lastOutput.write(fd, text)) return;
    throw new Failure("unmet", "nothing reads it", "Keep a process reading it, or give --report a regular file.");
  };
}

/** Without a reader, the run goes ahead, and jbox-run waits for one afterwards. */
function fifoWriter(path: Bytes, opensNow: boolean): Writer {
  const tryToOpen = (): number | undefined => attempt(() => open(path, ["O_WRONLY", "O_NONBLOCK"]), "ENXIO");
  const fd = opensNow ? tryToOpen() : undefined;
  return (text, lastOutput) => {
    lastOutput.flush();
    streamWriter(fd ?? lastOutput.retry(tryToOpen))(text, lastOutput);
  };
}

function fileWriter(path: Bytes): Writer {
  const fd = open(path, ["O_WRONLY", "O_CREAT", "O_NOCTTY"], 0o666);
  if (stat(fd).type !== "file") return streamWriter(fd);
  sys.ftruncate(fd, 0);
  return (text) => {
    sys.ftruncate(fd, 0);
    writeAll(fd, text);
  };
}

function replacingWriter(real: Bytes, sources: readonly Bytes[]): Writer {
  if (bestEffort(() => lstat(real))?.type === "directory") throw new Failure("unmet", "it is a directory");
  replace(real, "", sources);
  return (text) => replace(real, text, sources);
}

/** The sandbox directory has to be empty at the start, so a report in it is created only at the end. */
function lateWriter(real: Bytes, sandbox: Bytes, sources: readonly Bytes[]): Writer {
  const [top = ""] = components(real.slice(sandbox.length));
  if ([...OVERLAY_DIRECTORIES, VOLUME_LAYERS].includes(top)) {
    throw new Failure("unmet", `${quote(top)} belongs to the overlay`, "Give the report another name.");
  }
  attempt(() => sys.unlinkat("AT_FDCWD", real, []), "ENOENT");
  return (text) => {
    // A launch that fails removes the directory if it has created it.
    if (!exists(sandbox)) sys.mkdir(sandbox, 0o700);
    replace(real, text, [sandbox, ...sources]);
  };
}

/** Puts back each directory on the way that the program has replaced or locked, and then writes a new file. */
function replace(path: Bytes, text: Bytes, sources: readonly Bytes[]): void {
  const isInSource = (directory: Bytes): boolean => sources.some((source) => isWithin(directory, source));
  for (const each of pathAndAncestors(split(path)[0]).filter(isInSource)) {
    const status = attempt(() => lstat(each), "ENOENT");
    if (status && status.type !== "directory") sys.unlinkat("AT_FDCWD", each, []);
    if (status?.type !== "directory") sys.mkdir(each, 0o777);
    else if ((status.mode & 0o300) !== 0o300) bestEffort(() => sys.chmod(each, status.mode | 0o700));
  }
  if (exists(path)) removeTree(path);
  closing(open(path, ["O_WRONLY", "O_CREAT", "O_EXCL"], 0o666), (fd) => writeAll(fd, text));
}
