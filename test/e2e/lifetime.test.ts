// However a run ends, nothing is left and nothing hangs.

import { expect, test } from "bun:test";
import { readdirSync, readlinkSync } from "node:fs";
import fc from "fast-check";
import { Box, calledBy, refusing } from "../support/box";
import { allProcesses, descendants, ifAlive, procFile, statusField, until } from "../support/process";
import { testSizes } from "../support/slow";
import { pausedAt, straceTest } from "../support/strace";

/** The live processes that work in this test's directory, or that have a mount from it. */
function remains(box) {
  return allProcesses().filter(
    (pid) =>
      ifAlive(() => readlinkSync(`/proc/${pid}/cwd`)) === box.dir || procFile(pid, "mountinfo").includes(box.dir),
  );
}

// On arm64 vfork is a clone, which strace cannot tell from the spawn's.
const SET_UP_CALLS = ["unshare", ...(process.arch === "x64" ? ["vfork"] : []), "setsid", "pivot_root", "capset"];
const FOREVER = ["sh", "-c", "sleep 300 & sleep 300"];

testSizes("killed at any moment, jbox leaves no process and no mount", [30, 150], async (numRuns) => {
  const box = new Box();
  const start = performance.now();
  await box.run("true");
  // Scaled to this machine, so that the moments fall before, during and after the set-up.
  const span = 1.5 * (performance.now() - start);
  for (const thousandths of fc.sample(fc.noBias(fc.nat(1000)), { seed: 20261221, numRuns })) {
    const { child, result } = box.launch(FOREVER);
    const delay = (span * thousandths) / 1000;
    await Bun.sleep(delay);
    child.kill("SIGKILL");
    // First, because a process that is left holds jbox's standard error open, and so the result would never come.
    await until(
      `no process or mount is left of a jbox that was killed after ${delay.toFixed(1)} ms`,
      () => remains(box).length === 0,
      5,
    );
    expect(await result).toMatchObject({ status: 137, stderr: "" });
  }
});

straceTest.each(SET_UP_CALLS)("killed before %s, jbox leaves nothing", async (call) => {
  const box = new Box();
  // strace ends only when every process that it follows has.
  const result = await pausedAt(box, call, "", async ({ launcher }) => {
    process.kill(launcher, "SIGKILL");
    await until("the launcher has gone", () => !statusField(launcher, "State"));
  });
  expect(result).toMatchObject({ status: 137, stderr: "" });
  expect(box.has("run1/upper/rw-data")).toBe(false);
  expect(remains(box)).toEqual([]);
});

straceTest.each(SET_UP_CALLS)("a process that dies before %s is reported", async (call) => {
  const box = new Box();
  expect(await pausedAt(box, call, "", ({ held }) => process.kill(held, "SIGKILL"))).toFail(102, "SIGKILL");
  expect(box.has("run1")).toBe(false);
});

straceTest("an init that dies while the intermediate sleeps in vfork is reported, with no crash report", async () => {
  const killInit = async ({ launcher }) => {
    const [intermediate, init] = descendants(launcher);
    process.kill(init, "SIGKILL");
    await until("the intermediate has crashed", () => statusField(intermediate, "State") === "Z");
  };
  expect(await pausedAt(new Box(), "kill", "", killInit)).toFail(102, "SIGKILL");
});

test("what the program leaves running ends with it", async () => {
  const box = new Box();
  expect((await box.sh("sleep 300 & exit 4")).status).toBe(4);
  expect(remains(box)).toEqual([]);
});

test("works when the caller ignores SIGCHLD", async () => {
  expect((await new Box().sh("exit 7", [], { via: ["env", "--ignore-signal=CHLD"] })).status).toBe(7);
});

test.each([
  ["refuses", "ENOSYS"],
  ["kills for", undefined],
])("works under a filter that %s the calls that jbox can do without", async (_, errno) => {
  const host = refusing({ call: "getxattr", errno }, { call: "removexattr", errno });
  expect(await new Box().sh("sleep 0.2; exit 7", [], host)).toMatchObject({ status: 7, stderr: "" });
});

test("a child that the caller leaves to jbox is not taken for the program", async () => {
  expect((await new Box().sh("sleep 0.2; exit 7", [], calledBy('true & exec "$@"'))).status).toBe(7);
});

test("while it waits, jbox is one sleeping process that never wakes", async () => {
  const box = new Box();
  const { pid, logged } = box.launch(["sh", "-c", "echo ready; exec sleep 300"]);
  await logged("ready");
  expect(descendants(pid)).toHaveLength(1);
  const wakings = () =>
    readdirSync(`/proc/${pid}/task`)
      .map((id) => statusField(id, "voluntary_ctxt_switches"))
      .join();
  await until("jbox has not woken for 2 s", async () => {
    const before = wakings();
    await Bun.sleep(2000);
    return wakings() === before;
  });
  expect(statusField(pid, "State")).toBe("S");
});
