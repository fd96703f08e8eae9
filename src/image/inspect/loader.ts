// Asks the host's dynamic loader which shared libraries a file needs, as ldd does. No other loader is ever run.

import { type Bytes, quote } from "../../bytes";
import { ARCH } from "../../linux/arch";
import { variable } from "../../linux/environment";
import { inspectExecutable, linkingOf } from "../../linux/executable";
import { bestEffort } from "../../linux/ffi";
import { absolute, isDirectory, isFile, isRunnable, readFile, readPart, realPath } from "../../linux/files";
import { warn } from "../../messages";
import { join, split } from "../../path";
import { ImageFailure } from "../failures";
import { runHelper } from "../helper";
import { answerTo } from "./answers";
import { entriesOf } from "./walk";

export interface Library {
  /** The name or the path that is asked for. */
  readonly name: Bytes;
  /** Where the host's loader finds the library. Undefined if it does not, or finds too old a version. */
  readonly path: Bytes | undefined;
  /** The file that needs the library, perhaps by way of another. */
  readonly user: Bytes;
}

/** With this variable, glibc's loader lists a file's libraries and runs nothing. Another loader would run the file. */
export const LIST_ONLY = "LD_TRACE_LOADED_OBJECTS=1";
export const GLIBC_LOADER = /\/ld-(linux[^/]*|[\d.]+\.so)$/;

/**
 * The loader prefers a build for the host's CPU in one of these subdirectories. The others are from before glibc 2.37.
 */
const CPU_SUBDIRECTORY = /(\/(glibc-hwcaps\/[^/]+|tls|haswell|xeon_phi|avx512_1))+(?=\/[^/]+$)/;

export interface Search {
  /** Whether to use the caller's LD_LIBRARY_PATH, which is not meant for the system's own files. */
  readonly usesLibraryPath?: boolean;
  /** The loader that will load the shared libraries, which name none. */
  readonly loader?: Bytes | undefined;
}

/** The directory that the host's loader searches without ld.so.cache or LD_LIBRARY_PATH. The C library is there. */
export function defaultDirectory(maps = readFile("/proc/self/maps")): Bytes {
  const [path = ""] = /\/.*\/libc(\.so\.6|-[\d.]+\.so)$/m.exec(maps) ?? [];
  return /^(\/usr)?\/lib/.test(path) ? split(path)[0].replace(/\/glibc-hwcaps.*/, "") : "/usr/lib";
}

/** Some hosts keep glibc in /lib64 and the rest in /usr/lib64. */
export function findSystemLibrary(name: Bytes): Bytes | undefined {
  const directory = defaultDirectory().replace(/^\/usr/, "");
  return [join(directory, name), join("/usr", directory, name)].find(isFile);
}

/** The directories in the caller's LD_LIBRARY_PATH. */
export function libraryPath(): Bytes[] {
  const ask = (): Bytes =>
    (variable("LD_LIBRARY_PATH")?.match(/[^:;]+/g) ?? []).map((each) => join(absolute(each))).join("\0");
  return answerTo("LD_LIBRARY_PATH", ask).split("\0").filter(Boolean);
}

/** A library's builds for newer CPUs, as paths relative to the library's directory. */
export function cpuVariants(path: Bytes): Bytes[] {
  const [directory, name] = split(path);
  const builds = entriesOf(`${directory}/glibc-hwcaps`).map((each) => `${each}/${name}`);
  return builds.filter(isFile).map((each) => each.slice(directory.length));
}

/** What the files need, directly or not. Where a library has builds for several CPUs, its path is the baseline's. */
export function listLibraries(files: readonly Bytes[], search: Search = {}): Library[] {
  const list = (user: Bytes): Library[] => {
    const { elfMachine, interpreter } = bestEffort(() => inspectExecutable(user)) ?? {};
    if (elfMachine !== ARCH.elfMachine) return [];
    const directories = search.usesLibraryPath ? libraryPath() : [];
    const isSharedObject = readPart(user, 16, 1) === "\x03";
    if (interpreter === undefined) return isSharedObject ? askHostLoader(user, directories, search.loader) : [];
    const own = { name: interpreter, path: isRunnable(interpreter) ? interpreter : undefined, user };
    return own.path && GLIBC_LOADER.test(interpreter) ? [own, ...askHostLoader(user, directories, interpreter)] : [own];
  };
  const baselines = new Set<Bytes>();
  const libraries = [...new Set(files.map(realPath))].flatMap(list).map((library) => {
    const baseline = library.path?.replace(CPU_SUBDIRECTORY, "");
    if (baseline === undefined || baseline === library.path || !isFile(baseline)) return library;
    baselines.add(baseline);
    return { ...library, path: baseline };
  });
  // The baseline may need a library that this CPU's build does not.
  return [...libraries, ...[...baselines].flatMap(list).filter(({ path }) => path && !CPU_SUBDIRECTORY.test(path))];
}

