// examples/run-untrusted, with programs that misbehave in each way that it promises to contain.
import { expect, test } from "bun:test";
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PROJECT } from "../../tools/project";
import { run } from "../../tools/shell";
import { jdkTool } from "../../tools/workspace/jdk";
import { giveToUser } from "../../tools/workspace/user";
import { testWith } from "../support/needs";
import { probeOnHost, probeTest } from "../support/probes";
import { descendants, procFile, statusField, until } from "../support/process";
import { jobBox, recipe } from "../support/recipes";
import { openTerminal } from "../support/terminal";

const JOB = ["java", "-jar", "/app/job.jar"];

const reached = (limit) => `run-untrusted: the program reached the limit --${limit}\n`;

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

test("an input that never ends, or that is never read, does not block the script", () => {
  const box = scriptBox();
  expect(
    box.host("mkfifo open; run-untrusted image app echo done <>open; yes | run-untrusted image app head -n 1"),
  ).toBe("done\ny\n");
});

test("a program may open /dev/stdin after the input has ended", () => {
  expect(scriptBox().host("echo input | run-untrusted image app sh -c 'sleep 0.5; cat /dev/stdin'")).toBe("input\n");
});

testWith("ip")(
  "DIR is read-only, whatever its name, the locale is UTF-8, and there is no network but its own loopback",
  async () => {
    const box = scriptBox("variables loopback script", "touch /app/new; readlink /proc/1/ns/net /proc/1/cwd");
    box.host("mv app -- '-a:b\\'");
    const result = await box.start(["run-untrusted", "--", "image", "-a:b\\", ...JOB]).result;
    expect(result.stdout).not.toContain(box.host("readlink /proc/self/ns/net"));
    expect(result).toEqual({
      status: 0,
      stdout: expect.stringMatching(/ UTF-8\nloopback is up\nnet:.*\n\/\n$/),
      stderr: expect.stringMatching(/^touch: .*Read-only file system\n$/),
    });
  },
);

test("a JVM that loops gives 124 with its output so far, and one that crashes gives 134", async () => {
  expect(await scriptBox("console spin").untrusted(JOB, ["--time=3"])).toEqual({
    status: 124,
    stdout: "console: false\n",
    stderr: reached("time 3"),
  });
  expect(await scriptBox("crash").untrusted(JOB)).toMatchObject({ status: 134, stderr: "" });
});

probeTest("the time limit ends a program that ignores SIGTERM and has cleared its parent-death signal", async () => {
  const box = scriptBox();
  box.host(`cp ${probeOnHost()} app/probe`);
  const { pid, result } = box.begin("/app/probe 15 disown ignore ready idle".split(" "), ["--time", "2"]);
  const program = await programOf(pid, "probe");
  expect(await result).toEqual({ status: 124, stdout: "ready\n", stderr: reached("time 2") });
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
  ["both streams", "cat /dev/zero & cat /dev/zero >&2; wait"],
  ["standard error", 'trap "" PIPE; while :; do cat /dev/zero >&2; done'],
  ["standard output", 'echo early >&2; trap "" PIPE; while :; do cat /dev/zero 2>/dev/null; done'],
])("a program that floods %s gets no more output than the disk's size, and is ended", async (_, script) => {
  const { status, stdout, stderr } = await scriptBox().script(script, ["--disk=2", "--time=900"]);
  expect(stdout.length + stderr.length).toBeWithin(1.8e6, 2e6 + 1);
  expect([status, stderr.endsWith(reached("disk 2")), stderr.startsWith("early")]).toEqual([
    153,
    true,
    script.includes("early"),
  ]);
});

test("a program that fills the disk with files keeps its status and its error message", async () => {
  const result = await scriptBox().script("cat /dev/zero >/tmp/f; echo more >&2; exit 3", ["--disk=1"]);
  expect(result).toEqual({
    status: 3,
    stdout: "",
    stderr: expect.stringMatching(`No space left.*\nmore\n${reached("disk 1")}$`),
  });
});

