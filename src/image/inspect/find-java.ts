// Finds the Java runtime that JAVA_HOME or PATH names, and works out which files belong to it.

import { type Bytes, quote } from "../../bytes";
import { ARCH } from "../../linux/arch";
import { findOnPath, variable } from "../../linux/environment";
import { startedFiles } from "../../linux/executable";
import { bestEffort } from "../../linux/ffi";
import { isFile, isRunnable, readPart, realPath, stat } from "../../linux/files";
import { pathAndAncestors, split } from "../../path";
import { ImageFailure } from "../failures";
import { runJavaTool } from "../helper";
import { readConda } from "./databases";
import { isSharedPrefix } from "./shared";
import { entriesOf } from "./walk";

export interface Runtime {
  /** Free of symlinks. */
  readonly home: Bytes;
  /** As in "17.0.15" or "1.8.0_472". Empty if the runtime does not record it. */
  readonly version: Bytes;
  /** Whether a path below the home, such as /bin/java, belongs to the runtime. */
  readonly owns: (relative: Bytes) => boolean;
}

/** No vendor puts these into a JDK. They show that it shares a directory with a user's or a site's other files. */
const FOREIGN_ENTRIES = [
  /^\/\.(ssh|gnupg|config|cache|local|m2|profile|bash\w+|zshrc)$/,
  /^\/(Desktop|Documents|Downloads|conda-meta|games|sbin|state|var)$/,
  /^\/share\/(?!(man|docs?|info|licenses)$)/,
  /^\/lib\/(python|perl|node_modules|pkgconfig|ruby|R$)/,
];
/** Any other private directory in a public JDK is taken for a user's. */
const MAY_BE_PRIVATE =
  /\/((\.|lost\+found|unfinished-jbox)[^/]*|conf|demo|docs?|include|jmods|jre|legal|lib|man|sample)$/;

export function findJava(): Runtime {
  const java = findLauncher();
  const beside = split(split(realPath(java))[0])[0];
  const home = isRuntime(beside) ? beside : askForHome(java);
  const [launcher, loader] = startedFiles(`${home}/bin/java`);
  if (launcher?.elfMachine !== ARCH.elfMachine || (loader && !loader.status)) {
    const hint = `Use a Java for Linux with glibc on ${ARCH.name}.`;
    throw new ImageFailure("noJava", `the Java in ${quote(home)} is built for another system`, hint);
  }
  // The java of a JDK 8 belongs to the JRE inside it.
  const [parent, name] = split(home);
  const isInJdk = name === "jre" && ["bin/java", "lib/tools.jar"].every((each) => isFile(`${parent}/${each}`));
  const runtime = (isInJdk ? findRuntimeFiles(parent) : undefined) ?? findRuntimeFiles(home);
  if (runtime) return { ...runtime, version: versionOf(runtime.home) };
  throw new ImageFailure(
    "mixedJava",
    `the Java in ${quote(home)} is mixed with other files: ${findForeignEntry(home)}`,
  );
}

/** For a home that findJava has returned before. Nothing is run. */
export function runtimeAt(home: Bytes): Runtime {
  const runtime = isRuntime(home) ? findRuntimeFiles(home) : undefined;
  if (runtime) return { ...runtime, version: versionOf(home) };
  throw new ImageFailure("noJava", `${quote(home)} is no longer a Java runtime with a directory of its own`);
}

export function isRuntime(home: Bytes): boolean {
  return ["lib/modules", "lib/rt.jar", "jre/lib/rt.jar"].some((classes) => isFile(`${home}/${classes}`));
}

export function versionOf(home: Bytes): Bytes {
  const [, recorded] = /^JAVA_VERSION="?([\w.+-]+)/m.exec(readPart(`${home}/release`, 0, 65536)) ?? [];
  return recorded ?? (isFile(`${home}/lib/modules`) ? "" : "1.8");
}

/** Undefined if the runtime's files cannot be told apart from other files. */
function findRuntimeFiles(home: Bytes): Omit<Runtime, "version"> | undefined {
  // conda installs Java 8 straight into an environment, and its record has the JDK's files.
  const record = readConda(home).packages.find(({ name }) => name === "openjdk");
  if (!record) return findForeignEntry(home) ? undefined : { home, owns: (relative) => !relative.startsWith("/.") };
  const own = new Set(record.files.split("\n").flatMap((path) => pathAndAncestors(path.slice(home.length))));
  return { home, owns: (relative) => own.has(relative) };
}

function findForeignEntry(home: Bytes): Bytes | undefined {
  if (isSharedPrefix(home)) return "that directory is not Java's alone";
  const top = entriesOf(home);
  const isPrivate = (path: Bytes): boolean => {
    const status = bestEffort(() => stat(path));
    return status?.type === "directory" && !(status.mode & 0o077);
  };
  const found =
    [...top, ...entriesOf(`${home}/share`), ...entriesOf(`${home}/lib`)].find((path) =>
      FOREIGN_ENTRIES.some((sign) => sign.test(path.slice(home.length))),
    ) ?? top.find((path) => isPrivate(path) && !isPrivate(`${home}/bin`) && !MAY_BE_PRIVATE.test(path));
  return found && `${quote(found)} is not part of a JDK`;
}

function findLauncher(): Bytes {
  const named = variable("JAVA_HOME");
  const java = named ? `${named}/bin/java` : findOnPath("java");
  if (java === undefined)
    throw new ImageFailure("noJava", "cannot find Java: JAVA_HOME is not set, and there is no java on PATH");
  if (isRunnable(java)) return java;
  const hint = "Set JAVA_HOME to the directory that holds bin/java, or unset it to use the java on PATH.";
  throw new ImageFailure("noJava", `JAVA_HOME is ${quote(named ?? "")}, which has no executable bin/java`, hint);
}

/** A version manager or a site puts a wrapper in Java's place, and only running it tells which runtime it starts. */
function askForHome(java: Bytes): Bytes {
  const { output } = runJavaTool([java, "-XshowSettings:properties", "-version"]);
  const [, home] = /^ +java\.home = (.+)$/m.exec(output) ?? [];
  if (home && isRuntime(home)) return realPath(home);
  const hint = "Set JAVA_HOME to the directory of a JDK or a JRE, version 8 or later.";
  throw new ImageFailure("noJava", `${quote(java)} belongs to no Java runtime, and starts none`, hint);
}
