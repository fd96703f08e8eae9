// Runs a job under each runner, in the workspace, and measures it.
import { readdirSync, readFileSync } from "node:fs";
import { ToolError } from "../shell";
import type { Job, Runner } from "./runners";

let runs = 0;

export function environment(): Record<string, string> {
  return {
    PATH: "/usr/bin:/usr/sbin:/bin:/sbin",
    HOME: `${process.cwd()}/home`,
    XDG_RUNTIME_DIR: `${process.cwd()}/xdg`,
  };
}

/** Each runner's median milliseconds. They take turns in a changing order, since a run can slow the next one. */
export function medians(runners: Runner[], job: Job, rounds: number, beforeEach = (): void => {}): number[] {
  const columns = runners.map((runner) => ({ runner, times: [] as number[] }));
  for (let round = 0; round <= rounds; round++) {
    const turn = (column: (typeof columns)[number]): number => Bun.hash.murmur32v3(`${columns.indexOf(column)}`, round);
    for (const { runner, times } of columns.toSorted((a, b) => turn(a) - turn(b))) {
      const command = runner(job, `runs/${runs++}`);
      beforeEach();
      times.push(milliseconds(command));
    }
  }
  // The first round only fills the caches.
  return columns.map(({ times }) => median(times.slice(1)));
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] as number;
}

export function milliseconds(command: string[], options: object = { env: environment() }): number {
  const start = Bun.nanoseconds();
  const { success, stderr } = Bun.spawnSync(command, { ...options, stdout: "ignore" });
  const elapsed = (Bun.nanoseconds() - start) / 1e6;
  if (!success) throw new ToolError(`${command[0]} failed:\n${stderr}`);
  return elapsed;
}

/** Of all the process's threads, without its children. */
export function cpuMilliseconds(pid: number): number {
  const ofThread = (id: string): number =>
    Number.parseInt(readFileSync(`/proc/${pid}/task/${id}/schedstat`, "utf8"), 10);
  return readdirSync(`/proc/${pid}/task`).reduce((sum, id) => sum + ofThread(id), 0) / 1e6;
}

/**
 * For each sandbox, the process that waits for a sleeping program: its resident and private MB, and its CPU ms in two
 * seconds.
 */
export async function waiting(runners: Runner[], job: Job): Promise<{ resident: number; own: number; cpu: number }[]> {
  const found = [];
  for (const runner of runners) {
    const command = runner({ ...job, command: ["sleep", "5"] }, `runs/${runs++}`);
    const child = Bun.spawn(command, { env: environment(), stdout: "ignore", stderr: "ignore" });
    const read = (name: string): string => readFileSync(`/proc/${child.pid}/${name}`, "utf8");
    const cpu = (): number => cpuMilliseconds(child.pid);
    await Bun.sleep(2000);
    const before = cpu();
    await Bun.sleep(2000);
    const megabytes = (field: string): number =>
      Number(RegExp(`${field}:\\s*(\\d+)`).exec(read("status"))?.[1]) * 1.024e-3;
    found.push({ resident: megabytes("VmRSS"), own: megabytes("RssAnon"), cpu: cpu() - before });
    await child.exited;
  }
  return found;
}
