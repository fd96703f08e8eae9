// The recipe for cron. The units are in test/guest.
import { expect, test } from "bun:test";
import { jobBox, recipe } from "../support/recipes";

test.each([
  ["variables", "", 0, ""],
  ["crash", "", 134, "hs_err_pid1.log"],
  ["script", "echo dump >/java_pid1.hprof", 0, "java_pid1.hprof"],
])("after the job %j %j with status %d, cron's recipe keeps %j", async (modes, script, status, kept) => {
  const box = jobBox(modes, script);
  box.host("mkdir tmp");
  const result = await box.start(["env", `TMPDIR=${box.path("tmp")}`, "sh", "-c", recipe("guide", "kept $sandbox")])
    .result;
  expect(result.status).toBe(status);
  if (kept) expect(box.host(`ls ${/^kept (.*)$/m.exec(result.stderr)[1]}/upper`)).toContain(kept);
  else expect([result.stderr, box.host("ls tmp")]).toEqual(["", ""]);
});
