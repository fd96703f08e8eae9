// Signals that the sandbox sends to its own PID 1, which the kernel would drop.
import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { SIGNALS } from "../../src/linux/constants";
import { Box, DATA } from "../support/box";
import { PROBE, probeTest, testEachProbe, withProbes } from "../support/probes";
import { descendants, statusField, until } from "../support/process";

const { SIGABRT, SIGKILL, SIGTERM, SIGSEGV, SIGHUP, SIGUSR1, SIGUSR2 } = SIGNALS;
const java = (box, options, mode) =>
  box.run(["java", ...options, "-cp", "/app", "Probe", mode], "--ro-volume app:/app");

test("OnOutOfMemoryError's kill -9 ends the JVM at once, with 137", async () => {
  const { status, log } = await java(Box.withJava(), ["-Xmx16m", "-XX:OnOutOfMemoryError=kill -9 %p"], "fill-heap");
  expect(status).toBe(137);
  expect(log).not.toContain("caught");
});

test.each([
  ["fill-heap", ["-Xmx16m", "-XX:+CrashOnOutOfMemoryError"]],
  ["crash", []],
])("a JVM that aborts (%s) gives 134, with its report complete", async (mode, options) => {
  const box = Box.withJava();
  expect((await java(box, options, mode)).status).toBe(134);
  expect(box.read("run1/upper/hs_err_pid1.log")).toEndWith("END.\n");
});

/** What the probe does with a signal, for each of several lists of steps. */
async function outcomes(probe, signal, ...lists) {
  const box = new Box();
  const found = [];
  for (const steps of lists) {
    const { status, log } = await box.run(`${probe} ${signal} ${steps}`, withProbes());
    found.push(`${steps}: ${status} ${log.replaceAll("\n", " ")}`.trim());
  }
  return found;
}

testEachProbe("abort gives 134, from any thread and after a handler", async (probe) => {
  expect(await outcomes(probe, SIGABRT, "abort", "abort-in-thread", "catch abort", "block abort")).toEqual([
    ...["abort: 134", "abort-in-thread: 134"],
    ...["catch abort: 134 handled", "block abort: 134"],
  ]);
});

probeTest.each([SIGKILL, SIGABRT, SIGSEGV, SIGTERM, SIGNALS.SIGPIPE, SIGNALS.SIGSYS])(
  "signal %d ends PID 1, whichever call sends it",
  async (signal) => {
    const ways = ["kill", "sigqueue", "raise", "raise-in-thread"];
    expect(await outcomes(PROBE, signal, ...ways)).toEqual(ways.map((way) => `${way}: ${128 + signal}`));
  },
);

probeTest(
  "SIGUSR1 and SIGUSR2 end PID 1, but a SIGUSR2 for another thread, as a JVM's sampler sends, does not wait for jbox",
  async () => {
    expect(await outcomes(PROBE, SIGUSR1, "raise", "raise-in-thread")).toEqual(["raise: 138", "raise-in-thread: 138"]);
    expect(await outcomes(PROBE, SIGUSR2, "raise", "kill")).toEqual(["raise: 140", "kill: 140"]);
    const send = (way) => new Box().run(`${PROBE} ${SIGUSR2} catch ${way}`, `--debug ${withProbes()}`);
    expect((await send("raise")).stdout).toContain("NOTIF_RECV");
    const { stdout, log } = await send("raise-in-thread");
    expect([stdout.includes("execve("), log]).toEqual([true, "handled\nalive\n"]);
    expect(stdout).not.toContain("NOTIF_RECV");
  },
);

probeTest("a signal that its handler raises again ends PID 1", async () => {
  expect(await outcomes(PROBE, SIGTERM, "raise-again kill")).toEqual(["raise-again kill: 143 cleaned up"]);
});

probeTest("a signal that one thread sends to another ends PID 1", async () => {
  expect(await outcomes(PROBE, SIGKILL, "to-thread")).toEqual(["to-thread: 137"]);
});

