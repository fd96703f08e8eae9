// The stand-in for RHEL 8's kernel.
import { join } from "node:path";
import { run } from "../../tools/shell";
import { afterMounting } from "./box";
import { testWith } from "./needs";
import { once } from "./shared";

export const rhel8Test = testWith("x86_64-linux-gnu-gcc", "x86-64");
const standIn = once("old-kernel", (cwd) =>
  run(["gcc", "-o", "old-kernel", join(import.meta.dir, "old-kernel.c")], { cwd }),
);
export const onRhel8 = (mounts = "") => ({ via: [...afterMounting(mounts).via, join(standIn(), "old-kernel")] });
/** A node of a cluster. The CPUs are those of sched_getaffinity, and the count is a multiple of 64. */
export const withCpus = (count) => ({ via: ["env", `CPU_COUNT=${count}`, join(standIn(), "old-kernel")] });
