// A box for runs of jbox-run with limits.
import { expect } from "bun:test";
import { join } from "node:path";
import { run } from "../../tools/shell";
import { Box } from "./box";
import { testWith } from "./needs";
import { descendants, statusField, until } from "./process";
import { once } from "./shared";

export const reached = (limit) => `jbox-run: the program reached the limit --${limit}\n`;

export const workloadTest = testWith("gcc");
const workloadDirectory = once("workload", (cwd) =>
  run(["gcc", "-static", "-pthread", "-o", "workload", join(import.meta.dir, "workload.c")], { cwd }),
);
export const withWorkload = () => `--ro-volume=${workloadDirectory()}:/w`;

export const programOf = (pid, name) =>
  until(`${name} runs`, () => descendants(pid).find((each) => statusField(each, "Name") === name));

/** `limited` runs a bash script with these flags, and adds the report to its result. It also checks that nothing is left. */
export function limitBox(setUp = "", box = Box.withJava()) {
  box.host(`mkdir tmp; ${setUp}`);
  box.env.TMPDIR = box.path("tmp");
  box.begin = (flags, command, options) =>
    box.start(["jbox-run", "--report=report", ...flags.split(" ").filter(Boolean), "image", ...command], options);
  box.finish = async ({ result }) => {
    const [ended, report] = [await result, JSON.parse(box.read("report"))];
    expect([report.status, box.host("ls -A tmp")]).toEqual([ended.status, ""]);
    return { ...ended, ...report };
  };
  box.limited = (flags, script, options) => box.finish(box.begin(flags, ["bash", "-c", script], options));
  /** Runs the steps of workload.c. */
  box.work = (flags, steps, options) =>
    box.finish(box.begin(`${withWorkload()} ${flags}`, ["/w/workload", ...steps.split(" ")], options));
  return box;
}
