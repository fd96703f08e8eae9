// jbox under an interactive shell, on a real terminal.
import { expect, test } from "bun:test";
import { Box, DATA } from "../support/box";
import { descendants, statusField, until } from "../support/process";
import { openTerminal } from "../support/terminal";

const JBOX = "jbox --image-basedir image --sandbox-dir run";

test("Ctrl-C reaches the program once", async () => {
  const box = Box.withJava("mkdir data");
  const terminal = openTerminal(box);
  terminal.type(`${JBOX} ${DATA} --ro-volume app:/app java -cp /app Probe signals\n`);
  await terminal.logged("ready");
  terminal.type("\x03");
  await terminal.logged("INT");
  process.kill(
    descendants(terminal.pid).find((pid) => statusField(pid, "Name") === "jbox"),
    "SIGUSR1",
  );
  await terminal.logged("USR1");
  expect(box.read("data/logs/stdout.log")).toBe("ready\nINT\nUSR1\n");
});

test("Ctrl-C does not reach a jbox that a script has put in the background, and kill -INT does", async () => {
  const box = new Box(`mkdir data; echo 'trap : INT; "$@" & until wait; do echo interrupted; done' >script`);
  const terminal = openTerminal(box);
  const program =
    'for s in INT USR1; do trap "echo $s" $s; done; echo ready; mkfifo /f; while :; do read -t 0.05 <>/f; done';
  terminal.type(`sh script ${JBOX} ${DATA} bash -c '${program}'\n`);
  await terminal.logged("ready");
  terminal.type("\x03");
  await terminal.shown(/interrupted\r/);
  const jbox = descendants(terminal.pid).find((pid) => statusField(pid, "Name") === "jbox");
  process.kill(jbox, "SIGUSR1");
  await terminal.logged("USR1");
  expect(box.read("data/logs/stdout.log")).toBe("ready\nUSR1\n");
  process.kill(jbox, "SIGINT");
  await terminal.logged("USR1\nINT\n");
});

test("Ctrl-Z stops every process of the sandbox, fg resumes them, and Ctrl-C ends them", async () => {
  const terminal = openTerminal(new Box("mkdir data"));
  terminal.type(`${JBOX} ${DATA} sh -c 'sleep 300 | sleep 300'\n`);
  const states = () =>
    descendants(terminal.pid)
      .filter((pid) => /^(jbox|sleep)$/.test(statusField(pid, "Name")))
      .map((pid) => statusField(pid, "State"))
      .join("");
  await until("all three sleep", () => states() === "SSS");
  terminal.type("\x1a");
  await terminal.shown(/Stopped/);
  await until("all three have stopped", () => states() === "TTT");
  terminal.type("fg\n");
  await until("all three run again", () => states() === "SSS");
  terminal.type("\x03");
  await until("all three have gone", () => states() === "");
  expect(await terminal.status()).toBe(130);
});

test("the program cannot reach the caller's terminal", async () => {
  const box = new Box("mkdir data");
  const terminal = openTerminal(box);
  terminal.type(`${JBOX} ${DATA} sh -c 'id >/dev/tty'\n`);
  expect(await terminal.status()).toBe(2);
  expect(box.read("data/logs/stderr.log")).toContain("No such device or address");
  expect(box.read("screen")).not.toContain("uid=0");
});

test.each([
  ["", "run/upper/rw-data/logs"],
  [DATA, "data/logs"],
  ["--rw-volume data:/rw-data/logs", "data"],
])("with %j a failure is followed by one line on where the logs are", async (flags, logs) => {
  const box = new Box("mkdir data");
  const terminal = openTerminal(box);
  terminal.type(`${JBOX} ${flags} true; rm -rf run; ${JBOX} ${flags} sh -c 'echo why; exit 3'\n`);
  expect(await terminal.status()).toBe(3);
  expect(box.read("screen").match(/jbox: .*/g)).toEqual([
    `jbox: the program ended with status 3; its logs are in ${box.path(logs)}`,
  ]);
  expect(box.read(`${logs}/stdout.log`)).toBe("why\n");
});

test.each([
  ["true", []],
  ["echo out", ["stdout.log"]],
  ["echo out; echo err >&2", ["stdout.log", "stderr.log"]],
])("after %j succeeds, one line names the logs that are not empty", async (script, names) => {
  const box = new Box("mkdir data");
  const terminal = openTerminal(box);
  terminal.type(`${JBOX} ${DATA} sh -c '${script}'\n`);
  expect(await terminal.status()).toBe(0);
  const paths = names.map((name) => box.path(`data/logs/${name}`)).join(" and ");
  expect(box.read("screen").match(/jbox: .*/g)).toEqual(paths ? [`jbox: the program's output is in ${paths}`] : null);
});

test("the caller's terminal is not among the sandbox's", async () => {
  const box = new Box("mkdir data");
  const terminal = openTerminal(box);
  terminal.type(`${JBOX} ${DATA} ls /dev/pts\n`);
  expect(await terminal.status()).toBe(0);
  expect(box.read("data/logs/stdout.log")).toBe("ptmx\n");
});

test("input from a file or a pipe gets a notice on a terminal, and jbox-run passes it on", async () => {
  const box = new Box("mkdir in; echo 'some input' >in/input.txt");
  const screen = (line) => box.host(`rm -rf run; script -qec '${line}' /dev/null`);
  for (const line of [`${JBOX} cat`, `${JBOX} cat </dev/null`, `${JBOX} cat <in/input.txt 2>&1 | cat`]) {
    expect(screen(line)).toBe("");
  }
  expect(screen(`echo input | ${JBOX} cat`)).toStartWith("jbox: the program read /dev/null");
  expect(screen(`${JBOX} cat /absent <in/input.txt || true`)).toContain("jbox: the program read /dev/null");
  expect(screen(`${JBOX} cat <in/input.txt`)).toContain("use jbox-run");
  expect(screen("jbox-run image cat <in/input.txt")).toBe("some input\r\n");
});