test.each([
  ["a symlink in a log's place", "ln -sf $0/secret/stdout.log logs"],
  ["a FIFO in a log's place", "mkfifo logs/std{out,err}.log"],
  ["a symlink in the directory's place", "mv logs old; ln -s $0/secret logs"],
  ["no logs", "rm -r logs"],
  ["a log directory without permissions", "chmod 0 logs ."],
])("a program that leaves %s gets its own output", async (_, script) => {
  const box = scriptBox();
  box.host("mkdir secret; echo answers | tee secret/std{out,err}.log");
  const result = await box.script(`echo mine; cd /rw-data; mkdir logs; ${script.replace("$0", box.dir)}; echo too >&2`);
  expect(result).toEqual({ status: 0, stdout: "mine\n", stderr: "too\n" });
});

test.each(["%s <names", "cat names | %s"])(
  "fed by %j, a loop runs for each line, and a program can take one",
  (form) => {
    const box = scriptBox();
    const fed = (loop) => box.host(`printf '%s\\n' a b c >names; ${form.replace("%s", () => loop)}`);
    expect(fed("while read name; do run-untrusted image app echo $name; done")).toBe("a\nb\nc\n");
    expect(fed("{ read first; run-untrusted image app sh -c 'read x; echo got $x'; cat; }")).toBe("got b\nc\n");
  },
);

test("the program gets only pipes, so it can change neither a file nor the terminal", () => {
  const box = scriptBox();
  const look = "stat -Lc %F /proc/1/fd/[012]";
  expect(
    box.host(`echo input >in; run-untrusted image app sh -c '${look}; echo x >/dev/stdin' <in >out 2>err; cat in out`),
  ).toBe("input\nfifo\nfifo\nfifo\n");
  expect(box.host(`script -qec "run-untrusted image app sh -c '${look}'" /dev/null`)).toBe("fifo\r\n".repeat(3));
});

test("a closed input loses no output, output that cannot be written is a failure, and a reader may leave", async () => {
  const box = scriptBox();
  expect(box.host("run-untrusted image app sh -c 'cat; echo out' <&-")).toBe("out\n");
  const full = await box.start(["sh", "-c", "run-untrusted image app echo out >/dev/full"]).result;
  expect(full).toMatchObject({ status: 125, stderr: expect.stringContaining("cannot write the program's output") });
  expect(box.host("run-untrusted image app sh -c 'yes; true' 2>err | head -n 1; cat err")).toBe("y\n");
});

test("a referee can talk to the program over pipes", () => {
  const script = `coproc run-untrusted image app sh -c 'while read n; do echo $((n * 2)); done'
    for n in 1 21; do echo $n >&"\${COPROC[1]}"; read answer <&"\${COPROC[0]}"; echo $answer; done`;
  expect(scriptBox().host(script)).toBe("2\n42\n");
});

test("on a terminal, it reads what is typed, and it runs in the background too", async () => {
  const terminal = openTerminal(scriptBox());
  terminal.type("run-untrusted image app sh -c 'echo started$?; read x; echo got $x'\n");
  await terminal.shown(/started0/);
  terminal.type("typed\n");
  await terminal.shown(/got typed\r/);
  await until("the script has ended", () =>
    descendants(terminal.pid).every((pid) => statusField(pid, "Name") !== "cat"),
  );
  terminal.type("run-untrusted image app sh -c 'sleep 0.3; exit 7' & wait $!; echo status=$?\n");
  expect((await terminal.shown(/status=(\d+)\r/))[1]).toBe("7");
});

test("Ctrl-Z stops the program, and the time limit still ends it", async () => {
  const terminal = openTerminal(scriptBox());
  terminal.type("run-untrusted --time 3 image app dd if=/dev/zero of=/dev/null\n");
  const program = await programOf(terminal.pid, "dd");
  terminal.type("\x1a");
  await until("the program has stopped", () => statusField(program, "State") === "T");
  await until("the program has gone", () => !statusField(program, "State"));
  // On one line, because the script would take a later line as the program's input.
  terminal.type("fg; echo status=$?\n");
  await terminal.shown(/reached the limit --time 3\r\nstatus=124\r/);
});

