// Finds the shared libraries that files of the host need, and puts them where the image's loader will look.
import { type Bytes, quote } from "../bytes";
import { ARCH } from "../linux/arch";
import { variable } from "../linux/environment";
import { inspectExecutable } from "../linux/executable";
import { bestEffort } from "../linux/ffi";
import { absolute, isFile, isRunnable, readFile, readPart, realPath, stat } from "../linux/files";
import { isWithin, join, split } from "../path";
import { ImageFailure } from "./failures";
import { runHelper } from "./helper";
import { JAVA } from "./image";
import type { Mirror } from "./mirror";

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
 * No file of the image names these, so no loader lists them. glibc and the JVM load the first line on demand, and the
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

/** Some hosts keep glibc in /lib64 and the rest in /usr/lib64. */
export function findSystemLibrary(name: Bytes): Bytes | undefined {
  const directory = defaultDirectory().replace(/^\/usr/, "");
  return [join(directory, name), join("/usr", directory, name)].find(isFile);
}

export class Libraries {
  /** Whether a file's own loader may be run to list its libraries. */
  isTrusted = (_loader: Bytes): boolean => true;
  /** By path. */
  private readonly found = new Map<Bytes, Library>();
  /** The library that has been given each name in the default directory. */
  private readonly holders = new Map<Bytes, Bytes>();
  private readonly directory = defaultDirectory();
  private readonly hostLoader = inspectExecutable("/proc/self/exe").interpreter ?? "";
  private readonly usersPath = (variable("LD_LIBRARY_PATH")?.match(/[^:;]+/g) ?? []).map((each) =>
    join(absolute(each)),
  );
  private isUsersPathNeeded = false;

  constructor(private readonly image: Mirror) {}

  /** For the system's files that have been copied since the last call. The user's LD_LIBRARY_PATH is not for them. */
  addForSystem(): Library[] {
    return this.add(this.image.newElfFiles, [], this.hostLoader);
  }

  /** For files that the user has chosen, as the user's shell would run them. `loader` answers for the libraries. */
  addForUser(files = this.image.newElfFiles, loader = this.hostLoader): Library[] {
    const libraries = this.add(files, [`LD_LIBRARY_PATH=${this.usersPath.join(":")}`], loader);
    // On the host, these come before the system's. They keep that rank, unless a system program has the name already.
    for (const { name, path, user } of libraries) {
      if (!path || !this.usersPath.includes(split(path)[0]) || name.includes("/")) continue;
      const holder = this.nameInDefault(name, path);
      const isOfJava = isWithin(user, this.image.javaHome);
      this.isUsersPathNeeded ||= holder ? stat(holder).identity !== stat(path).identity : !isOfJava;
    }
    return libraries;
  }

  /** From the system, and from beside each other C library that has been found. */
  addUnnamed(): void {
    const others = [...this.found].filter(([, { name }]) => name === "libc.so.6").map(([path]) => split(path)[0]);
    const paths = UNNAMED.flatMap((name) => [findSystemLibrary(name) ?? "", ...others.map((each) => join(each, name))]);
    for (const path of paths.filter(isFile)) if (!this.image.has(path)) this.image.bring(path);
    this.addForSystem();
  }

  /** Brings a library that is loaded by its name alone. */
  bringByName(path: Bytes): void {
    this.image.bring(path);
    this.found.set(path, { name: split(path)[1], path, user: path });
  }

  /**
   * The image has neither the host's cache of libraries nor its variables, and a volume may hide a library's place. So
   * each also goes into the default directory. Returns the LD_LIBRARY_PATH that is needed where its name is taken there.
   */
  finish(): Bytes | undefined {
    for (const [path, { name }] of this.found) if (!name.includes("/")) this.nameInDefault(name, path);
    return this.isUsersPathNeeded ? this.usersPath.filter((each) => this.image.has(each)).join(":") : undefined;
  }

  /** Returns the library that then has the name. The runtime's own libraries stay out of the default directory. */
  private nameInDefault(name: Bytes, path: Bytes): Bytes | undefined {
    const place = join(this.directory, name);
    if (isWithin(this.image.resolve(path), JAVA)) return undefined;
    if (!this.image.has(place)) this.holders.set(name, path);
    this.image.copy(path, place);
    return this.holders.get(name) ?? findSystemLibrary(name) ?? path;
  }

  private add(files: readonly Bytes[], variables: readonly Bytes[], loader: Bytes): Library[] {
    const libraries = files.flatMap((file) => this.list(realPath(file), variables, loader));
    for (const library of libraries) {
      const path = library.path && absolute(library.path);
      if (!path || this.found.has(path) || !isFile(path)) continue;
      // $ORIGIN moves with the runtime, so a path that climbs out of it ends above JAVA, where no volume hides it.
      if (isWithin(path, this.image.javaHome)) this.image.copy(path);
      else this.image.bring(path);
      this.found.set(path, library);
    }
    // A loader has listed what these libraries need in their turn.
    this.image.newElfFiles.length = 0;
    return libraries;
  }

  private list(user: Bytes, variables: readonly Bytes[], fallback: Bytes): Library[] {
    const { elfMachine, interpreter } = bestEffort(() => inspectExecutable(user)) ?? {};
    const isSharedObject = readPart(user, 16, 1) === "\x03";
    if (elfMachine !== ARCH.elfMachine || !(interpreter || isSharedObject)) return [];
    if (interpreter === undefined)
      return parseListing(runHelper([fallback, user], [LIST_ONLY, ...variables]).output, user);
    const own = { name: interpreter, path: isRunnable(interpreter) ? interpreter : undefined, user };
    if (!own.path || !GLIBC_LOADER.test(interpreter)) return [own];
    const loader = this.isTrusted(interpreter) ? interpreter : fallback;
    return [own, ...parseListing(runHelper([loader, user], [LIST_ONLY, ...variables]).output, user)];
  }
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
