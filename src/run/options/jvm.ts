// Tells a JVM of the limits.
import type { Bytes } from "../../bytes";
import type { Limits } from "./limits";

const PREFIX = "JAVA_TOOL_OPTIONS=";

/** A JVM sizes its heap by the host's memory unless it is told. The user's own options come later, and so win. */
export function tellJvm(environment: readonly Bytes[], limits: Limits): readonly Bytes[] {
  if (limits.memory.value === 0) return environment;
  const own = environment.findLast((each) => each.startsWith(PREFIX))?.replace(PREFIX, " ") ?? "";
  return [...environment, `${PREFIX}-XX:MaxRAM=${limits.memory.value}${own}`];
}
