// Finds the shared libraries that files of the host need, and puts them where the image's loader will look.
import { type Bytes, quote } from "../bytes";
import { isFile, readFile } from "../linux/files";
import { environment, findOnPath } from "../linux/processes";
import { join, split } from "../path";
import { failure } from "./failures";
import { runHelper } from "./helper";
import type { Image } from "./image";

export const SYSTEM_PATH = "/usr/bin:/bin:/usr/sbin:/sbin";

export interface Library {
  /** The name that is asked for. */
  readonly name: Bytes;
  /** Where the host's loader finds the library. Undefined if it does not, or finds too old a version. */
  readonly path: Bytes | undefined;
  /** The file that needs the library, perhaps by way of another. */
  readonly user: Bytes;
}

/**
 * No file of the image names these, so ldd cannot find them. glibc and the JVM load the first line on demand, and the
 * native code in jars names the second. Since glibc 2.34 some are empty, but code for older hosts still asks for them.
 */
// biome-ignore format: a list
const UNNAMED = [
  "libnss_files.so.2", "libnss_dns.so.2", "libresolv.so.2", "libnuma.so.1", "libsctp.so.1",
  "libpthread.so.0", "libdl.so.2", "librt.so.1", "libutil.so.1", "libm.so.6", "libanl.so.1", "libcrypt.so.1",
  "libstdc++.so.6", "libgcc_s.so.1", "libatomic.so.1", "libgomp.so.1", "libz.so.1",
];

/** The directory that the host's loader searches without a cache or a setting. The C library lies there. */
export function defaultDirectory(): Bytes {
  const [path = ""] = /\/.*\/libc(\.so\.6|-[\d.]+\.so)$/m.exec(readFile("/proc/self/maps")) ?? [];
  return /^(\/usr)?\/lib/.test(path) ? split(path)[0].replace(/\/glibc-hwcaps.*/, "") : "/usr/lib";
}

/** For the system's own files, which must not get a library from the user's LD_LIBRARY_PATH. */
export function systemLibraries(files: readonly Bytes[]): Library[] {
  return askLdd(files, []);
}

/** For the files that the user has chosen, as the user's shell would run them. */
export function usersLibraries(files: readonly Bytes[]): Library[] {
  return askLdd(
    files,
    environment().filter((each) => each.startsWith("LD_LIBRARY_PATH=")),
  );
}

function askLdd(files: readonly Bytes[], variables: readonly Bytes[]): Library[] {
  const ldd = findOnPath("ldd", SYSTEM_PATH) ?? findOnPath("ldd");
  if (!ldd)
    throw failure(
      "noProgram",
      "the host has no ldd, which lists the libraries to copy",
      "install glibc's tools (Debian: libc-bin)",
    );
  // ldd fails for a script or a static program, which needs no library.
  return files.flatMap((user) => parseLdd(runHelper([ldd, user], variables).output, user));
}

export function parseLdd(output: Bytes, user: Bytes): Library[] {
  return output.split("\n").flatMap((line): Library[] => {
    const [, name, path] = /^\t([^/ ]+) => (?:not found|(.*) \(0x\w+\))/.exec(line) ?? [];
    if (name) return [{ name, path, user }];
    const [, tooOld, version] = /^.*?: (\/.*): version `(.*)' not found/.exec(line) ?? [];
    return tooOld ? [{ name: `${split(tooOld)[1]} with ${version}`, path: undefined, user }] : [];
  });
}

export function describeMissing(libraries: readonly Library[]): Bytes {
  const byName = Map.groupBy(libraries, ({ name }) => name);
  return Array.from(byName, ([name, [first]]) => `${quote(name)} (for ${quote(first?.user ?? "")})`).join(", ");
}

export function refuseMissing(libraries: readonly Library[]): void {
  const missing = libraries.filter(({ path }) => path === undefined);
  if (missing.length > 0) throw failure("noLibrary", `cannot find the shared library ${describeMissing(missing)}`);
}

/**
 * Each library goes into the default directory, unless another has its name there. It also shows at the path where it
 * was found, which an RPATH may name. Its users move from the directory `from` to `to`, and $ORIGIN moves with them.
 */
export function addLibraries(image: Image, libraries: readonly Library[], from = "", to = ""): void {
  const directory = defaultDirectory();
  for (const { name, path } of libraries) {
    if (path === undefined) continue;
    const found = path.startsWith(`${from}/`) ? to + path.slice(from.length) : path;
    if (image.has(found)) continue;
    image.share(path, join(directory, name));
    image.share(path, found);
  }
}

/** Adds the host's libraries at these paths, with those that they need. */
export function addLibraryFiles(image: Image, paths: readonly Bytes[]): void {
  const own = paths.map((path) => ({ name: split(path)[1], path, user: path }));
  addLibraries(image, [...own, ...systemLibraries(paths)]);
}

export function addUnnamedLibraries(image: Image): void {
  const directory = defaultDirectory();
  addLibraryFiles(
    image,
    UNNAMED.map((name) => join(directory, name)).filter((path) => isFile(path) && !image.has(path)),
  );
}
