// Works out what each --with names. Only reads.

import { type Bytes, quote, shellWord, toPaste } from "../../bytes";
import { findOnPath } from "../../linux/environment";
import { startedFiles } from "../../linux/executable";
import { bestEffort, succeeds } from "../../linux/ffi";
import { absolute, exists, isRunnable, lstat, realPath, stat } from "../../linux/files";
import { warn } from "../../messages";
import { isWithin, pathAndAncestors } from "../../path";
import { ImageFailure } from "../failures";
import { filesOf, type Package } from "./databases";
import { findSystemLibrary } from "./loader";
import type { Managers } from "./managers";
import { entersKernel } from "./walk";

export const SYSTEM_PATH = "/usr/bin:/bin:/usr/sbin:/sbin";
const PACKAGE_PREFIX = "package:";

export const SHARED_LIBRARY = /\.so(\.[\d.]+)?$/;

export interface Wanted {
  readonly kind: "program" | "file" | "directory" | "package";
  /** Absolute, but with its symlinks. For a package, it is package:NAME or package:FILE. Either can follow --with. */
  readonly path: Bytes;
}

/** Chooses a package in `managers` at once. */
export function findWanted(given: Bytes, destination: Bytes, managers: Managers): Wanted[] {
  // The java on PATH may be a version manager's wrapper, and the image has the runtime behind it.
  if (given === "java") return [];
  if (given.startsWith(PACKAGE_PREFIX) && !exists(given)) return [findPackage(withoutPackagePrefix(given), managers)];
  const path = given.includes("/") ? given : findByName(given, managers);
  if (path === undefined && managers.choose(given)) return [findPackage(given, managers)];
  return [findPath(given, path, destination)];
}

function findPath(given: Bytes, path: Bytes | undefined, destination: Bytes): Wanted {
  if (path !== undefined && entersKernel(absolute(path))) {
    const hint =
      "Every sandbox has a /proc, a /sys and a /dev of its own. Drop the flag, or move your files elsewhere.";
    throw new ImageFailure("cannotAdd", `${quote(given)} is in /proc, /sys or /dev`, hint);
  }
  const real = path && bestEffort(() => realPath(path));
  if (!path || !real)
    throw new ImageFailure("noProgram", `cannot find ${given.includes("/") ? "" : "the program "}${quote(given)}`);
  const { type } = stat(real);
  if (type === "directory") {
    checkDirectory(given, real, destination);
    return { kind: "directory", path: absolute(path) };
  }
  if (type !== "file") throw new ImageFailure("cannotAdd", `${quote(given)} is neither a regular file nor a directory`);
  return { kind: isProgram(absolute(path)) ? "program" : "file", path: absolute(path) };
}

/** The path or the package's name in a value of --with. */
export function withoutPackagePrefix(value: Bytes): Bytes {
  return value.startsWith(PACKAGE_PREFIX) ? value.slice(PACKAGE_PREFIX.length) : value;
}

export function findProgram(name: Bytes): Bytes | undefined {
  return findOnPath(name) ?? findOnPath(name, SYSTEM_PATH);
}

/** For --with. A conda package's name holds only while its environment is active, so one of its files stands for it. */
export function packageSpelling(source: Bytes, found: Package): Bytes {
  const isOwnFile = (path: Bytes): boolean => bestEffort(() => lstat(path))?.type === "file";
  return PACKAGE_PREFIX + ((source.startsWith("/") && filesOf(found).find(isOwnFile)) || found.name);
}

function findPackage(given: Bytes, managers: Managers): Wanted {
  const name = given.includes("/") ? absolute(given) : given;
  const isValid = !name.startsWith("/") || succeeds(() => realPath(name));
  const manager = isValid ? managers.choose(name) : undefined;
  const inEnvironment = manager?.prefix && !name.startsWith("/") && manager.find([name]);
  if (manager)
    return {
      kind: "package",
      path: inEnvironment ? packageSpelling(manager.source, inEnvironment) : PACKAGE_PREFIX + name,
    };
  const hint =
    "After package:, give the name of a package of dpkg, RPM or the active conda environment, or the path of a file in any package.";
  throw new ImageFailure("noProgram", `cannot find the package ${quote(given)}`, hint);
}

/** A program comes before an entry of the working directory, and that comes before a library or a package. */
function findByName(name: Bytes, managers: Managers): Bytes | undefined {
  const program = findProgram(name);
  if (!exists(name)) return program ?? findSystemLibrary(name);
  const isOther = program !== undefined && realPath(program) !== bestEffort(() => realPath(name));
  const meanings: [noun: string, spelling: Bytes][] = [];
  if (isOther) meanings.push(["program", absolute(program)]);
  meanings.push(["file or directory here", `./${name}`]);
  if (managers.hasPackage(name)) meanings.push(["package", PACKAGE_PREFIX + name]);
  const choices = meanings.map(([noun, spelling]) => {
    const flag = `--with ${shellWord(spelling)}`;
    return `\nTo select the ${noun}, write:${toPaste(flag)}`;
  });
  if (meanings.length > 1)
    warn(`--with ${quote(name)} is ambiguous, and is taken as the ${meanings[0]?.[0]}.${choices.join("")}`);
  return program ?? name;
}

function checkDirectory(given: Bytes, real: Bytes, destination: Bytes): void {
  if (real === "/") throw new ImageFailure("cannotAdd", `--with ${quote(given)} would copy the whole host`);
  const isReachable = (path: Bytes): boolean => succeeds(() => stat(path));
  if (!isWithin(realPath(pathAndAncestors(destination).findLast(isReachable) ?? "/"), real)) return;
  const hint = `Make the image outside ${quote(real)}, or name a directory further down.`;
  throw new ImageFailure("cannotAdd", `--with ${quote(given)} would copy the image into itself`, hint);
}

/**
 * Some hosts make libraries executable, and some file systems make every file so. So a file that is neither ELF nor a
 * #! script counts only by its name or its place: a jar, or a shell script without #!.
 */
export function isProgram(path: Bytes): boolean {
  if (!isRunnable(path) || SHARED_LIBRARY.test(path)) return false;
  return startedFiles(path)[0]?.format !== "unknown" || /\/s?bin\/[^/]+$|\/[^./]+$|\.(sh|jar)$/.test(path);
}
