// The recipes for tini and for a secret.

import { expect, test } from "bun:test";
import { testWith } from "../support/needs";
import { descendants, procFile } from "../support/process";
import { follow, followRun, jobBox, recipe } from "../support/recipes";
import { slow } from "../support/slow";

const JOB = "java -jar /app/job.jar";
const APP = "--ro-volume app:/app";
const TINI = recipe("signals", "tini --");
const tiniTest = testWith("tini");

tiniTest(slow("orphans stay zombies under a JVM, and not under tini"), async () => {
  const script =
    "orphan=$(sleep 0.1 >/dev/null & echo $!); until ! grep -qs '^State:.[^Z]' /proc/$orphan/status; do :; done";
  const box = jobBox("script", `${script}; sleep 2; grep -s ^State /proc/$orphan/status || echo reaped`);
  expect((await follow(box, TINI).result).log).toBe("reaped\n");
  box.runs++;
  expect((await box.run(JOB, APP)).log).toContain("zombie");
});

tiniTest("under tini, a crash gives 134 too, and its report is found", async () => {
  const box = jobBox("crash");
  const stderr = `jbox: the JVM crashed; its report is ${box.path("run1/upper/hs_err_pid2.log")}\n`;
  expect(await follow(box, `ulimit -c 0; ${TINI}`).result).toMatchObject({ status: 134, stderr });
});

test("a secret in a file reaches the program, and no command line", async () => {
  const box = jobBox("script serve", 'echo "$TOKEN"');
  box.host("echo hunter2 >token");
  const { pid, logged } = followRun(box, recipe("guide", "--env-var TOKEN"));
  await logged("hunter2\nready");
  expect([pid, ...descendants(pid)].map((each) => procFile(each, "cmdline")).join()).not.toContain("hunter2");
});
