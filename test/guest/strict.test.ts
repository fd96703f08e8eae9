// Runs in a guest of its own, because it changes the kernel's settings, and one of them for good.
import { beforeAll, expect, test } from "bun:test";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { Box } from "../support/box";
import { PROBE, withProbes } from "../support/probes";
import { descendants, statusField, until } from "../support/process";

const set = (name, value) => writeFileSync(`/proc/sys/${name}`, String(value));
const committed = () => Number(/Committed_AS: +(\d+)/.exec(readFileSync("/proc/meminfo", "utf8"))[1]) * 1024;
const WAIT = ["sh", "-c", "echo ready; exec sleep 900"];

beforeAll(() => {
  if (!existsSync("/payload/init")) throw new Error("these tests run only in a guest of npm run test:kernels");
});

test("under strict overcommit, six sandboxes start at once, and each holds at most 100 MB", async () => {
  const box = new Box();
  set("vm/overcommit_memory", 2);
  try {
    const before = committed();
    await Promise.all(Array.from({ length: 6 }, () => box.ready(WAIT)));
    const each = (committed() - before) / 6;
    console.log(`each sandbox holds ${Math.round(each / 1e6)} MB`);
    expect(each).toBeWithin(1e6, 100e6);
  } finally {
    set("vm/overcommit_memory", 0);
  }
});

test("under Yama's scope 3, SIGTERM reaches the shutdown hooks through tini, and still ends other programs", async () => {
  set("kernel/yama/ptrace_scope", 3);
  const terminate = async (running) => {
    const [program] = descendants(running.pid);
    await until("PID 1 sleeps", () => statusField(program, "State") === "S" && statusField(program, "Name") !== "sh");
    expect(() => readFileSync(`/proc/${program}/syscall`)).toThrow("EPERM");
    process.kill(running.pid, "SIGTERM");
    return running.result;
  };
  const served = await Box.withJava().ready("tini -- java -cp /app Probe serve", "--ro-volume app:/app");
  expect(await terminate(served)).toMatchObject({ status: 143, log: "ready\nhook\n" });
  expect((await terminate(await new Box().ready(WAIT))).status).toBe(143);
  expect((await new Box().run(`${PROBE} 6 abort`, withProbes())).status).toBe(134);
});
