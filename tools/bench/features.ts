// What jbox-run's sampling and its --allow-host cost.
import { markdownTable } from "../manual/tables";
import { progress } from "../shell";
import { jdkTool } from "../workspace/jdk";
import { cpuMilliseconds, environment, medians } from "./measure";
import { jboxRun } from "./runners";

const IDLE_COUNTS = [1, 200, 1000];
const WATCHED_SECONDS = 10;

export async function samplingTable(): Promise<string> {
  progress("Watching jbox-run sample idle processes");
  const rows: string[][] = [];
  for (const count of IDLE_COUNTS) {
    const script = `for ((n = 1; n < ${count}; n++)); do sleep 900 & done; echo; exec sleep 900`;
    const command = jboxRun("image", "--memory=2g")({ command: ["bash", "-c", script], volumes: [] }, "");
    const child = Bun.spawn(command, { env: environment(), stdout: "pipe", stderr: "inherit" });
    await child.stdout.getReader().read();
    const before = cpuMilliseconds(child.pid);
    await Bun.sleep(WATCHED_SECONDS * 1000);
    rows.push([`${count}`, `${((cpuMilliseconds(child.pid) - before) / WATCHED_SECONDS / 10).toFixed(1)} %`]);
    child.kill("SIGTERM");
    await child.exited;
  }
  return markdownTable(["Idle processes", "The launcher's share of a CPU"], rows);
}

/** The workspace has a copy of Source.java. */
export async function allowHostTable(): Promise<string> {
  progress("Timing --allow-host");
  const server = Bun.spawn([jdkTool("java"), "Source.java"], { env: environment(), stdout: "pipe", stderr: "inherit" });
  try {
    const port = Number(new TextDecoder().decode((await server.stdout.getReader().read()).value));
    const runners = [jboxRun("image", `--allow-host=localhost:${port}`), jboxRun("image")];
    const row = (name: string, command: string[], rounds: number): string[] => {
      const [own = 0, plain = 0] = medians(runners, { command, volumes: [] }, rounds);
      return [name, `${own.toFixed(1)} ms`, `${plain.toFixed(1)} ms (${(own / plain).toFixed(2)})`];
    };
    const download = ["bash", "-c", `cat </dev/tcp/127.0.0.1/${port} >/dev/null`];
    const rows = [row("`true`", ["true"], 201), row("1 GB from a server on loopback", download, 11)];
    return markdownTable(["Median (the first time ÷ this)", "jbox-run --allow-host", "jbox-run"], rows);
  } finally {
    server.kill();
  }
}
