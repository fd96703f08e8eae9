import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { constants } from "node:os";
import { makeToolbox } from "../../tools/workspace/toolbox";
import { giveToUser } from "../../tools/workspace/user";
import { Box, calledBy } from "../support/box";
import { testWith } from "../support/needs";
import { canProbe, PROBE, probeTest, testEachProbe, withProbes } from "../support/probes";
import { descendants, procFile, start, statusField, until } from "../support/process";
import { attachAt, canHold, injecting, pausedAt, straceTest } from "../support/strace";

const FORWARDED = ["TERM", "INT", "HUP", "QUIT", "USR1", "USR2", "ABRT", "ILL", "TRAP", "BUS", "FPE", "SEGV"];
const number = (name) => constants.signals[`SIG${name}`];
const send = ({ pid }, name) => process.kill(pid, `SIG${name}`);

/** Logs each signal, and ends on WINCH, which the test sends past jbox. */
const LISTENER = `for s in ${FORWARDED.join(" ")}; do trap "echo $s" $s; done; trap exit WINCH
  mkfifo /idle; echo ready; while :; do read -t 0.05 <>/idle; done`;

const serving = (mode, options) => Box.withJava().ready(`java -cp /app Probe ${mode}`, "--ro-volume app:/app", options);

test("each signal reaches the program exactly once", async () => {
  const running = await new Box().ready(["bash", "-c", LISTENER]);
  for (const name of FORWARDED) {
    send(running, name);
    await running.logged(name);
  }
  send({ pid: descendants(running.pid)[0] }, "WINCH");
  expect((await running.result).log).toBe(["ready", ...FORWARDED, ""].join("\n"));
});

test("SIGQUIT gives a thread dump; SIGTERM runs the shutdown hooks and gives 143", async () => {
  const running = await serving("serve");
  send(running, "QUIT");
  await running.logged("JNI global refs");
  send(running, "TERM");
  const { status, log } = await running.result;
  expect(status).toBe(143);
  expect(log.match(/Full thread dump|^hook$/gm)).toEqual(["Full thread dump", "hook"]);
});

test.each(FORWARDED)("%s ends a PID 1 that has no handler, with 128 + N", async (name) => {
  const running = await new Box().ready(["sh", "-c", "echo ready; exec sleep 300"]);
  await until("PID 1 is sleep", () => statusField(descendants(running.pid)[0], "Name") === "sleep");
  send(running, name);
  expect(await running.result).toMatchObject({ status: 128 + number(name), stderr: "" });
  expect(running.child.signalCode).toBeNull();
});

test.each(["TERM", "INT"])("%s ends an sh -c wrapper and its command", async (name) => {
  const running = await new Box().ready(["sh", "-c", "echo ready; sleep 300; echo after"]);
  await until("the shell has started sleep", () => statusField(descendants(running.pid)[1], "Name") === "sleep");
  send(running, name);
  expect(await running.result).toMatchObject({ status: 128 + number(name), log: "ready\n" });
});

test("SIGTERM ends a JVM that is still starting", async () => {
  const box = Box.withJava();
  const running = box.launch("java -XX:+UnlockDiagnosticVMOptions -XX:+PauseAtStartup -version");
  await until("the JVM has paused", () => box.has("run1/upper/vm.paused.1"));
  send(running, "TERM");
  expect(await running.result).toMatchObject({ status: 143, stderr: "" });
});

test("a signal that the program ignores does nothing", async () => {
  const running = await new Box().ready(["bash", "-c", LISTENER.replace("mkfifo", "trap '' TERM; mkfifo")]);
  for (const name of ["TERM", "USR1"]) send(running, name);
  await running.logged("USR1");
  send(running, "USR2");
  await running.logged("USR2");
  expect(running.child.exitCode).toBeNull();
});

testEachProbe("a PID 1 in sigwait gets the signals that it waits for, and no others", async (probe) => {
  for (const [awaited, status] of [
    ["TERM", number("TERM")],
    ["USR1", 143],
  ]) {
    const running = await new Box().ready(`${probe} ${number(awaited)} block ready sigwait`, withProbes());
    await until("the probe sleeps in sigwait", () => statusField(descendants(running.pid)[0], "State") === "S");
    send(running, "TERM");
    expect((await running.result).status).toBe(status);
  }
});

testEachProbe("a handler that raises its signal again ends the program", async (probe, name) => {
  const box = new Box();
  // The other conventions differ only in how the call is recognised.
  for (const signal of (probe === PROBE ? FORWARDED : ["TERM", "USR2"]).map(number)) {
    for (const step of ["raise-again", "kill-again"]) {
      const running = await box.ready(`${probe} ${signal} ${step} ready idle`, withProbes());
      process.kill(running.pid, signal);
      const { status, stderr, log } = await running.result;
      expect([name, step, status, stderr, log]).toEqual([name, step, 128 + signal, "", "ready\ncleaned up\n"]);
    }
  }
});

testWith("perl")("a Perl handler that raises its signal again ends the program", async () => {
  const box = Box.withImage();
  makeToolbox(box.path("image"), ["perl"]);
  giveToUser(box.dir);
  const script = '$| = 1; $SIG{TERM} = sub { $SIG{TERM} = "DEFAULT"; kill TERM => $$ }; print "ready"; sleep 1 while 1';
  const running = await box.ready(["perl", "-e", script]);
  send(running, "TERM");
  expect((await running.result).status).toBe(143);
});

probeTest("a signal that the program keeps blocked stays pending", async () => {
  const running = await new Box().ready(`${PROBE} ${number("TERM")} block ready idle`, withProbes());
  const [program] = descendants(running.pid);
  send(running, "TERM");
  await until("TERM is pending", () => statusField(program, "ShdPnd") === "0000000000004000");
  send(running, "HUP");
  expect((await running.result).status).toBe(129);
});

