// examples/run-untrusted, with programs that misbehave in each way that it promises to contain.
import { expect, test } from "bun:test";
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PROJECT } from "../../tools/project";
import { run } from "../../tools/shell";
import { jdkTool } from "../../tools/workspace/jdk";
import { giveToUser } from "../../tools/workspace/user";
import { probeOnHost, probeTest } from "../support/probes";
import { descendants, statusField, until } from "../support/process";
import { jobBox, recipe } from "../support/recipes";

const JOB = ["java", "-jar", "/app/job.jar"];

function scriptBox(modes = "", script = "") {
  const box = jobBox(modes, script);
  cpSync(join(PROJECT, "examples/run-untrusted"), box.path("bin/run-untrusted"));
  box.host("mkdir 'tmp:\\'");
  box.env = { ...box.env, PATH: `${box.path("bin")}:${box.env.PATH}`, TMPDIR: box.path("tmp:\\") };
  box.leftovers = () => box.host('ls -A "$TMPDIR"');
  box.begin = (command, options = []) => box.start(["run-untrusted", ...options, "image", "app", ...command]);
  box.untrusted = async (command, options) => {
    const result = await box.begin(command, options).result;
    expect(box.leftovers()).toBe("");
    return result;
  };
  box.script = (text, options) => box.untrusted(["bash", "-c", text], options);
  return box;
}

const programOf = (pid, name) =>
  until(`${name} runs`, () => descendants(pid).find((each) => statusField(each, "Name") === name));

test("it acts like the command itself, on a terminal too", async () => {
  const box = scriptBox();
  const line = `printf 'a\\0b' | run-untrusted image app sh -c 'od -An -c; echo "$0" >&2; exit 7' 'x y'`;
  expect(await box.start(["sh", "-c", line]).result).toEqual({ status: 7, stdout: "   a  \\0   b\n", stderr: "x y\n" });
  expect(box.host("script -qec 'run-untrusted image app echo out' /dev/null")).toBe("out\r\n");
  expect(box.leftovers()).toBe("");
});

test("an input that never ends, or that is never read, holds nothing up", () => {
  const box = scriptBox();
  expect(
    box.host("mkfifo open; run-untrusted image app echo done <>open; yes | run-untrusted image app head -n 1"),
  ).toBe("done\ny\n");
});

test("a program may open /dev/stdin after the input has ended", () => {
  expect(scriptBox().host("echo input | run-untrusted image app sh -c 'sleep 0.5; cat /dev/stdin'")).toBe("input\n");
});

test("DIR is read-only, whatever its name, the locale is UTF-8, and there is no network", async () => {
  const box = scriptBox("variables loopback script", "touch /app/new");
  box.host("mv app -- '-a:b\\'");
  expect(await box.start(["run-untrusted", "--", "image", "-a:b\\", ...JOB]).result).toEqual({
    status: 0,
    stdout: expect.stringMatching(/ UTF-8\nloopback is down\n$/),
    stderr: expect.stringMatching(/^touch: .*Read-only file system\n$/),
  });
});

test("a JVM that loops gives 124 with its output so far, and one that crashes gives 134", async () => {
  expect(await scriptBox("console spin").untrusted(JOB, ["--time=3"])).toEqual({
    status: 124,
    stdout: "console: false\n",
    stderr: "",
  });
  expect(await scriptBox("crash").untrusted(JOB)).toMatchObject({ status: 134, stderr: "" });
});

probeTest("the time limit ends a program that ignores TERM and has cleared its parent-death signal", async () => {
  const box = scriptBox();
  box.host(`cp ${probeOnHost()} app/probe`);
  const { pid, result } = box.begin("/app/probe 15 disown ignore ready idle".split(" "), ["--time", "2"]);
  const program = await programOf(pid, "probe");
  expect(await result).toEqual({ status: 124, stdout: "ready\n", stderr: "" });
  await until("the program has gone", () => !statusField(program, "State"));
});

test.each([
  [[], 200],
  [["--processes", "30"], 30],
])("with %j, a program that forks stops short of %d processes", async (options, most) => {
  const script = "i=0; while [ $i -lt 300 ]; do sleep 300 & i=$((i + 1)); echo $i; done";
  const { stdout, stderr } = await scriptBox().untrusted(["sh", "-c", script], options);
  expect(stderr).toMatch(/fork/);
  expect(Number(stdout.trim().split("\n").at(-1))).toBeWithin(most - 10, most);
});

