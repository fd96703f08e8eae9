// Works out what each --with names. Only reads.
import { type Bytes, quote, shellWord } from "../bytes";
import type { Failure } from "../failure";
import { findOnPath } from "../linux/environment";
import { startedFiles } from "../linux/executable";
import { bestEffort, succeeds } from "../linux/ffi";
import { absolute, exists, isRunnable, realPath, stat } from "../linux/files";
import { isWithin, lineage, split } from "../path";
import { ImageFailure } from "./failures";
import { findSystemLibrary } from "./libraries";
import { OF_KERNEL } from "./mirror";
import type { Managers } from "./packages";
import { SYSTEM_PATH } from "./programs";

export interface Wanted {
  readonly kind: "program" | "file" | "directory";
  /** Absolute, but with its links. */
  readonly path: Bytes;
}

/** A name that stands for an installed package is left with `managers`. */
export function findWanted(given: Bytes, destination: Bytes, managers: Managers): Wanted[] {
  // The java on the path may be a version manager's wrapper, and the image has the runtime behind it.
  if (given === "java") return [];
  const path = given.includes("/") ? given : (findProgram(given) ?? [given].find(exists) ?? findSystemLibrary(given));
  if (path === undefined && managers.choose(given)) return [];
  if (path !== undefined && OF_KERNEL.test(absolute(path))) throw ofKernel(given);
  const real = path && bestEffort(() => realPath(path));
  if (!path || !real)
    throw new ImageFailure("noProgram", `cannot find ${given.includes("/") ? "" : "the program "}${quote(given)}`);
  if (OF_KERNEL.test(real) || !real.startsWith("/")) throw ofKernel(given);
  const { type } = stat(real);
  if (type === "directory") checkDirectory(given, real, destination);
  else if (type !== "file")
    throw new ImageFailure("cannotAdd", `${quote(given)} is neither a regular file nor a directory`);
  return [{ kind: type === "directory" ? type : isProgram(path) ? "program" : "file", path: absolute(path) }];
}

export function findProgram(name: Bytes): Bytes | undefined {
  return findOnPath(name) ?? findOnPath(name, SYSTEM_PATH);
}

function ofKernel(given: Bytes): Failure<string> {
  const hint = "every sandbox has a /proc, a /sys and a /dev of its own; drop the flag, or move your files elsewhere";
  return new ImageFailure("cannotAdd", `${quote(given)} lies in /proc, /sys or /dev`, hint);
}

function checkDirectory(given: Bytes, real: Bytes, destination: Bytes): void {
  if (real === "/") throw new ImageFailure("cannotAdd", `--with ${quote(given)} would copy the whole host`);
  const isReachable = (path: Bytes): boolean => succeeds(() => stat(path));
  if (!isWithin(realPath(lineage(destination).findLast(isReachable) ?? "/"), real)) return;
  const hint = `make the image outside ${shellWord(real)}, or name a directory further down`;
  throw new ImageFailure("cannotAdd", `--with ${quote(given)} would copy the image into itself`, hint);
}

/** Some hosts make libraries executable, and some file systems make every file so. */
function isProgram(path: Bytes): boolean {
  const [file] = startedFiles(path);
  return isRunnable(path) && file?.format !== "unknown" && !/\.so(\.[\d.]+)?$/.test(split(path)[1]);
}
