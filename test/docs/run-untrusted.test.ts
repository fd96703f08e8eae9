// examples/run-untrusted keeps its options and its statuses. test/run has the tests of what it asks of jbox-run.
import { describe, expect, test } from "bun:test";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { PROJECT } from "../../tools/project";
import { has } from "../support/needs";
import { jobBox } from "../support/recipes";

const JOB = ["java", "-jar", "/app/job.jar"];
const SCRIPT = "examples/run-untrusted";

function scriptBox(modes = "", script = "", path = SCRIPT) {
  const box = jobBox(modes, script);
  cpSync(join(PROJECT, path), box.path("bin/run-untrusted"));
  box.env.PATH = `${box.path("bin")}:${box.env.PATH}`;
  box.untrusted = (command, options = []) =>
    box.start(["run-untrusted", ...options, "image", "app", ...command]).result;
  box.script = (text, options) => box.untrusted(["bash", "-c", text], options);
  return box;
}

// Users have copies of the last release's script.
describe.each([SCRIPT, "test/support/run-untrusted-52c3ce4"])("%s", (path) => {
  const scriptTest = test.if(path === SCRIPT || has("ip"));

  scriptTest("DIR is read-only at /app, whatever its name, and there is no network but a loopback", async () => {
    const box = scriptBox("loopback script", "touch /app/new /rw-data/new; readlink /proc/self/ns/net; pwd", path);
    box.host("mv app -- '-a:b\\'");
    const result = await box.start(["run-untrusted", "--", "image", "-a:b\\", ...JOB]).result;
    expect(result.stdout).not.toContain(box.host("readlink /proc/self/ns/net"));
    expect(result).toEqual({
      status: 0,
      stdout: expect.stringMatching(/^loopback is up\nnet:.*\n\/\n$/),
      stderr: expect.stringMatching(/^touch: .*Read-only file system\n$/),
    });
  });

  scriptTest.each([
    [[], "exit 7", 7, /^$/],
    [[], "java -cp /app Probe crash", 134, /^(?!.*limit)/],
    [["--time", "1"], "sleep 300", 124, /reached the limit --time 1\n$/],
    [["--disk=1"], "cat /dev/zero", 153, /reached the limit --disk 1/],
    [["--disk=1"], "cat /dev/zero >/f; exit 3", 3, /No space left.*reached the limit --disk 1/s],
    [["--processes=3"], "exec sh -c 'for n in 1 2 3 4 5 6 7 8 9 10 11 12; do sleep 300 & done'", 2, /fork/],
    [["--out=app"], "true", 125, /new or an empty/],
  ])("with %j, %j gives %d", async (options, script, status, stderr) => {
    expect(await scriptBox("", "", path).script(script, options)).toMatchObject({
      status,
      stderr: expect.stringMatching(stderr),
    });
  });

  scriptTest("input, output and --out work", () => {
    const line = "echo in | run-untrusted --out 'my out' image app sh -c 'cat; echo kept >/out/f'; cat 'my out/f'";
    expect(scriptBox("", "", path).host(line)).toBe("in\nkept\n");
  });
});

test("memory is limited, with room for a JVM's threads on a host with many CPUs", async () => {
  const box = scriptBox("threads");
  const allocate = (size) => `dd if=/dev/zero of=/dev/null bs=${size} count=1 iflag=count_bytes status=none`;
  expect((await box.script(allocate("6G"))).stderr).toContain("memory exhausted");
  expect((await box.script(allocate("1G"))).status).toBe(0);
  expect((await box.script(allocate("1G"), ["--memory=900"])).stderr).toContain("memory exhausted");
  expect((await box.untrusted("java -Xmx256m -cp /app Hello".split(" "), ["--memory=2500"])).status).toBe(0);
  // With this variable, glibc makes as many arenas as it would for 64 CPUs.
  expect(await box.untrusted(["env", "MALLOC_ARENA_TEST=512", ...JOB])).toMatchObject({
    status: 0,
    stdout: "started\n",
  });
});

test("a lower hard limit of the caller's applies", () => {
  const line = "ulimit -v 3000000 -n 50; run-untrusted image app sh -c 'ulimit -Sv; ulimit -Hv'";
  expect(scriptBox().host(line)).toBe("3000000\n3000000\n");
});

test.each(["ulimit -v 190000; run-untrusted", "run-untrusted --memory 199"])(
  "%j leaves jbox-run too little address space, and does not give a program's status",
  (line) => expect(scriptBox().host(`${line} image app true 2>&1 || echo $?`)).toMatch(/needs 200 MB.*\n125\n$/),
);

test("a JVM with large stacks starts under the limit that the usage gives", async () => {
  const box = scriptBox();
  const [, memory] = /With -Xss64m, raise the limit to (\d+)/.exec(box.host("run-untrusted --help"));
  expect((await box.untrusted("java -Xss64m -cp /app Hello".split(" "), ["--memory", memory])).stdout).toBe(
    "Hello from the sandbox\n",
  );
});

test("bad input is refused with its cause, and jbox's own errors come through", async () => {
  const box = scriptBox();
  for (const [options, text] of [
    [["--time", "0"], "--time needs a whole number"],
    [["--disk=1G"], "--disk needs a whole number"],
    [["--net\x1b"], "unknown option $'--net\\E'"],
  ]) {
    expect(await box.untrusted(["true"], options)).toMatchObject({
      status: 125,
      stderr: expect.stringContaining(text),
    });
  }
  expect((await box.untrusted([])).stderr).toContain("name an image, a directory and a command");
  expect(box.host("PATH=/nonexistent bin/run-untrusted a b c 2>&1 || echo $?")).toMatch(
    /jbox-run is not on PATH.*\n125\n$/,
  );
  box.host("mv app gone");
  expect(await box.untrusted(["true"])).toFail(82);
  expect(box.host("run-untrusted --help")).toContain("--processes COUNT");
});
