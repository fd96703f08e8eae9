// npm run soak -- COUNT: many launches at once, each with an exit status and an output of its own.
import { mkdirSync, readFileSync, rmSync } from "node:fs";
import { buildInto } from "./build/binary";
import { main, progress, ToolError } from "./shell";
import { makeScratch, removeScratch } from "./workspace/scratch";
import { makeToolbox } from "./workspace/toolbox";
import { becomeUser } from "./workspace/user";

const AT_ONCE = 24;
const HANG_SECONDS = 60;

/** What went wrong with launch number `n`, if anything. */
async function launch(n: number): Promise<string | undefined> {
  const sandbox = `runs/${n}`;
  const wanted = n % 256;
  const command = [
    "./jbox",
    "--image-basedir",
    "image",
    "--sandbox-dir",
    sandbox,
    "sh",
    "-c",
    `echo ${n}; exit ${wanted}`,
  ];
  const child = Bun.spawn(command, { stderr: "pipe", timeout: HANG_SECONDS * 1000, killSignal: "SIGKILL" });
  const [messages] = await Promise.all([child.stderr.text(), child.exited]);
  if (child.signalCode) return `jbox hung for ${HANG_SECONDS} s or crashed, and ended by ${child.signalCode}`;
  if (child.exitCode !== wanted || messages) return `status ${child.exitCode}, not ${wanted}: ${messages.trim()}`;
  const output = readFileSync(`${sandbox}/upper/rw-data/logs/stdout.log`, "utf8");
  rmSync(sandbox, { recursive: true });
  return output === `${n}\n` ? undefined : `the output was ${JSON.stringify(output)}`;
}

async function soak(count: number): Promise<void> {
  let [next, failed] = [0, 0];
  const work = async (): Promise<void> => {
    for (let n = next++; n < count; n = next++) {
      const problem = await launch(n);
      if (problem) console.error(`launch ${n}: ${problem}`);
      if (problem) failed++;
      if (n % 5000 === 4999) progress(`${n + 1} launched`);
    }
  };
  const start = performance.now();
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  const seconds = Math.round((performance.now() - start) / 1000);
  console.log(`${count} launches, ${AT_ONCE} at a time, in ${seconds} s: ${failed} failed`);
  if (failed > 0) process.exitCode = 1;
}

await main("soak", async () => {
  const words = process.argv.slice(2);
  if (!/^[1-9]\d*$/.test(words.join(" "))) throw new ToolError("usage: npm run soak -- COUNT");
  const scratch = makeScratch("soak");
  try {
    process.chdir(scratch);
    buildInto(scratch);
    makeToolbox(`${scratch}/image`, ["sh"]);
    mkdirSync("runs");
    becomeUser(scratch);
    await soak(Number(words[0]));
  } finally {
    removeScratch(scratch);
  }
});
