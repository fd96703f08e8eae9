// Gradle looks for a running daemon in the registry of its home directory, and hands it the build over loopback.
import { type Bytes, quote } from "../../bytes";
import { variable } from "../../linux/environment";
import { bestEffort } from "../../linux/ffi";
import { isFile, listDirectory, realOrSame } from "../../linux/files";
import { warn } from "../../messages";
import { isWithin } from "../../path";
import type { Options } from "../options/options";

export function warnOfGradleDaemons({ request, setup }: Options): void {
  if (setup.network !== "host") return;
  // Gradle locks the registry before it reads it, which a read-only volume does not allow.
  const sources = request.volumes.flatMap(({ source, readOnly, isOverlay }) =>
    readOnly && !isOverlay ? [] : realOrSame(source),
  );
  const registry = sources.values().map(findRegistry).find(Boolean);
  if (registry === undefined) return;
  warn(
    `a volume holds Gradle's daemon registry ${quote(registry)}, so a Gradle build may run outside the sandbox. ` +
      "To prevent that, add --no-network, or --allow-host NAME for each host that the build needs.",
  );
}

/** The registry is daemon/VERSION/registry.bin in Gradle's home. */
function findRegistry(source: Bytes): Bytes | undefined {
  const callers = [variable("GRADLE_USER_HOME") ?? [], `${variable("HOME")}/.gradle`]
    .flat()
    .filter((home) => isWithin(home, source));
  const above = /^(.*)\/daemon(\/[^/]+){0,2}$/.exec(source)?.[1] ?? [];
  const inHome = (home: Bytes): Bytes[] =>
    (bestEffort(() => listDirectory(`${home}/daemon`)) ?? []).map(
      (version) => `${home}/daemon/${version}/registry.bin`,
    );
  const homes = new Set([source, `${source}/.gradle`, callers, above].flat());
  return [...homes].flatMap(inHome).find((path) => isFile(path) && isWithin(realOrSame(path), source));
}
