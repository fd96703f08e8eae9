// Holds a launch still at one system call, so that a test of a race does not depend on luck.
import { descendants, procFile, statusField, until } from "./process";

/** Runs `true`, held just before the first `call`; `act` gets the pids of the launcher and of the held process. */
export async function pausedAt(box, call, flags, act) {
  // strace makes the call fail with EINTR and stops its caller; jbox repeats the call once it is continued.
  const inject = `inject=${call}:error=EINTR:signal=STOP:when=1`;
  const log = `strace${box.runs}.log`;
  const { pid, result } = box.launch("true", flags, {
    via: ["strace", "-fqqo", log, "-e", `trace=${call}`, "-e", inject],
  });
  const stopped = await until(() => box.has(log) && /^(\d+) +--- stopped by SIGSTOP/m.exec(box.read(log)));
  const held = Number(stopped[1]);
  await act({ launcher: descendants(pid)[0], held });
  if (procFile(held, "status") && statusField(held, "State") !== "Z") process.kill(held, "SIGCONT");
  return result;
}
