// A signal that ends a wrapper script gives the script's commands time to shut down, under both commands.

import { describe, expect, test } from "bun:test";
import { constants } from "node:os";
import { Box, DATA } from "../support/box";
import { until } from "../support/process";
import { slow } from "../support/slow";

/** Takes `seconds` to clean up after a signal, and logs each signal that it gets. */
const service = (seconds) =>
  `mkfifo /f; for s in TERM HUP INT; do trap "echo $s; left=${seconds * 20}" $s; done; echo ready; left=-1
  while ((left--)); do read -t 0.05 <>/f; done; echo finished`;

describe.each(["jbox", "jbox-run"])("%s", (command) => {
  async function wrapped(box, shell, script, ...words) {
    const flags = [...DATA.split(" "), "--ro-volume=app:/app"];
    const program = [shell, "-c", `exec >/rw-data/out; ${script}`, ...words];
    const running =
      command === "jbox" ? box.launch(program, flags) : box.start([command, ...flags, "image", ...program]);
    const shown = (text) =>
      until(`it prints ${text}`, () => box.has("data/out") && box.read("data/out").includes(text));
    await shown("ready");
    const ended = async () => [(await running.result).status, box.read("data/out")];
    return { send: (name) => process.kill(running.pid, `SIG${name}`), shown, ended };
  }
  const newBox = () => new Box("mkdir app data");

  test("SIGTERM runs the hooks of a JVM below a script without exec, and the script does not go on", async () => {
    const run = await wrapped(Box.withJava("mkdir data"), "sh", "java -cp /app Probe serve; echo next");
    run.send("TERM");
    expect(await run.ended()).toEqual([143, "ready\nhook\n"]);
  });

  test.each([
    ["TERM", "sh", 'bash -c "$0"; echo next'],
    ["HUP", "bash", 'bash -c "$0"; echo next'],
    ["INT", "sh", 'bash -c "$0"; echo next'],
    ["INT", "sh", 'env --default-signal=INT bash -c "$0" & exec sleep 300'],
    ["TERM", "sh", `sh -c 'bash -c "$0"; echo inner' "$0"; echo next`],
    ["TERM", "bash", 'trap : EXIT; bash -c "$0"; echo next'],
  ])("SIG%s for %s -c %j reaches the command once, which has time to finish", async (name, shell, script) => {
    const run = await wrapped(newBox(), shell, script, service(0.5));
    run.send(name);
    expect(await run.ended()).toEqual([128 + constants.signals[`SIG${name}`], `ready\n${name}\nfinished\n`]);
  });

  test("a second signal ends the wait", async () => {
    const run = await wrapped(newBox(), "sh", 'bash -c "$0"; echo next', service(300));
    run.send("TERM");
    await run.shown("TERM");
    run.send("INT");
    expect(await run.ended()).toEqual([143, "ready\nTERM\n"]);
  });

  test("a command that ignores the signal is not waited for", async () => {
    const run = await wrapped(
      newBox(),
      "sh",
      `sh -c 'trap "" TERM; echo ready; sleep 2; echo late; sleep 300'; echo next`,
    );
    run.send("TERM");
    expect(await run.ended()).toEqual([143, "ready\n"]);
  });

  test("another fatal signal ends the sandbox at once", async () => {
    const run = await wrapped(newBox(), "sh", 'bash -c "$0"; echo next', service(0.5));
    run.send("USR1");
    expect(await run.ended()).toEqual([138, "ready\n"]);
  });
});

test(slow("a command that never finishes is killed after the wait of 30 seconds"), async () => {
  const running = await new Box().ready(["sh", "-c", 'bash -c "$0"; echo next', service(900)], [], { seconds: 100 });
  process.kill(running.pid, "SIGTERM");
  expect(await running.result).toMatchObject({ status: 143, log: "ready\nTERM\n" });
});