/** Where the file is meant for another loader, as in Nix and EESSI, the host's searches that one's directories too. */
function askHostLoader(user: Bytes, directories: readonly Bytes[], meantFor: Bytes | undefined): Library[] {
  const linking = bestEffort(() => linkingOf(user));
  if (linking === "audited")
    warn(`listing the libraries of ${quote(user)} could run its audit library on the host, so they are not copied`);
  if (linking !== "dynamic") return [];
  const loader = inspectExecutable("/proc/self/exe").interpreter ?? "";
  const isForeign = meantFor !== undefined && realPath(meantFor) !== realPath(loader);
  const searched = [...directories, ...(isForeign ? builtInDirectories(meantFor) : [])];
  const setting = `LD_LIBRARY_PATH=${searched.join(":")}`;
  // The load addresses differ from run to run.
  const ask = (): Bytes => runHelper([loader, user], [LIST_ONLY, setting]).output.replace(/ \(0x\w+\)$/gm, "");
  const output = answerTo(`${setting} ldd ${user}`, ask);
  const isAboutLoader = (line: Bytes): boolean => isForeign && line.includes(loader);
  return output.split("\n").flatMap((line) => (isAboutLoader(line) ? [] : parseListing(line, user)));
}

/** The absolute paths among a binary file's C strings, such as the libraries in an ld.so.cache. */
export function pathsIn(file: Bytes): Bytes[] {
  return readPart(file, 0, 4 << 20).match(/(?<=\0)\/[^\0\s:;$]+(?=\0)/g) ?? [];
}

/** A glibc loader holds the path of its cache, and its default directories with a slash at the end, as C strings. */
function builtInDirectories(loader: Bytes): Bytes[] {
  const paths = pathsIn(loader);
  const cached = paths.filter((path) => /.\/etc\/ld\.so\.cache$/.test(path)).flatMap(pathsIn);
  const defaults = paths.filter((path) => path.endsWith("/")).map((path) => join(path));
  return [...new Set([...cached.map((path) => split(path)[0]), ...defaults])].filter(isDirectory);
}

/** The format is ldd's. */
export function parseListing(output: Bytes, user: Bytes): Library[] {
  return output.split("\n").flatMap((line): Library[] => {
    const entry = /^\t(.*?)(?: \(0x\w+\))?$/.exec(line)?.[1];
    const [name = "", path = name] = entry?.split(" => ") ?? [];
    if (path === "not found") return [{ name, path: undefined, user }];
    if (path.includes("/")) return [{ name, path, user }];
    const [, tooOld, version] = /^[^:]*: (\/[^:]*): version `(.*)' not found/.exec(line) ?? [];
    return tooOld ? [{ name: `${split(tooOld)[1]} with ${version}`, path: undefined, user }] : [];
  });
}

/** A library may rely on one that is loaded before it, as the JVM's do on libjvm. Those of `provided` do not count. */
export function missingAmong(libraries: readonly Library[], provided: readonly Bytes[] = []): Library[] {
  const names = new Set(provided.map((path) => split(path)[1]));
  return libraries.filter(({ name, path }) => path === undefined && !names.has(name));
}

export function describeMissing(libraries: readonly Library[]): Bytes {
  const byName = Map.groupBy(libraries, ({ name }) => name);
  return Array.from(byName, ([name, [first]]) => `${quote(name)} (for ${quote(first?.user ?? "")})`).join(", ");
}

export function refuseMissing(missing: readonly Library[]): void {
  if (missing.length > 0)
    throw new ImageFailure("noLibrary", `cannot find the shared library ${describeMissing(missing)}`);
}
