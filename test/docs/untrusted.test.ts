// The claims of docs/untrusted.md and docs/troubleshooting.md that no other test covers.
import { expect, test } from "bun:test";
import { Box } from "../support/box";
import { recipe } from "../support/recipes";
import { slow } from "../support/slow";

test(slow("each example report is what its command gives"), async () => {
  const box = Box.withJava();
  const lines = recipe("untrusted", '{"status":3').trim().split("\n");
  const verdict = ({ status, limit, limitsReached, error }) => ({ status, limit, limitsReached, error });
  for (let at = 0; at < lines.length; at += 2) {
    const report = box.host(`jbox-run --untrusted --report report ${lines[at]} >/dev/null 2>&1 || :; cat report`);
    expect([lines[at], verdict(JSON.parse(report))]).toEqual([lines[at], verdict(JSON.parse(lines[at + 1]))]);
    expect(Object.keys(JSON.parse(report))).toEqual(Object.keys(JSON.parse(lines[at + 1])));
  }
});

test("a file that is bound alone cannot be replaced by a rename, and one in a mounted directory can", async () => {
  const box = new Box("mkdir d; touch d/conf");
  const save = (flag) => box.jboxRun([flag, "image", "sh", "-c", "echo >/d/new; mv /d/new /d/conf"]);
  expect((await save("--rw-bind=d/conf:/d/conf")).stderr).toContain("Device or resource busy");
  expect((await save("--rw-bind=d:/d")).status).toBe(0);
});
