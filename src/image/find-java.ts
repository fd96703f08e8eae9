// Finds the Java runtime that JAVA_HOME or the path names, and tells its files from others.
import { type Bytes, quote } from "../bytes";
import { ARCH } from "../linux/arch";
import { findOnPath, variable } from "../linux/environment";
import { startedFiles } from "../linux/executable";
import { bestEffort } from "../linux/ffi";
import { isFile, isRunnable, realPath, stat } from "../linux/files";
import { isWithin, lineage, split } from "../path";
import { readConda } from "./databases";
import { ImageFailure } from "./failures";
import { runJavaTool } from "./helper";
import { entriesOf } from "./walk";

export interface Runtime {
  /** Free of links. */
  readonly home: Bytes;
  /** Whether a path below the home, such as /bin/java, belongs to the runtime. */
  readonly owns: (relative: Bytes) => boolean;
}

/** No vendor puts these into a JDK. They show that it shares a directory with a user's or a site's other files. */
const SIGNS_OF_OTHERS = [
  /^\/\.(ssh|gnupg|config|cache|local|m2|profile|bash\w+|zshrc)$/,
  /^\/(Desktop|Documents|Downloads|conda-meta|games|sbin|state|var)$/,
  /^\/share\/(?!(man|docs?|info|licenses)$)/,
  /^\/lib\/(python|perl|node_modules|pkgconfig|ruby|R$)/,
];

export function findJava(): Runtime {
  const java = findLauncher();
  const beside = split(split(realPath(java))[0])[0];
  const home = isRuntime(beside) ? beside : askForHome(java);
  const [launcher, loader] = startedFiles(`${home}/bin/java`);
  if (launcher?.elfMachine !== ARCH.elfMachine || (loader && !loader.status)) {
    const hint = `use one for Linux with glibc on ${ARCH.name}`;
    throw new ImageFailure("noJava", `the Java in ${quote(home)} is built for another system`, hint);
  }
  // The java of a JDK 8 belongs to the JRE inside it.
  const [parent, name] = split(home);
  const isInJdk = name === "jre" && ["bin/java", "lib/tools.jar"].every((each) => isFile(`${parent}/${each}`));
  const runtime = (isInJdk ? delimit(parent) : undefined) ?? delimit(home);
  if (runtime) return runtime;
  throw new ImageFailure(
    "mixedJava",
    `the Java in ${quote(home)} is mixed with other files: ${findSignOfOthers(home)}`,
  );
}

export function isRuntime(home: Bytes): boolean {
  return ["lib/modules", "lib/rt.jar", "jre/lib/rt.jar"].some((classes) => isFile(`${home}/${classes}`));
}

export function holdsUsersHome(directory: Bytes): boolean {
  const users = bestEffort(() => realPath(variable("HOME") ?? ""));
  return users !== undefined && isWithin(users, directory);
}

/** Undefined if the runtime's files cannot be told from others. */
function delimit(home: Bytes): Runtime | undefined {
  // conda installs Java 8 straight into an environment, and its record has the JDK's files.
  const record = readConda(home).find(({ name }) => name === "openjdk");
  if (!record) return findSignOfOthers(home) ? undefined : { home, owns: (relative) => !relative.startsWith("/.") };
  const own = new Set(record.files.split("\n").flatMap((path) => lineage(path.slice(home.length))));
  return { home, owns: (relative) => own.has(relative) };
}

function findSignOfOthers(home: Bytes): Bytes | undefined {
  if (/^\/(usr|usr\/local)?$|\/\.local$/.test(home) || holdsUsersHome(home))
    return "that directory is not Java's alone";
  const [top, inBin] = [entriesOf(home), entriesOf(`${home}/bin`)];
  const isClosed = (path: Bytes): boolean => {
    const status = bestEffort(() => stat(path));
    return status?.type === "directory" && !(status.mode & 0o077);
  };
  // A distribution may link a tool of its own into a JDK.
  const isUsersLink = (path: Bytes): boolean =>
    ![home, "/usr"].some((top) => isWithin(bestEffort(() => realPath(path)) ?? home, top));
  const found =
    [...top, ...entriesOf(`${home}/share`), ...entriesOf(`${home}/lib`)].find((path) =>
      SIGNS_OF_OTHERS.some((sign) => sign.test(path.slice(home.length))),
    ) ??
    inBin.find(isUsersLink) ??
    top.find(
      (path) => isClosed(path) && !isClosed(`${home}/bin`) && !/\/(\.|lost\+found|unfinished-jbox)[^/]*$/.test(path),
    );
  return found && `${quote(found)} is no part of a JDK`;
}

function findLauncher(): Bytes {
  const named = variable("JAVA_HOME");
  const java = named ? `${named}/bin/java` : findOnPath("java");
  if (java === undefined)
    throw new ImageFailure("noJava", "cannot find Java: JAVA_HOME is not set, and there is no java on PATH");
  if (isRunnable(java)) return java;
  const hint = "set JAVA_HOME to the directory that holds bin/java, or unset it to use the java on PATH";
  throw new ImageFailure("noJava", `JAVA_HOME is ${quote(named ?? "")}, which has no executable bin/java`, hint);
}

/** A version manager or a site puts a wrapper in Java's place, and only running it tells which runtime it starts. */
function askForHome(java: Bytes): Bytes {
  const { output } = runJavaTool([java, "-XshowSettings:properties", "-version"]);
  const [, home] = /^ +java\.home = (.+)$/m.exec(output) ?? [];
  if (home && isRuntime(home)) return realPath(home);
  const hint = "set JAVA_HOME to the directory of a JDK or a JRE, 8 or later";
  throw new ImageFailure("noJava", `${quote(java)} belongs to no Java runtime, and starts none`, hint);
}
