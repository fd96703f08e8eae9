// Finds the Java runtime that JAVA_HOME or the path names.
import { type Bytes, quote } from "../bytes";
import { ARCH } from "../linux/arch";
import { startedFiles } from "../linux/executable";
import { isFile, isRunnable, realPath } from "../linux/files";
import { environment, findOnPath, variable } from "../linux/processes";
import { split } from "../path";
import { failure } from "./failures";
import { runHelper } from "./helper";

/** Returns the runtime's directory, free of links. */
export function findJavaHome(): Bytes {
  const java = findLauncher();
  const beside = split(split(realPath(java))[0])[0];
  const home = isRuntime(beside) ? beside : askForHome(java);
  const [launcher, loader] = startedFiles(`${home}/bin/java`);
  if (launcher?.elfMachine !== ARCH.elfMachine || (loader && !loader.status)) {
    throw failure(
      "noJava",
      `the Java in ${quote(home)} is built for another system`,
      `use one for Linux with glibc on ${ARCH.name}`,
    );
  }
  // The java of a JDK 8 belongs to the JRE inside it.
  const [parent, name] = split(home);
  return name === "jre" && isFile(`${parent}/bin/javac`) ? parent : home;
}

function findLauncher(): Bytes {
  const named = variable("JAVA_HOME");
  const java = named ? `${named}/bin/java` : findOnPath("java");
  if (java === undefined)
    throw failure("noJava", "cannot find Java: JAVA_HOME is not set, and there is no java on PATH");
  if (isRunnable(java)) return java;
  const hint = "set JAVA_HOME to the directory that holds bin/java, or unset it to use the java on PATH";
  throw failure("noJava", `JAVA_HOME is ${quote(named ?? "")}, which has no executable bin/java`, hint);
}

function isRuntime(home: Bytes): boolean {
  return ["lib/modules", "lib/rt.jar", "jre/lib/rt.jar"].some((classes) => isFile(`${home}/${classes}`));
}

/** A version manager or a site puts a wrapper in Java's place, and only running it tells which runtime it starts. */
function askForHome(java: Bytes): Bytes {
  const { output } = runHelper([java, "-XshowSettings:properties", "-version"], environment());
  const [, home] = /^ +java\.home = (.+)$/m.exec(output) ?? [];
  if (home && isRuntime(home)) return realPath(home);
  const hint = "set JAVA_HOME to the directory of a JDK or a JRE, 8 or later";
  throw failure("noJava", `${quote(java)} belongs to no Java runtime, and starts none`, hint);
}
