// The README's test command, on a machine that has only Node and a JDK. This is the one run in which tests may skip.
import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { PROJECT } from "../../tools/project";
import { run } from "../../tools/shell";
import { copyWorkTree } from "../../tools/workspace/checkout";
import { inside, minimalRoot, node, nodeVariables } from "../support/machine";
import { start } from "../support/process";

async function npmTestAs(user) {
  const root = minimalRoot("default-jdk-headless");
  copyWorkTree(join(root, "home/work/jbox"));
  run(["cp", "-a", node(), join(root, "home/work/node")]);
  run(inside(root, "sh", "-ec", `useradd -d /home/work user; chown -R ${user}: /home/work`));
  const variables = Object.entries({ ...nodeVariables("/home/work/node"), HOME: "/home/work", NO_COLOR: "1" });
  const command = inside(
    root,
    ...["setpriv", "--reuid", user, "--regid", user, "--init-groups"],
    ...["env", "-i", "-C", "/home/work/jbox", ...variables.map((each) => each.join("=")), "sh", "-c", "npm test 2>&1"],
  );
  const { status, stdout, stderr } = await start(command).result;
  const summary = stdout.match(/^ *\d+ (pass|fail|skip)$/gm)?.map((line) => line.trim());
  console.log(`as ${user}: ${summary?.join(", ")}`);
  if (status !== 0) console.log((stdout + stderr).replace(/^\((pass|skip)\).*\n/gm, "").replace(/^/gm, "fresh| "));
  return { status, passed: Number.parseInt(summary?.[0], 10), lastLine: stdout.trimEnd().split("\n").at(-1) };
}

// The two wait for sleeps and timers much of the time, so they run side by side.
test("npm test passes as root and as an ordinary user, and its last line says how to run the rest", async () => {
  const [asRoot, asUser] = await Promise.all(["root", "user"].map(npmTestAs));
  const installedByCi = readFileSync(join(PROJECT, ".ci/run"), "utf8").split(/\s+/);
  for (const { status, passed, lastLine } of [asRoot, asUser]) {
    expect(status).toBe(0);
    expect(passed).toBeGreaterThan(350);
    const packages = /^To run the skipped tests: apt install ([^,]+)/.exec(lastLine)[1].split(" ");
    expect(packages).toEqual(expect.arrayContaining(["xfsprogs", "btrfs-progs", "strace"]));
    expect(installedByCi).toEqual(expect.arrayContaining(packages));
  }
  expect([asRoot, asUser].map(({ lastLine }) => lastLine.endsWith("run them as root"))).toEqual([false, true]);
});
