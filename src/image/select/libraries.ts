// Puts shared libraries where the image's dynamic loader will look.
import type { Bytes } from "../../bytes";
import { absolute, isFile, stat } from "../../linux/files";
import { isWithin, join, split } from "../../path";
import {
  cpuVariants,
  defaultDirectory,
  findSystemLibrary,
  type Library,
  libraryPath,
  listLibraries,
} from "../inspect/loader";
import { Mirror } from "./mirror";
import { type ImagePlan, JAVA, type Origin } from "./plan";

/**
 * No file of the image names these, so no loader lists them. glibc and the JVM load the first line on demand, and the
 * native code in jars names the second. Since glibc 2.34 some are empty, but code for older hosts still asks for them.
 */
// biome-ignore format: a list
const DLOPENED_LIBRARIES = [
  "libnss_files.so.2", "libnss_dns.so.2", "libresolv.so.2", "libnuma.so.1", "libsctp.so.1",
  "libpthread.so.0", "libdl.so.2", "librt.so.1", "libutil.so.1", "libm.so.6", "libanl.so.1", "libcrypt.so.1",
  "libstdc++.so.6", "libgcc_s.so.1", "libatomic.so.1", "libgomp.so.1", "libz.so.1",
];

/**
 * Each library comes at its path on the host. The image has neither the host's ld.so.cache nor its environment, and a
 * volume may hide that path. So each also goes into the loader's default directory, unless it is the runtime's own.
 */
export function addLibraries(plan: ImagePlan, libraries: readonly Library[], origin: Origin = "library"): void {
  const mirror = new Mirror(plan, origin);
  const directory = defaultDirectory();
  const searched = libraryPath();
  const names = new Map(libraries.flatMap(({ name, path }) => (path ? [[absolute(path), name]] : [])));
  for (const [path, name] of names) {
    if (!isFile(path)) continue;
    const parent = split(path)[0];
    const variants = cpuVariants(path);
    for (const each of [path, ...variants.map((variant) => parent + variant)]) {
      // $ORIGIN moves with the runtime, so a path that climbs out of it ends above JAVA, where no volume hides it.
      if (isWithin(each, plan.javaHome)) mirror.copy(each);
      else mirror.bring(each);
    }
    if (name.includes("/") || isWithin(plan.resolve(path), JAVA)) continue;
    const second = new Mirror(plan, searched.includes(parent) ? "library path" : "fallback");
    second.copy(path, join(directory, name));
    // A variant of another library by this name would be preferred to the one that has the name.
    if (isInDefaultDirectory(plan, name, path, directory))
      for (const each of variants) second.copy(parent + each, directory + each);
  }
}

/** For libraries that a program loads by name while it runs. */
export function addDlopened(plan: ImagePlan, paths: readonly Bytes[]): void {
  const libraries = paths.map((path) => ({ name: split(path)[1], path, user: path }));
  addLibraries(plan, [...libraries, ...listLibraries(paths)]);
}

/** From the system, and from beside each other C library among `libraries`. */
export function addUsualLibraries(plan: ImagePlan, libraries: readonly Library[]): void {
  const others = new Set(
    libraries.flatMap(({ name, path }) => (name === "libc.so.6" && path ? split(absolute(path))[0] : [])),
  );
  const paths = DLOPENED_LIBRARIES.flatMap((name) => [
    findSystemLibrary(name) ?? "",
    ...Array.from(others, (each) => join(each, name)),
  ]);
  addDlopened(plan, paths.filter(isFile));
}

/** The directories of LD_LIBRARY_PATH that have supplied a library, and whether the finished plan still needs them. */
export function usedLibraryPath(
  plan: ImagePlan,
  libraries: readonly Library[],
): { directories: Bytes[]; isNeeded: boolean } {
  const directory = defaultDirectory();
  const searched = libraryPath();
  const found = libraries.filter(({ name, path }) => path && !name.includes("/") && searched.includes(split(path)[0]));
  const isNeeded = found.some(({ name, path = "", user }) =>
    isWithin(plan.resolve(path), JAVA)
      ? !isWithin(user, plan.javaHome)
      : !isInDefaultDirectory(plan, name, path, directory),
  );
  return { directories: searched.filter((each) => found.some(({ path = "" }) => split(path)[0] === each)), isNeeded };
}

function isInDefaultDirectory(plan: ImagePlan, name: Bytes, path: Bytes, directory: Bytes): boolean {
  const holder = plan.sourceOf(join(directory, name));
  return holder !== undefined && stat(holder).identity === stat(path).identity;
}