probeTest.each([SIGABRT, SIGTERM])(
  "signal %d does not end PID 1 when it is handled, ignored or blocked",
  async (signal) => {
    expect(
      await outcomes(PROBE, signal, "catch raise kill", "ignore raise kill", "block kill", "block raise sigwait"),
    ).toEqual([
      "catch raise kill: 0 handled handled alive",
      "ignore raise kill: 0 alive",
      "block kill: 0 alive",
      `block raise sigwait: ${signal}`,
    ]);
  },
);

probeTest("a program that blocks every signal is not taken for one that aborts", async () => {
  expect(await outcomes(PROBE, SIGTERM, "all block raise", "all block kill")).toEqual([
    "all block raise: 0 alive",
    "all block kill: 0 alive",
  ]);
  expect(await outcomes(PROBE, SIGABRT, "all block kill", "all block to-thread")).toEqual([
    "all block kill: 0 alive",
    "all block to-thread: 0 alive",
  ]);
});

probeTest.each([
  [SIGTERM, SIGTERM],
  [SIGKILL, 137],
])("a PID 1 in sigwait, as tini is, gets its child's signal %d, and ends with %d", async (signal, status) => {
  const asleep = 'until test -s /ready && grep -q "^SigBlk:.0*$" /proc/1/status; do :; done';
  const script = `(${asleep}; kill -${signal} 1) & exec ${PROBE} 1 all block ready sigwait >/ready`;
  expect((await new Box().sh(script, withProbes())).status).toBe(status);
});

testEachProbe("a signal to another process ends only that one", async (probe) => {
  const script = `${probe} ${SIGABRT} abort; echo $?; ${probe} ${SIGKILL} raise; echo $?; sleep 300 & kill -9 $!; wait $!; echo $?`;
  expect(await new Box().sh(`ulimit -c 0; ${script}`, withProbes())).toMatchObject({
    status: 0,
    log: "134\n137\n137\n",
  });
});

test("the PID 1 of a nested namespace is not taken for the program", async () => {
  const script = "unshare -rpf sh -c 'kill -9 1; echo inner'; echo outer";
  expect(await new Box().sh(script)).toMatchObject({ status: 0, log: "inner\nouter\n" });
});

probeTest.each(["ignore", "catch-quietly timer"])("SIGTERM gets through a flood of calls (%s)", async (steps) => {
  const { pid, result } = await new Box().ready(`${PROBE} ${SIGHUP} ${steps} flood ready idle`, withProbes());
  const thread = readdirSync(`/proc/${descendants(pid)[0]}/task`).at(-1);
  await until("the flood has begun", () => Number(statusField(thread, "voluntary_ctxt_switches")) > 20);
  process.kill(pid, "SIGTERM");
  expect(await result).toMatchObject({ status: 143, stderr: "" });
});

test("a fatal signal does not wait behind the calls that are queued", async () => {
  const box = new Box("mkdir data");
  // PID 1 takes a moment to die, and an answer that comes once its SIGKILL is pending has held nothing up.
  const notKilled = 'read -rd "" status </proc/1/status; [[ $status =~ ShdPnd:.[0-9a-f]{13}0 ]]';
  const script = `trap "" HUP; echo ready; until test -e /rw-data/go; do sleep 0.05; done
    ${`(echo asking; kill -HUP 1; ${notKilled} && echo answered) & `.repeat(8)} wait`;
  const { pid, result, logged } = await box.ready(["bash", "-c", script], DATA);
  process.kill(pid, "SIGSTOP");
  await until("jbox has stopped", () => statusField(pid, "State") === "T");
  box.host("touch data/go");
  await logged("asking\n".repeat(8));
  process.kill(pid, "SIGUSR2");
  process.kill(pid, "SIGCONT");
  const { status, log } = await result;
  expect(status).toBe(140);
  expect(log).not.toContain("answered\nanswered");
});
