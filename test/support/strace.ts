// strace fails a call, or holds a launch still at one, so that a test of a race does not depend on luck.
import { readFileSync } from "node:fs";
import { has, testWith } from "./needs";
import { descendants, ifAlive, start, statusField, until } from "./process";

export const straceTest = testWith("strace");

/** Options to fail a call that a filter cannot tell from the ones before it: strace counts them. */
export function injecting(fault, ...straceFlags) {
  return { via: ["strace", ...straceFlags, "-qqo", "/dev/null", "-e", `inject=${fault}`] };
}

/** Runs `true`, held just before the first `call`; `act` gets the pids of the launcher and of the held process. */
export async function pausedAt(box, call, flags, act, ...straceFlags) {
  // strace makes the call fail with EINTR and stops its caller; jbox repeats the call once it is continued.
  const inject = `inject=${call}:error=EINTR:signal=STOP:when=1`;
  const log = `strace${box.runs}.log`;
  const { pid, result } = box.launch("true", flags, {
    via: ["strace", ...straceFlags, "-fqqo", log, "-e", `trace=${call}`, "-e", inject],
  });
  const stopped = await until(
    `strace holds the launch at ${call}`,
    () => box.has(log) && /^(\d+) +--- stopped by SIGSTOP/m.exec(box.read(log)),
  );
  const held = Number(stopped[1]);
  await act({ launcher: descendants(pid)[0], held });
  ifAlive(() => process.kill(held, "SIGCONT"));
  return result;
}

/** Most hosts let only root attach to a process that is not strace's own child. */
export const canHold = has("strace", "root");

/** Attaches to a launcher that is running, to hold it just before its `nth` `call` from now on. */
export async function attachAt(box, pid, call, nth, ...straceFlags) {
  const log = box.path(`attached${box.runs}.log`);
  // A delay, and not a stop: the SIGCONT that ends a stop would also discard a SIGTSTP.
  const inject = `inject=${call}:delay_enter=1000s:when=${nth}`;
  const strace = start(["strace", ...straceFlags, "-qqo", log, "-e", `trace=${call}`, "-e", inject, "-p", `${pid}`]);
  await until("strace has attached", () => statusField(pid, "TracerPid") !== "0" && statusField(pid, "State") === "S");
  const calls = () => readFileSync(log, "utf8").split(`${call}(`).length - 1;
  return {
    async during(act) {
      await until(`the launcher is held at ${call}`, () => calls() === nth);
      await act();
      strace.child.kill("SIGKILL");
      await strace.result;
    },
  };
}
