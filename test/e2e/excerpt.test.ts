// After a failure, the end of each log is shown on a terminal. The program chooses the text, and the path.
import { expect, test } from "bun:test";
import { Box, DATA } from "../support/box";

/** The lines on the terminal above the one that says where the logs are. */
async function shown(box, command, flags = "") {
  const via = ["bash", "-c", 'SHELL=/bin/bash exec script -qec "$(printf "%q " "$@")" /dev/null', "-"];
  const { stdout, status, errorLog } = await box.run(command, flags, { via });
  const lines = stdout.split("\r\n").slice(0, -1);
  expect(lines.pop()).toStartWith(`jbox: the program ended with status ${status}; its logs are in `);
  return { lines, errorLog };
}

const failing = async (script, box = new Box(), flags = "") =>
  (await shown(box, ["bash", "-c", `${script}; exit 3`], flags)).lines;
const java = (...words) => shown(Box.withJava(), ["java", "-cp", "/app", ...words], "--ro-volume app:/app");

test("the error for a missing class is shown", async () => {
  const { lines, errorLog } = await java("Absent");
  expect(lines[0]).toBe("  | Error: Could not find or load main class Absent");
  expect(lines.map((line) => `${line.slice(4)}\n`).join("")).toBe(errorLog);
});

test("a long trace keeps its exception, its cause and their first frames", async () => {
  const { lines, errorLog } = await java("Probe", "nested");
  expect(errorLog.split("\n").length).toBeGreaterThan(1000);
  expect(lines.filter((line) => !line.startsWith("  |     at Probe."))).toEqual([
    '  | Exception in thread "main" java.lang.IllegalStateException: the job failed',
    "  | for good",
    "  | Caused by: java.lang.StackOverflowError",
  ]);
  expect(lines).toHaveLength(10);
});

test("the last ten lines are shown, and only on a terminal", async () => {
  const script = "printf '%s\\n' {1..25} >&2";
  expect(await failing(script)).toEqual(Array.from({ length: 10 }, (_, n) => `  | ${16 + n}`));
  expect(await new Box().sh(`${script}; exit 3`)).toMatchObject({ stdout: "", stderr: "" });
});

test("the excerpt is escaped, and cannot forge a message even where the terminal wraps it", async () => {
  const script = String.raw`printf 'a\e[2J\xc2\x9b\xff\b\rjbox: error: one\n%76sjbox: hint: caf\xc3\xa9' '' >&2`;
  expect(await failing(script)).toEqual([
    String.raw`  | a\033[2J\302\233\377\010`,
    String.raw`  | jbox\072 error: one`,
    `  | ${" ".repeat(76)}jbox\\072 hint: café`,
  ]);
});

test("a huge log, of one line or with a hole, is cut short", async () => {
  expect(await failing("printf %02000000d 0 >&2")).toEqual([`  | ${"0".repeat(400)}...`]);
  const hole = "dd if=/dev/null of=/rw-data/logs/stderr.log bs=1G seek=100 status=none; printf '\\nend' >&2";
  expect((await failing(hole)).at(-1)).toBe("  | end");
});

test.each([
  ["a link in the log's place", "ln -sf $0/private/stderr.log logs/stderr.log"],
  ["a link in the directory's place", "mv logs old; ln -s $0/private logs"],
  ["a FIFO", "rm logs/stderr.log; mkfifo logs/stderr.log"],
  ["a directory", "rm logs/stderr.log; mkdir logs/stderr.log"],
  ["nothing", "rm -r logs"],
])("where the program leaves %s, nothing is shown", async (_, script) => {
  const box = new Box("mkdir data private; echo secret >private/stderr.log");
  for (const flags of ["", DATA]) {
    expect(await failing(`cd /rw-data; ${script.replace("$0", box.dir)}`, box, flags)).toEqual([]);
  }
});

test("a reason on standard output is shown", async () => {
  expect((await java("-Xmx1k", "Hello")).lines).toEqual([
    "  | Error occurred during initialization of VM",
    "  | Too small maximum heap",
  ]);
});

test("where both logs have text, each is shown under its name", async () => {
  const script = String.raw`echo 'Picked up JAVA_TOOL_OPTIONS' >&2; printf 'ERROR App - failed\na.BException: why\n\tat a.App.main\n'`;
  expect(await failing(script)).toEqual([
    ...["  stdout.log:", "  | ERROR App - failed", "  | a.BException: why", "  |     at a.App.main"],
    ...["  stderr.log:", "  | Picked up JAVA_TOOL_OPTIONS"],
  ]);
});