test.if(canProbe && canHold)(
  "a signal that is blocked for a moment, as a shell blocks it to fork, ends PID 1",
  async () => {
    const box = new Box();
    const running = await box.ready(`${PROBE} ${number("TERM")} block unblock-on-hup idle`, withProbes());
    const [program] = descendants(running.pid);
    await until("the probe sleeps", () => statusField(program, "State") === "S");
    // By the time that the launcher first asks for the program's call, it has seen the signal blocked.
    const hold = await attachAt(box, running.pid, "openat", 1, "-P", `/proc/${program}/syscall`);
    send(running, "TERM");
    await hold.during(async () => {
      send({ pid: program }, "HUP");
      await running.logged("unblocked");
    });
    expect((await running.result).status).toBe(143);
  },
);

straceTest.each(["unshare", "pivot_root"])(
  "SIGTERM before %s gives 143, and leaves no sandbox directory",
  async (call) => {
    const box = new Box("mkdir run1");
    const result = await pausedAt(box, call, "", async ({ launcher, held }) => {
      send({ pid: launcher }, "TERM");
      if (call !== "unshare") await until("init has gone", () => !statusField(held, "State"));
    });
    expect(result).toMatchObject({ status: 143, stderr: "" });
    expect(box.host("ls -A run1")).toBe("");
  },
);

test("a program that a signal kills gives 128 + N", async () => {
  const running = await new Box().ready(["sh", "-c", "echo ready; sleep 300"]);
  send({ pid: descendants(running.pid)[0] }, "KILL");
  expect(await running.result).toMatchObject({ status: 137, stderr: "" });
});

test("under nohup, SIGHUP does nothing", async () => {
  const running = await serving("signals", { via: ["nohup"] });
  for (const name of ["HUP", "USR1"]) send(running, name);
  await running.logged("USR1");
  send(running, "TERM");
  await running.logged("TERM");
  send(running, "KILL");
  expect((await running.result).log).toBe("ready\nUSR1\nTERM\n");
});

test("kill -QUIT reaches a jbox that a script has put in the background", async () => {
  const running = await serving("serve", calledBy('"$@" & wait'));
  send({ pid: descendants(running.pid)[0] }, "QUIT");
  expect(await running.logged("Full thread dump")).toBe(true);
});

test("no thread of the launcher can take a signal for itself", async () => {
  // So much text makes the collector start its threads.
  const variables = Array.from({ length: 12 }, (_, n) => `--env-var=V${n}=${"\xe9".repeat(50_000)}`);
  const volumes = Array.from({ length: 1000 }, (_, n) => `--ro-volume=a:/v/${n}`);
  const running = new Box("mkdir a").launch(["sh", "-c", "echo ready; sleep 300"], [...variables, ...volumes]);
  const wanted = FORWARDED.reduce((bits, name) => bits | (1n << BigInt(number(name) - 1)), 0n);
  const masks = () =>
    readdirSync(`/proc/${running.pid}/task`).flatMap((id) => {
      // A thread that has just ended shows no mask, or an empty one among no threads.
      const mask = /^Threads:\s+[1-9].*^SigBlk:\s+(\w+)/ms.exec(procFile(id, "status"))?.[1];
      return mask ? [BigInt(`0x${mask}`) & wanted] : [];
    });
  // The collector's threads end after ten idle seconds, and a launch in an emulated guest takes longer.
  const severalNames = await until("the launcher has a second thread", () => {
    const found = masks();
    return found.length > 1 && found;
  });
  expect(new Set(severalNames)).toEqual(new Set([wanted]));
  await running.logged("ready");
  expect(new Set(masks())).toEqual(new Set([wanted]));
});

/** From now on, the launcher cannot open these files of the program's in /proc. */
async function hideFrom({ pid }, program, files) {
  const paths = files.split(" ").flatMap((name) => ["-P", `/proc/${program}/${name}`]);
  start(injecting("openat:error=EPERM", ...paths, "-p", `${pid}`).via);
  await until("strace has attached", () => statusField(pid, "TracerPid") !== "0");
}

test.if(canProbe && canHold).each([
  ["syscall", "block ready sigwait", number("TERM")],
  ["syscall wchan", "block ready sigwait", number("TERM")],
  ["syscall", "ready idle", 143],
])("where the program's %s cannot be read, as under Yama, SIGTERM ends %j with %d", async (files, steps, status) => {
  const running = await new Box().ready(`${PROBE} ${number("TERM")} ${steps}`, withProbes());
  const [program] = descendants(running.pid);
  await until("the probe sleeps", () => statusField(program, "State") === "S" && procFile(program, "wchan") !== "0");
  await hideFrom(running, program, files);
  send(running, "TERM");
  expect((await running.result).status).toBe(status);
});

test.if(canProbe && canHold)(
  "where jbox cannot see where it sleeps, a program that raises SIGTERM still ends",
  async () => {
    const running = await new Box().ready(`${PROBE} ${number("TERM")} unblock-on-hup raise`, withProbes());
    const [program] = descendants(running.pid);
    await hideFrom(running, program, "syscall wchan");
    await until("the probe sleeps", () => statusField(program, "State") === "S");
    send({ pid: program }, "HUP");
    expect(await running.result).toMatchObject({ status: 143, log: "ready\nunblocked\n" });
  },
);

straceTest.each(["HUP", "USR1"])("%s before the program starts gives 128 + N", async (name) => {
  const result = await pausedAt(new Box(), "unshare", "", ({ launcher }) => send({ pid: launcher }, name));
  expect(result).toMatchObject({ status: 128 + number(name), stderr: "" });
});