test("memory is limited, with room for a JVM's threads on a host with many processors", async () => {
  const box = scriptBox("threads");
  const allocate = (size) => `dd if=/dev/zero of=/dev/null bs=${size} count=1 iflag=count_bytes status=none`;
  expect((await box.script(allocate("6G"))).stderr).toContain("memory exhausted");
  expect((await box.script(allocate("1G"))).status).toBe(0);
  expect((await box.script(allocate("1G"), ["--memory=900"])).stderr).toContain("memory exhausted");
  expect((await box.untrusted("java -Xmx256m -cp /app Hello".split(" "), ["--memory=2500"])).status).toBe(0);
  // With this variable, glibc makes as many arenas as it would for 64 processors.
  expect(await box.untrusted(["env", "MALLOC_ARENA_TEST=512", ...JOB])).toMatchObject({
    status: 0,
    stdout: "started\n",
  });
});

test("the disk fills up, with bytes or with files, and the program cannot mount another", async () => {
  const box = scriptBox();
  const fill =
    "for f in /tmp/a /rw-data/b; do head -c 60000000 /dev/zero >$f; done; s=$(stat -c %s /rw-data/b); rm /tmp/a";
  expect(Number((await box.script(`${fill}; echo $s`)).stdout)).toBeWithin(39e6, 40.1e6);
  const files = await box.script("for ((n = 0; n < 9999; n++)); do : >/tmp/$n || break; done; echo $n", ["--disk=1"]);
  expect(Number(files.stdout)).toBeWithin(100, 1000);
  expect((await box.script("unshare -rm true")).stderr).toContain("No space left");
});

test.each([
  ["floods its logs", "cat /dev/zero & cat /dev/zero >&2; wait"],
  [
    "makes them huge, with holes",
    "for f in /rw-data/logs/*; do dd if=/dev/null of=$f bs=1G seek=900 status=none; done",
  ],
  [
    "makes each nearly as large as the limit",
    "for f in /rw-data/logs/*; do dd if=/dev/null of=$f bs=1 seek=1900000; done",
  ],
])("a program that %s gets no more output than the disk's size", async (_, script) => {
  const { stdout, stderr } = await scriptBox().script(script, ["--disk=2"]);
  expect(stdout.length + stderr.length).toBeWithin(1.8e6, 2e6 + 1);
});

test.each([
  ["a link in a log's place", "ln -sf $0/secret/stdout.log logs"],
  ["a FIFO in a log's place", "rm logs/*; mkfifo logs/std{out,err}.log"],
  ["a link in the directory's place", "mv logs old; ln -s $0/secret logs"],
  ["no logs", "rm -r logs"],
  ["closed logs", "chmod 0 logs/* logs ."],
])("a program that leaves %s gets its own output", async (_, script) => {
  const box = scriptBox();
  box.host("mkdir secret; echo answers | tee secret/std{out,err}.log");
  const result = await box.script(`echo mine; cd /rw-data; ${script.replace("$0", box.dir)}; echo too >&2`);
  expect(result).toEqual({ status: 0, stdout: "mine\n", stderr: "too\n" });
});

test.each(["INT", "TERM", "HUP"])("%s to the process group ends the program and a calling loop", async (name) => {
  const box = scriptBox();
  const loop = `for n in 1 2; do run-untrusted --time 900 image app sh -c 'trap "" INT TERM HUP; exec sleep 900'; echo next; done`;
  const { pid, child, result } = box.start(["bash", "-c", loop]);
  const program = await programOf(pid, "sleep");
  process.kill(-pid, `SIG${name}`);
  expect(await result).toMatchObject({ stdout: "", stderr: "" });
  expect(child.signalCode).toBe(`SIG${name}`);
  await until("the program has gone", () => !statusField(program, "State"));
  expect(box.leftovers()).toBe("");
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
    /jbox is not on the path.*\n125\n$/,
  );
  box.host("mv app gone");
  expect(await box.untrusted(["true"])).toFail(82);
  expect(box.host("run-untrusted --help")).toContain("--processes COUNT");
});

test("the docs' loop grades a directory of jars", () => {
  const box = scriptBox();
  box.host("mkdir jars; echo 21 >input.txt; echo 42 >expected.txt");
  const answers = {
    right: "System.out.println(2 * new java.util.Scanner(System.in).nextInt());",
    wrong: "System.out.println(41);",
    "cheat s": `new ProcessBuilder("ln", "-sf", "${box.path("expected.txt")}", "/rw-data/logs/stdout.log").start().waitFor();`,
    throws: "throw new Error();",
  };
  for (const [name, body] of Object.entries(answers)) {
    writeFileSync(
      box.path("Main.java"),
      `class Main { public static void main(String[] a) throws Exception { ${body} } }`,
    );
    run([jdkTool("javac"), "Main.java"], { cwd: box.dir });
    run([jdkTool("jar"), "cfe", `jars/${name}.jar`, "Main", "Main.class"], { cwd: box.dir });
  }
  giveToUser(box.dir);
  expect(box.host(`set +e; ${recipe("guide", "expected.txt")}`)).toBe(
    "cheat s: wrong\nright: passed\nthrows: status 1\nwrong: wrong\n",
  );
});
