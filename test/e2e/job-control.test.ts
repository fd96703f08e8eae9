// Every signal that can be sent to jbox, and the races of stopping and continuing it.
import { expect, test } from "bun:test";
import { constants } from "node:os";
import { Box, calledBy, DATA } from "../support/box";
import { descendants, statusField, until } from "../support/process";
import { page } from "../support/recipes";
import { attachAt, canHold } from "../support/strace";

/** As a job of a shell's, because the kernel ignores SIGTSTP in a process group that no shell could continue. */
const AS_JOB = calledBy('ulimit -c 0; set -m; "$@" 2>errors & set +m; wait $! 2>/dev/null');
const idle = (traps) => `mkfifo /idle; ${traps}; echo ready; while :; do read -t 0.05 <>/idle; done`;

async function startJob(box, script, flags = []) {
  const running = await box.ready(["bash", "-c", script], flags, AS_JOB);
  const [jbox] = descendants(running.pid);
  const states = () =>
    descendants(running.pid)
      .map((pid) => (statusField(pid, "State") === "T" ? "T" : "-"))
      .join("");
  return { ...running, jbox, become: (wanted) => until(`the states are ${wanted}`, () => states() === wanted) };
}

/** What to see for each kind of row. The program logs the signal; SIGTERM makes it exit with 7. */
const EFFECTS = {
  "jbox passes": (job) => job.logged("got"),
  "jbox stops every": (job) => job.become("TT"),
  "The signal stops jbox alone": (job) => job.become("T-"),
  "Nothing happens": (job) => until("jbox has taken the signal", () => /^0+$/.test(statusField(job.jbox, "ShdPnd"))),
};

test("every signal does what the table in docs/signals.md says", async () => {
  const [, table] = /Effect \|\n.*\n((\|.*\n)+)/.exec(page("signals"));
  const rows = table
    .trim()
    .split("\n")
    .map((row) => row.split(/ ?\| ?/).slice(1));
  const box = new Box();
  for (let signal = 1; signal <= 64; signal++) {
    const [, effect] =
      rows.find(([names]) => names.split(", ").some((name) => constants.signals[name] === signal)) ?? rows.at(-1);
    const job = await startJob(
      box,
      idle(`trap "echo got" ${signal} 2>/dev/null; trap "exit 7" ${signal === 15 ? 1 : 15}`),
    );
    box.host(`kill -n ${signal} ${job.jbox}`);
    const [kind, see] = Object.entries(EFFECTS).find(([start]) => effect.startsWith(start)) ?? [];
    if (see) {
      await see(job);
      process.kill(job.jbox, "SIGCONT");
      await job.become("--");
      process.kill(job.jbox, signal === 15 ? 1 : 15);
    } else expect(effect).toStartWith("The signal ends jbox");
    const { status, log } = await job.result;
    const wanted = { status: see ? 7 : 128 + signal, log: kind === "jbox passes" ? "ready\ngot\n" : "ready\n" };
    expect({ signal, status, log, errors: box.read("errors") }).toEqual({ signal, ...wanted, errors: "" });
  }
});

test("each SIGTSTP stops the sandbox, not only the first", async () => {
  const job = await startJob(new Box(), idle('trap "exit 7" TERM'));
  for (let round = 0; round < 3; round++) {
    process.kill(job.jbox, "SIGTSTP");
    await job.become("TT");
    process.kill(job.jbox, "SIGCONT");
    await job.become("--");
  }
  process.kill(job.jbox, "SIGTERM");
  expect((await job.result).status).toBe(7);
});

test("a SIGTSTP that the caller ignores stops nothing", async () => {
  const script = idle('trap "echo CONT" CONT; trap "exit 7" TERM; trap "echo USR1" USR1');
  const running = await new Box().ready(["bash", "-c", script], [], { via: ["env", "--ignore-signal=TSTP"] });
  for (const name of ["SIGTSTP", "SIGUSR1"]) process.kill(running.pid, name);
  await running.logged("USR1");
  process.kill(running.pid, "SIGTERM");
  expect(await running.result).toMatchObject({ status: 7, log: "ready\nUSR1\n" });
});

test.if(canHold)("a SIGCONT that arrives while jbox handles SIGTSTP leaves both running", async () => {
  const box = new Box();
  const job = await startJob(box, idle('trap "exit 7" TERM'));
  const hold = await attachAt(box, job.jbox, "kill", 1);
  process.kill(job.jbox, "SIGTSTP");
  await hold.during(() => process.kill(job.jbox, "SIGCONT"));
  process.kill(job.jbox, "SIGTERM");
  expect((await job.result).status).toBe(7);
});

test.if(canHold)("SIGTSTP also stops a process that is forked meanwhile", async () => {
  const box = new Box("mkdir data; mkfifo data/go");
  const job = await startJob(
    box,
    "(exec 3<>/rw-data/go; echo ready; read <&3; sleep 300 & echo forked; wait) & wait",
    DATA,
  );
  // PID 1 has been stopped, and the launcher has listed the subshell.
  const hold = await attachAt(box, job.jbox, "kill", 2);
  process.kill(job.jbox, "SIGTSTP");
  await hold.during(async () => {
    box.host("echo >data/go");
    await job.logged("forked");
  });
  expect(await job.become("TTTT")).toBe(true);
});

test("after sixty Ctrl-Z and two thousand other signals, SIGABRT still reaches the program", async () => {
  const box = new Box();
  const job = await startJob(box, idle('trap "" USR1; trap "exit 7" ABRT'));
  for (let count = 0; count < 60; count++) {
    process.kill(job.jbox, "SIGTSTP");
    await job.become("TT");
    process.kill(job.jbox, "SIGCONT");
    await job.become("--");
  }
  const taken = `while read -r name mask && [ $name != ShdPnd: ]; do :; done </proc/${job.jbox}/status; ((16#$mask == 0))`;
  box.host(`for n in {1..2000}; do kill -USR1 ${job.jbox}; until ${taken}; do :; done; done`);
  process.kill(job.jbox, "SIGABRT");
  expect([(await job.result).status, box.read("errors")]).toEqual([7, ""]);
});
