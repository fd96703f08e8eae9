// What the runtime inside the binary must not add to jbox's behaviour.

import { expect, test } from "bun:test";
import { readdirSync, statSync } from "node:fs";
import { Box, calledBy, refusing } from "../support/box";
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
])("with %s, jbox has one thread, passes SIGTERM on and ends with the program", async (variable) => {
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

test.each([100, 256, 400, 1100, 2100, 4200])("it runs under a ulimit -d of %d MiB", async (mebibytes) => {
  const limited = calledBy(`ulimit -d ${mebibytes << 10}; exec "$@"`);
  expect(await new Box().sh("ulimit -d", [], limited)).toMatchObject({ status: 0, log: `${mebibytes << 10}\n` });
});

test("it runs with the stack that the docs ask for, and the program keeps that limit", async () => {
  expect(await new Box().sh("ulimit -s", [], calledBy('ulimit -s 600; exec "$@"'))).toMatchObject({
    status: 0,
    log: "600\n",
  });
});