test("SIGINT in the first moments is never lost, and leaves nothing", async () => {
  const box = scriptBox();
  for (let delay = 0; delay < 60; delay += 2) {
    const { pid, result } = box.begin(["sleep", "900"], ["--time=900"]);
    await Bun.sleep(delay);
    process.kill(-pid, "SIGINT");
    const { status, stderr } = await result;
    expect([delay, status, stderr, box.leftovers()]).toEqual([delay, 130, "", ""]);
  }
});

// bash loses a signal, or spins, where it changes its handlers or its mask.
testWith("strace").each(["rt_sigaction", "rt_sigprocmask"])("SIGINT at any %s of the start ends it", async (call) => {
  const box = scriptBox();
  const traced = (option) =>
    box.start(["strace", "-o", "trace", "-e", option, ..."run-untrusted image app true".split(" ")]).result;
  await traced(`${call},openat`);
  const [start] = box.read("trace").split("/proc/uptime");
  const count = start.split(`${call}(`).length - 1;
  expect(count).toBeGreaterThan(20);
  for (let n = 1; n <= count; n++)
    expect([n, (await traced(`inject=${call}:signal=INT:when=${n}`)).status]).toEqual([n, 130]);
});

testWith("strace")("SIGTERM just after unshare has forked does not leave the program running", async () => {
  const box = scriptBox();
  // strace holds the child before it asks for the parent-death signal.
  const paused = `exec strace -Df -o /dev/null -e trace=prctl -e inject=prctl:delay_enter=2s:when=1 ${Bun.which("unshare")} "$@"`;
  const shim = `#!/bin/sh\n[ "$1" = --pid ] && ${paused}\nexec ${Bun.which("unshare")} "$@"\n`;
  writeFileSync(box.path("bin/unshare"), shim, { mode: 0o755 });
  const { pid, result } = box.begin(["echo", "started"], ["--time=900"]);
  const isInit = (each) => /^NSpid:.*\t1$/m.test(procFile(each, "status"));
  await until("unshare has forked", () => descendants(pid).some(isInit));
  process.kill(pid, "SIGTERM");
  expect(await result).toMatchObject({ status: 143, stdout: "" });
});

test("--out copies regular files and directories, and no more bytes than the disk's size", async () => {
  const box = scriptBox();
  const script = `cd /out; mkdir -p a/b; echo report >$'a/b/odd \\n'; ln -s /etc/passwd link; mkfifo fifo; cp /bin/true suid
    chmod 4755 suid; chmod 0 a/b/* a/b; truncate -s 1T sparse; head -c 700000 /dev/zero >big; for n in 1 2 3 4; do ln big big$n; done`;
  expect(await box.script(script, ["--disk=2", "--out", "my out"])).toEqual({
    status: 0,
    stdout: "",
    stderr: reached("disk 2"),
  });
  expect(
    box.host("cd 'my out'; cat a/b/*; find ! -type f ! -type d -o -perm /6000; ls big* | wc -l; ls -I 'big*'"),
  ).toBe("report\n2\na\nsuid\n");
  expect(await box.untrusted(["true"], ["--out=my out"])).toMatchObject({
    status: 125,
    stderr: expect.stringContaining("new or an empty"),
  });
});

test("a JVM with large stacks starts under the limit that the usage gives", async () => {
  const box = scriptBox();
  const [, memory] = /With -Xss64m, raise the limit to (\d+)/.exec(box.host("run-untrusted --help"));
  expect((await box.untrusted("java -Xss64m -cp /app Hello".split(" "), ["--memory", memory])).stdout).toBe(
    "Hello from the sandbox\n",
  );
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
    /jbox-run is not on PATH.*\n125\n$/,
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
