// What getrusage(2) says of this process, or of the children that it has reaped.
import * as sys from "./calls";
import { bestEffort } from "./ffi";
import { SHAPES, Struct } from "./structures";

export interface ResourceUsage {
  readonly cpuSeconds: number;
  readonly pageFaults: number;
  readonly maxResidentBytes: number;
}

/** All is 0 where the call is refused. */
export function resourceUsage(who: "RUSAGE_SELF" | "RUSAGE_CHILDREN"): ResourceUsage {
  const usage = new Struct(SHAPES.rusage);
  bestEffort(() => sys.getrusage(who, usage.memory));
  const seconds = usage.get("ru_utime.tv_sec") + usage.get("ru_stime.tv_sec");
  const microseconds = usage.get("ru_utime.tv_usec") + usage.get("ru_stime.tv_usec");
  return {
    cpuSeconds: seconds + microseconds / 1e6,
    pageFaults: usage.get("ru_minflt") + usage.get("ru_majflt"),
    maxResidentBytes: usage.get("ru_maxrss") * 1024,
  };
}
