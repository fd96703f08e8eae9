// An interactive shell on a real terminal.
import { until } from "./process";

export function openTerminal(box) {
  const shell = box.start(["script", "-qc", "bash --norc +o history -i", "/dev/null"], {
    stdin: "pipe",
    stdout: Bun.file(box.path("screen")),
  });
  const type = (keys) => {
    shell.child.stdin.write(keys);
    shell.child.stdin.flush();
  };
  const shown = (pattern) => until(`the screen shows ${pattern}`, () => pattern.exec(box.read("screen")));
  return {
    pid: shell.pid,
    type,
    shown,
    logged: (text) =>
      until(
        `stdout.log has ${text}`,
        () => box.has("data/logs/stdout.log") && box.read("data/logs/stdout.log").includes(text),
      ),
    /** Waits for the prompt to come back, and returns the last command's exit status. */
    async status() {
      type("echo status=$?\n");
      return Number((await shown(/status=(\d+)\r/))[1]);
    },
  };
}
