// The signals that the kernel raises itself, and that it drops for PID 1.

import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { Box, calledBy, refusing } from "../support/box";
import { descendants, procFile, until } from "../support/process";
import { slow } from "../support/slow";

const under = (limit) => ({ via: ["prlimit", "--core=0", `--cpu=${limit}`] });
const SPIN = "while :; do :; done";
/** Keeps bash busy until it has used so many seconds of CPU time. */
const spinFor = (seconds) =>
  `until read -ra stat </proc/1/stat; ((stat[13] + stat[14] >= ${seconds * 100})); do :; done`;

test.each(["1:5", "1:2"])("under a limit of %s seconds on CPU time, a busy JVM ends with 152", async (limit) => {
  const result = await Box.withJava().run("java -cp /app Probe spin", "--ro-volume app:/app", under(limit));
  expect(result).toMatchObject({ status: 152, stderr: "" });
});

test("a soft limit alone ends the program too", async () => {
  expect((await new Box().sh(SPIN, [], calledBy('ulimit -S -t 1; exec "$@"'))).status).toBe(152);
});

test(slow("a handler gets SIGXCPU once for each second, until the hard limit ends the program"), async () => {
  const result = await new Box().sh(`trap "echo XCPU" XCPU; ${SPIN}`, [], under("1:3"));
  expect(result).toMatchObject({ status: 137, log: "XCPU\nXCPU\n" });
});

test(slow("a program that ignores SIGXCPU runs until the hard limit"), async () => {
  expect((await new Box().sh(`trap "" XCPU; ${SPIN}`, [], under("1:2"))).status).toBe(137);
});

test(slow("a program that raises its own limit runs on"), async () => {
  const script = `sleep 0.3; ulimit -S -t 2; sleep 0.3; ${spinFor(0.8)}; ulimit -S -t 9; ${spinFor(1.4)}`;
  expect((await new Box().sh(script, [], under("1:20"))).status).toBe(0);
});

test.each(["unlimited", "900:900", "1:100"])(
  "under the limit %s, the launcher sleeps while the program is idle",
  async (limit) => {
    const { stdout } = await new Box().run("sleep 1", "--debug", under(limit));
    expect(
      stdout
        .split("execve(")
        .at(-1)
        .match(/^poll\(.*, -1\)$/gm).length,
    ).toBeLessThan(4);
    expect(stdout).not.toMatch(/^poll\(.*, [1-9]\d*\)$/m);
  },
);

test("the soft limit stays the program's, and no longer applies to the launcher", async () => {
  const { pid } = await new Box().ready(
    ["bash", "-c", '[ "$(ulimit -St)" = 1 ] && echo ready; sleep 300'],
    [],
    under("1:100"),
  );
  await until("the launcher has raised its soft limit", () =>
    /^Max cpu time +100 +100 /m.test(procFile(pid, "limits")),
  );
  expect(procFile(descendants(pid)[0], "limits")).toMatch(/^Max cpu time +1 +100 /m);
});

test.each([
  ["finishes its clean-up", "trap - XCPU; sleep 0.5; exit 3", 3],
  ["raises SIGXCPU again", "trap - XCPU; kill -XCPU $$; exit 3", 152],
  ["returns to its work", "trap - XCPU", 152],
])(slow("a handler that restores the default action and %s ends as on the host"), async (_, handler, status) => {
  const [box, script] = [new Box(), `trap '${handler}' XCPU; ${SPIN}`];
  const onHost = box.start(["bash", "-c", script], under("1:5")).result;
  expect([(await box.sh(script, [], under("1:5"))).status, (await onHost).status]).toEqual([status, status]);
});

test(slow("a launcher that wakes only after the handler has restored the default action lets it finish"), async () => {
  const handler = "trap - XCPU; : >/handled; sleep 1; exit 3";
  const script = `trap '${handler}' XCPU; ${spinFor(0.7)}; mkfifo /go; echo ready; read </go; ${SPIN}`;
  const { pid, result } = await new Box().ready(["bash", "-c", script], [], under("1:5"));
  const root = `/proc/${descendants(pid)[0]}/root`;
  process.kill(pid, "SIGSTOP");
  await writeFile(`${root}/go`, "\n");
  await until("the handler runs", () => existsSync(`${root}/handled`));
  process.kill(pid, "SIGCONT");
  expect((await result).status).toBe(3);
});

test.each(["EAGAIN", undefined])("the limit holds where timer_create is refused with %p", async (errno) => {
  const host = { ...refusing({ call: "timer_create", errno }), ...under("1:5") };
  expect(await new Box().sh(SPIN, [], host)).toMatchObject({ status: 152, stderr: "" });
});

test("PID 1 gets an error in place of SIGPIPE and SIGXFSZ, and no SIGALRM", async () => {
  const script = `mkfifo /f; exec 3<>/f 4>/f 3<&-; echo >&4; (ulimit -f 1; exec head -c 2000 /dev/zero >/child); echo $?
    ulimit -f 1; printf %2000s >/big; kill -ALRM 1; echo alive`;
  const { status, log, errorLog } = await new Box().sh(script, [], under("unlimited"));
  expect({ status, log }).toEqual({ status: 0, log: "153\nalive\n" });
  expect(errorLog).toMatch(/Broken pipe.*File too large/s);
});
