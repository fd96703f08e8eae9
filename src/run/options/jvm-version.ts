// Java 8 has the flags for containers from update 191 on. An older JVM refuses to start with them, and has no way to
// ignore a flag in JAVA_TOOL_OPTIONS. So jbox-run looks at the JVMs that the command may start.
import type { Bytes } from "../../bytes";
import type { VolumeRequest } from "../../cli/request";
import { variable } from "../../linux/environment";
import { readPart, realOrSame } from "../../linux/files";
import { pathAndAncestors } from "../../path";
import { Layout } from "../../plan/layout";

export interface JavaSearch {
  readonly image: Bytes;
  readonly volumes: readonly VolumeRequest[];
  readonly command: readonly Bytes[];
  readonly workdir: Bytes;
}

const JDK_TOOL = /[^\s'"=:;|&()<>]*bin\/(?:java|javac|jar|javadoc|jshell|keytool)(?![\w.-])/g;

/** False unless a JVM is found, and every one that is found takes them. */
export function takesContainerFlags(search: JavaSearch, environment: readonly Bytes[]): boolean {
  const mounts = search.volumes.map(({ source, destination }) => ({ source: realOrSame(source), destination }));
  const layout = new Layout(realOrSame(search.image), mounts);
  const launchers = candidates(search, environment).map((path) => layout.resolve(path));
  const found = new Set(launchers.filter(({ status }) => status?.type === "file").map(({ path }) => path));
  const releaseOf = (launcher: Bytes): Bytes | undefined => {
    // A JDK 8 has its java in bin, and in jre/bin.
    const homes = ["/", ...pathAndAncestors(launcher)].slice(-4, -2).reverse();
    const files = homes.map((home) => layout.resolve(`${home}/release`).hostPath ?? "");
    return files.map((file) => readPart(file, 0, 8192)).find(Boolean);
  };
  return found.size > 0 && [...found].every((launcher) => isRecentHotSpot(releaseOf(launcher) ?? ""));
}

/** Reads a JVM's file "release". OpenJ9 would obey the percentages and ignore the heap's limit. */
export function isRecentHotSpot(release: Bytes): boolean {
  const [, major, update] = /^JAVA_VERSION="?(?:1\.)?(\d+)(?:\.0_(\d+))?/m.exec(release) ?? [];
  if (/openj9/i.test(release)) return false;
  return Number(major) >= 10 || (major === "8" && Number(update) >= 191);
}

/** Paths in the sandbox: on PATH, in JAVA_HOME, at the top of a volume, and in the command's words. */
function candidates({ volumes, command, workdir }: JavaSearch, environment: readonly Bytes[]): Bytes[] {
  const lastValue = (name: string): Bytes | undefined => variable(name, environment.toReversed());
  const onPath = (lastValue("PATH") ?? "").split(":").map((directory) => `${directory}/java`);
  const inVolumes = volumes.flatMap(({ destination }) => [destination, `${destination}/jre`]);
  const inHomes = [lastValue("JAVA_HOME") ?? [], inVolumes].flat().map((home) => `${home}/bin/java`);
  const named = command.flatMap((word) => (word.length < 4096 && word.includes("bin/") && word.match(JDK_TOOL)) || []);
  // The command's own name may hold a space.
  const program = command.slice(0, 1).filter((word) => word.endsWith("/java"));
  return [...onPath, ...inHomes, ...named, ...program].map((path) =>
    path.startsWith("/") ? path : `${workdir}/${path}`,
  );
}
