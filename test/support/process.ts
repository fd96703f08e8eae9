// Starting, watching and ending the processes of a test.
import { existsSync, readdirSync, readFileSync } from "node:fs";

const started = new Set();

/** In a session of its own, so that a signal that goes astray cannot reach the test runner. */
export function start(command, options = {}) {
  const child = Bun.spawn(command, { stdin: "ignore", stdout: "pipe", stderr: "pipe", detached: true, ...options });
  started.add(child);
  const result = Promise.all([child.exited, child.stdout?.text(), child.stderr?.text()]).then(
    ([status, stdout, stderr]) => ({ status, stdout, stderr }),
  );
  return { child, pid: child.pid, result };
}

export async function endStartedProcesses() {
  for (const child of started) {
    if (child.exitCode === null && child.signalCode === null) {
      for (const pid of [child.pid, ...descendants(child.pid)]) ifAlive(() => process.kill(pid, "SIGKILL"));
    }
    await child.exited;
  }
  started.clear();
}

/** An emulated guest is many times slower than a real machine. */
const PATIENCE_SECONDS = process.env.JBOX_TEST_PREBUILT ? 300 : 15;

/** Waits until `look` returns something truthy, and returns that. `wanted` completes "gave up waiting until". */
export async function until(wanted, look, seconds = PATIENCE_SECONDS) {
  for (const deadline = Date.now() + seconds * 1000; Date.now() < deadline; await Bun.sleep(5)) {
    const found = await look();
    if (found) return found;
  }
  throw new Error(`after ${seconds} s, gave up waiting until ${wanted}`);
}

/** The promise, except that it fails if it takes too long. A failure that nobody awaits is no error. */
export function inTime(wanted, promise, seconds = 2 * PATIENCE_SECONDS) {
  const limited = new Promise((resolve, reject) => {
    const timer = setTimeout(reject, seconds * 1000, new Error(`after ${seconds} s, gave up waiting until ${wanted}`));
    promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
  limited.catch(() => {});
  return limited;
}

export function ifAlive(action) {
  try {
    return action();
  } catch (error) {
    if (!["ENOENT", "ESRCH", "EACCES", "EINVAL"].includes(error.code)) throw error;
  }
}

export function procFile(pid, name) {
  return ifAlive(() => readFileSync(`/proc/${pid}/${name}`, "utf8")) ?? "";
}

export function statusField(pid, field) {
  return new RegExp(`^${field}:\\s*(\\S+)`, "m").exec(procFile(pid, "status"))?.[1];
}

export function allProcesses() {
  return readdirSync("/proc").map(Number).filter(Number.isInteger);
}

/** Few kernels lack this file. With it, a test that polls for a process need not read all of the host's. */
const LISTS_CHILDREN = existsSync("/proc/thread-self/children");

export function descendants(pid) {
  if (!LISTS_CHILDREN) return searchDescendants(pid);
  const threads = ifAlive(() => readdirSync(`/proc/${pid}/task`)) ?? [];
  const children = threads.flatMap((id) => procFile(pid, `task/${id}/children`).match(/\d+/g) ?? []).map(Number);
  return children.sort((a, b) => a - b).flatMap((child) => [child, ...descendants(child)]);
}

function searchDescendants(pid) {
  const children = Map.groupBy(allProcesses(), (each) => Number(statusField(each, "PPid")));
  const below = (parent) => (children.get(parent) ?? []).flatMap((child) => [child, ...below(child)]);
  return below(pid);
}

export function freePort() {
  const probe = Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data() {} } });
  probe.stop();
  return probe.port;
}
