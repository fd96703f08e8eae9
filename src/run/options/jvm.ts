// A JVM sizes its heap by the host's memory, and its thread pools by the host's CPUs, unless it is told of the limits.
import type { Bytes } from "../../bytes";
import { bestEffort } from "../../linux/ffi";
import { usableCpus } from "../../linux/processes";
import { type JavaSearch, takesContainerFlags } from "./jvm-version";
import type { Limits } from "./limits";

const PREFIX = "JAVA_TOOL_OPTIONS=";
const MIB = 1 << 20;
/** A JVM starts up to two threads for each CPU, and a build runs several JVMs. */
const PROCESSES_FOR_EACH_CPU = 25;

/** The user's own options come later, and so win. */
export function tellJvm(environment: readonly Bytes[], limits: Limits, search: JavaSearch): readonly Bytes[] {
  const memory = limits.memory.value;
  const flags = memory ? [`-XX:ErgoHeapSizeLimit=${heapFor(memory)}`] : [];
  // Without the percentages, the heap would start at 1/64 of the host's memory, and end at a quarter.
  const percentages = memory ? ["-XX:MaxRAMPercentage=75.0", "-XX:InitialRAMPercentage=0.0"] : [];
  const containerFlags = [...percentages, ...cpuFlags(limits.processes.value)];
  if (containerFlags.length > 0 && takesContainerFlags(search, environment)) flags.push(...containerFlags);
  if (flags.length === 0) return environment;
  const own = environment.findLast((each) => each.startsWith(PREFIX))?.replace(PREFIX, " ") ?? "";
  return [...environment, `${PREFIX}${flags.join(" ")}${own}`];
}

/** What is left once the JVM has its code, its classes and the collector's tables. */
function heapFor(limit: number): number {
  return Math.floor(Math.max(0.85 * limit - 40 * MIB, limit / 2, 16 * MIB));
}

/** The flag sets the count, and is no ceiling. A count of 1 would select another collector. */
function cpuFlags(processLimit: number): Bytes[] {
  const count = Math.max(2, Math.floor(processLimit / PROCESSES_FOR_EACH_CPU));
  return processLimit > 0 && (bestEffort(usableCpus) ?? 0) > count ? [`-XX:ActiveProcessorCount=${count}`] : [];
}
