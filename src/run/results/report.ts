// --report: one JSON object about the run. The file may be in a read-write volume, where the program can plant anything.

import { type Bytes, quote } from "../../bytes";
import { Failure, toFailure } from "../../failure";
import * as sys from "../../linux/calls";
import { removeTree } from "../../linux/changes";
import { attempt, bestEffort } from "../../linux/ffi";
import {
  absolute,
  closing,
  exists,
  lstat,
  open,
  realOrSame,
  realPath,
  stat,
  stepsOf,
  writeAll,
} from "../../linux/files";
import { output } from "../../messages";
import { isWithin, join, pathAndAncestors, split } from "../../path";
import { isInImage } from "../directories/in-image";
import type { Verdict } from "../limits/verdict";
import type { CommandLine } from "../options/command-line";

export interface Report {
  write(verdict: Verdict): void;
}

const DESCRIPTOR = /^\/(?:dev\/std(out|err)|(?:dev|proc\/self)\/fd\/(\d{1,9}))$/;

/** Empties the file now, so that no earlier report can pass for this run's. */
export function openReport({ all, volumes, operands: [image = ""] }: CommandLine): Report | undefined {
  const [given] = all("report");
  if (given === undefined) return undefined;
  const guarded = <Result>(action: () => Result): Result => {
    try {
      return action();
    } catch (error) {
      const hint = "Give --report a file in a directory that you can write to, outside the image.";
      throw new Failure(
        "unmet",
        `cannot write --report ${quote(given)}: ${toFailure(error).message}`,
        toFailure(error).hint ?? hint,
      );
    }
  };
  const sources = volumes.flatMap(({ source, readOnly }) => (readOnly ? [] : realOrSame(source)));
  const write = guarded(() => chooseWriter(absolute(given), sources, image));
  return { write: (verdict) => guarded(() => write(`${JSON.stringify(verdict)}\n`)) };
}

function chooseWriter(path: Bytes, sources: readonly Bytes[], image: Bytes): (text: Bytes) => void {
  const [isDescriptor, stream, number] = DESCRIPTOR.exec(path) ?? [];
  if (!isDescriptor) return chooseFileWriter(path, sources, image);
  const copy = sys.fcntl(Number(number ?? (stream === "out" ? 1 : 2)), "F_DUPFD_CLOEXEC", 3);
  return (text) => output(copy, text);
}

function chooseFileWriter(path: Bytes, sources: readonly Bytes[], image: Bytes): (text: Bytes) => void {
  const isExposed = (each: Bytes): boolean => sources.some((source) => each !== source && isWithin(each, source));
  const [parent, name] = split(path);
  const real = join(realPath(parent), name);
  const steps = stepsOf(isExposed(real) ? parent : path);
  if (steps.some((each) => isExposed(each) && !isWithin(real, each))) {
    const hint = "Give --report the file's real path, or a path outside the read-write volumes.";
    throw new Failure("unmet", "the program could change where that path leads", hint);
  }
  if (image !== "" && isInImage(isExposed(real) ? real : (steps.at(-1) ?? real), image))
    throw new Failure("unmet", "it is inside the image");
  if (isExposed(real)) {
    if (bestEffort(() => lstat(real))?.type === "directory") throw new Failure("unmet", "it is a directory");
    replace(real, "", sources);
    return (text) => replace(real, text, sources);
  }
  const fd = open(path, ["O_WRONLY", "O_CREAT", "O_NOCTTY"], 0o666);
  const write = (text: Bytes): void => {
    sys.ftruncate(fd, 0);
    writeAll(fd, text);
  };
  if (stat(fd).type !== "file") return (text) => output(fd, text);
  write("");
  return write;
}

/** Puts back each directory on the way that the program has replaced or locked, and then writes a new file. */
function replace(path: Bytes, text: Bytes, sources: readonly Bytes[]): void {
  for (const each of pathAndAncestors(split(path)[0]).filter((above) =>
    sources.some((source) => isWithin(above, source)),
  )) {
    const status = attempt(() => lstat(each), "ENOENT");
    if (status && status.type !== "directory") sys.unlinkat("AT_FDCWD", each, []);
    if (status?.type !== "directory") sys.mkdir(each, 0o777);
    else if ((status.mode & 0o300) !== 0o300) bestEffort(() => sys.chmod(each, status.mode | 0o700));
  }
  if (exists(path)) removeTree(path);
  closing(open(path, ["O_WRONLY", "O_CREAT", "O_EXCL"], 0o666), (fd) => writeAll(fd, text));
}
