// What the runtime inside the binary must not add to jbox's behaviour.

import { expect, test } from "bun:test";
import { readdirSync, statSync } from "node:fs";
import { afterMounting, Box, calledBy, refusing } from "../support/box";
import { procFile, statusField } from "../support/process";
import { recipe } from "../support/recipes";
import { binDirectory } from "../support/shared";

test("the binary takes at most 40 MB", () => {
  expect(statSync(`${binDirectory()}/jbox`).size).toBeLessThanOrEqual(40e6);
});

test.each([
  "BUN_OPTIONS=--cpu-prof",
  "BUN_OPTIONS=--preload=./code.js",
  "BUN_OPTIONS=--version",
  "BUN_BE_BUN=1",
  "BUN_INSPECT_CONNECT_TO=unix://./absent",
  "BUN_JSC_useSamplingProfiler=1",
  "BUN_JSC_collectContinuously=1",
])("with %s, jbox has one thread, passes TERM on and ends with the program", async (variable) => {
  const box = new Box(`echo 'require("fs").writeFileSync("ran", "")' >code.js`);
  const script = 'trap "echo hook; exit 7" TERM; echo ready; sleep 300 & wait';
  const { pid, logged, result } = box.launch(["sh", "-c", script], [], { via: ["env", variable] });
  await Promise.race([logged("ready"), result]);
  expect(readdirSync(`/proc/${pid}/task`)).toHaveLength(1);
  process.kill(pid, "SIGTERM");
  expect(await result).toMatchObject({ status: 7, stdout: "", stderr: "", log: "ready\nhook\n" });
  expect(box.host("ls")).toBe("code.js\nimage\nrun1\n");
});

test.each([1_500_000, 250_000])("it runs under ulimit -v %d", async (kilobytes) => {
  const limited = calledBy(`ulimit -v ${kilobytes}; exec "$@"`);
  expect(await new Box().sh("ulimit -v", [], limited)).toMatchObject({ status: 0, log: `${kilobytes}\n` });
});

test("it needs no memory that is both writable and executable", async () => {
  const rules = ["mmap", "mprotect"].map((call) => ({ call, argument: 2, equals: 7, errno: "EPERM" }));
  expect(await new Box().run("true", [], refusing(...rules))).toMatchObject({ status: 0, stderr: "" });
});

/** In kB: the private, writable mappings, which strict overcommit and ulimit -d count. */
const dataSize = (pid) => Number(statusField(pid, "VmData"));

test("where overcommit is strict, the launcher starts again and reserves little, and still masks the values", async () => {
  const strict = afterMounting("echo 2 >setting; mount --bind setting /proc/sys/vm/overcommit_memory");
  const words = ["sh", "-c", "echo $A ready; sleep 300"];
  const { pid, logged } = await new Box().ready(words, "--env-var A=secret", strict);
  await logged("secret");
  expect(dataSize(pid)).toBeLessThan(100_000);
  expect(procFile(pid, "cmdline")).not.toContain("secret");
});

test.each([128, 400, 1100, 2100])(
  "with the docs' variables, it runs under a ulimit -d of %d MiB",
  async (mebibytes) => {
    const limited = calledBy(`ulimit -d ${mebibytes << 10}; ${recipe("reference", "MIMALLOC")} exec "$@"`);
    expect(await new Box().sh("ulimit -d", [], limited)).toMatchObject({ status: 0, log: `${mebibytes << 10}\n` });
  },
);

test("it runs with the stack that the docs ask for, and the program keeps that limit", async () => {
  expect(await new Box().sh("ulimit -s", [], calledBy('ulimit -s 600; exec "$@"'))).toMatchObject({
    status: 0,
    log: "600\n",
  });
});
