// jbox-run's limits and --no-network, each alone and under --untrusted.

import { expect, test } from "bun:test";
import { afterMounting, afterRootMounting, Box, calledBy, refusing } from "../support/box";
import { limitBox, programOf, reached } from "../support/limits";
import { testWith } from "../support/needs";
import { PROBE, probeOnHost, probeTest, withProbes } from "../support/probes";
import { statusField, until } from "../support/process";
import { onRhel8, rhel8Test } from "../support/rhel8";
import { slow } from "../support/slow";
import { openTerminal } from "../support/terminal";
import { tmpfsHasXattrs } from "../support/tmpfs";

const SPIN = "while :; do :; done";
/** Uses this many hundredths of a second of CPU time. */
const spinFor = (ticks) => `until read -ra s </proc/self/stat; ((s[13] + s[14] >= ${ticks})); do :; done`;
/** A child uses 0.3 s of CPU time and executes the command. Once that writes, SIGTERM ends the first process. */
const leaveRunning = (command) =>
  `(${spinFor(30)}; exec ${command}) |
    { head -c 1 >/dev/null; kill $$; exec sleep 300; }`;
const APP = "--ro-volume=app:/app";
const hold = (megabytes) => `dd if=/dev/zero bs=${megabytes}M count=1 status=none | sleep 300`;
/** For a test that is not about time, on a busy machine. */
const UNTRUSTED = "--untrusted --time=900";

probeTest.each(["--no-network", UNTRUSTED])(
  "with %s, the host's sockets and IPC are out of reach, and loopback works",
  async (flag) => {
    const script = `${PROBE} use socket shm; java -cp /app Probe loopback own-address 2>/dev/null; getent hosts db.test || cat /etc/resolv.conf`;
    const host = {
      via: [
        ...afterMounting("echo 127.0.0.9 db.test >hosts; mount --bind hosts /etc/hosts").via,
        probeOnHost(),
        "hold",
      ],
    };
    const [box, flags] = [limitBox(), `${APP} ${withProbes()} --env-var=HELD`];
    expect((await box.limited(flags, script, host)).stdout).toMatch(/^socket 0\nshm 0\n.*db.test\n$/s);
    expect((await box.limited(`${flag} ${flags}`, script, host)).stdout).toBe(
      "socket 111\nshm 22\nloopback is up\n127.0.0.1\n",
    );
  },
);

test("--time ends a program that ignores signals, with 124, and tells a sleep from a loop", async () => {
  const box = limitBox();
  const sleep = await box.limited("--time=0.5", "trap '' TERM; echo so far; sleep 300");
  expect(sleep).toMatchObject({
    status: 124,
    signal: 9,
    limit: "time",
    stdout: "so far\n",
    stderr: reached("time 0.5"),
    error: null,
  });
  expect(sleep.wallSeconds).toBeGreaterThanOrEqual(0.5);
  expect(sleep.cpuSeconds).toBeLessThan(0.1);
  expect(await box.limited("--time=900", "exit 124")).toMatchObject({
    status: 124,
    signal: null,
    limit: null,
    stderr: "",
  });
});

test.each([
  ["one process", SPIN],
  ["several at once", `for n in 1 2 3; do (${SPIN}) & done; wait`],
  ["short-lived children", `for n in {1..30}; do (${spinFor(10)}); done`],
  ["orphans", `for n in {1..30}; do ( (${spinFor(10)}) & ) | read; done`],
])("--cpu-time adds up %s", async (_, script) => {
  const result = await limitBox().limited("--cpu-time=.4", script);
  expect(result).toMatchObject({ status: 124, signal: 9, limit: "cpu-time", stderr: reached("cpu-time .4") });
  expect(result.cpuSeconds).toBeGreaterThan(0.4);
});

test("the reported CPU time agrees with the kernel's own count, also for a process that is left running", async () => {
  const { cpuSeconds, signal } = await limitBox().limited("", leaveRunning("cat /dev/zero"));
  expect([cpuSeconds, signal]).toEqual([expect.closeTo(0.33, 1), 15]);
});

// The kernel discards the CPU time of a process that is still freeing its memory when PID 1 exits.
test("the reported CPU time includes a process that is slow to die", async () => {
  const { cpuSeconds } = await limitBox().limited("", leaveRunning("dd if=/dev/zero bs=500M count=1"));
  expect(cpuSeconds).toBeGreaterThan(0.3);
});

test("--memory adds up all processes", async () => {
  const box = limitBox();
  const result = await box.limited("--memory=100m", `${hold(60)} & ${hold(60)}`);
  expect(result).toMatchObject({ status: 137, limit: "memory", stderr: reached("memory 100m") });
  expect(result.peakMemoryBytes).toBeGreaterThan(100 << 20);
  const within = await box.limited("--memory=100m", "dd if=/dev/zero of=/dev/null bs=60M count=1 status=none");
  expect(within).toMatchObject({ status: 0, limit: null });
  expect(within.peakMemoryBytes).toBeWithin(59 << 20, 70 << 20);
});

test("a small --memory is enforced if it has a unit", async () => {
  expect(await limitBox().limited("--memory=20k", "sleep 300")).toMatchObject({ status: 137, limit: "memory" });
});

probeTest("--memory sees a process whose first thread has exited", async () => {
  expect((await limitBox().limited(`--memory=100m ${withProbes()}`, `exec ${PROBE} 0 hog-in-thread`)).limit).toBe(
    "memory",
  );
});

test(slow("a JVM without -Xmx learns the limit, and may start other programs"), async () => {
  const source = `class Churn { public static void main(String[] a) throws Exception { var live = new byte[400][];
    for (int n = 0; n < 30000; n++) live[n % 400] = new byte[100_000];
    for (int n = 0; n < 150; n++) new ProcessBuilder("true").start().waitFor(); System.out.println(System.getProperty("mine")); } }`;
  const box = limitBox(
    `mkdir job; echo '${source}' >job/Churn.java; jbox-run --rw-volume job image javac job/Churn.java`,
  );
  const result = await box.limited(
    "--memory=256m --ro-volume=job --env-var=JAVA_TOOL_OPTIONS=-Dmine=kept",
    "java -cp job Churn",
  );
  expect(result).toMatchObject({ status: 0, stdout: "kept\n", limit: null });
});

test("--disk bounds the bytes and the files in the overlay and in /out, but not those in a volume", async () => {
  const box = limitBox("mkdir v");
  const fill =
    "for f in /v/a /tmp/a /out/b; do head -c 1500000 /dev/zero >$f; done; stat -c %s /v/a /tmp/a /out/b; exit 3";
  const result = await box.limited("--disk=2m --out=out --rw-volume=v:/v", fill);
  expect(result).toMatchObject({
    status: 3,
    limit: "disk",
    stderr: expect.stringMatching(`No space left.*\n${reached("disk 2m")}$`),
  });
  expect(result.stdout).toMatch(/^1500000\n1500000\n(59|60)\d{4}\n$/);
  for (const place of ["/tmp", "/dev/shm"]) {
    const { stdout } = await box.limited(
      "--disk=1m",
      `for ((n = 0; n < 9999; n++)); do : >${place}/$n || break; done; echo $n`,
    );
    expect(Number(stdout)).toBeWithin(1000, 1040);
  }
});

probeTest.each(["/tmp", "/dev/shm"])("xattrs in %s are bounded by --disk", async (directory) => {
  const box = limitBox();
  const fill = async (flags) =>
    Number.parseInt((await box.limited(`${flags} ${withProbes()}`, `cd ${directory}; ${PROBE} 0 xattrs`)).stdout, 10);
  // With room, the probe's 120 MB fit, unless this kernel's tmpfs has no user xattrs.
  const withRoom = await fill("--disk=200m");
  expect(withRoom).toBe(tmpfsHasXattrs() ? 120 : 0);
  expect(await fill("--disk=10m")).toBeWithin(Math.min(withRoom, 5), 12);
});

test.each([
  ["--processes=1", 0],
  ["--processes=30", 29],
  [UNTRUSTED, 199],
])("with %s, a shell can start %d more", async (flags, count) => {
  const box = limitBox();
  const script = "i=0; echo 0; while [ $i -lt 300 ]; do sleep 300 & i=$((i + 1)); echo $i; done";
  const { stdout, stderr } = await box.finish(box.begin(flags, ["sh", "-c", script]));
  expect([stdout.trim().split("\n").at(-1), stderr]).toEqual([`${count}`, expect.stringContaining("fork")]);
  if (count > 0) expect(stderr).toEndWith(reached(`processes ${count + 1}`));
});

testWith("root")("root, whom the kernel exempts from that limit, is killed for exceeding it", async () => {
  const box = Box.ownedByRoot();
  const result = await box.jboxRun(
    ["--processes=5", "image", "bash", "-c", "for n in {1..9}; do sleep 300 & done; wait"],
    { user: [] },
  );
  expect(result).toMatchObject({ status: 137, stderr: expect.stringContaining(reached("processes 5")) });
});

test("--untrusted allows no nested user namespace and no core dump, and 0 lifts a default", async () => {
  const box = limitBox();
  const look = "unshare -rm true; ulimit -Hc; echo $JAVA_TOOL_OPTIONS; ulimit -Hu; stat -fc %T /";
  expect(await box.limited("--untrusted", look)).toMatchObject({
    stdout: expect.stringMatching(/^0\n-XX:ErgoHeapSizeLimit=\d+ .*\n\d+\n/),
    stderr: expect.stringContaining("No space left"),
  });
  const lifted = await box.limited(
    "--untrusted --time=0 --memory=0 --disk=0 --processes=0",
    `${look}; head -c 120000000 /dev/zero >/f`,
  );
  expect(lifted).toMatchObject({ status: 0, stdout: expect.stringContaining(`0\n\n${box.host("ulimit -Hu")}`) });
});

test("the limits work together with --keep-id, a bind and a variable", async () => {
  const flags = `${UNTRUSTED} --keep-id --ro-bind=file:/file --env-var=A=b --out=out --cpu-time=90`;
  const box = limitBox("echo mine >file");
  const result = await box.limited(flags, "cd; cat /file >copy; echo $A >>copy; cp copy /out; test $UID != 0");
  expect([result.status, result.stderr, box.read("out/copy")]).toEqual([0, "", "mine\nb\n"]);
});

test("a lower limit of the caller's stays, and few descriptors are enough", async () => {
  const result = await limitBox().limited(UNTRUSTED, "ulimit -Hu", {
    via: [...afterMounting("").via, "prlimit", "--nproc=50", "--nofile=50"],
  });
  expect([result.status, Number(result.stdout) <= 50]).toEqual([0, true]);
});

test.each([
  ["--no-network", 97, refusing({ call: "unshare", argument: 0, equals: 0x48000000, errno: "EPERM" })],
  ["--no-network", 97, afterMounting("echo 0 >/proc/sys/user/max_net_namespaces")],
  ["--no-network", 123, refusing({ call: "ioctl", argument: 1, equals: 0x8914, errno: "EPERM" })],
  ["--untrusted", 123, afterMounting("mount -t tmpfs tmpfs /proc/sys/user")],
  ["--disk=1m", 123, refusing({ call: "mount", argument: 3, equals: 6, errno: "EPERM" })],
  ["--memory=1g", 123, refusing({ call: "socketpair", errno: "EPERM" })],
  ["--processes=9", 123, refusing({ call: "prlimit64", argument: 1, equals: 6, errno: "EPERM" })],
])("where the host refuses a part of %s, the launch fails with %d", async (flag, status, host) => {
  const box = limitBox("mkdir v");
  const result = await box.limited(`${flag} --rw-volume=v:/v`, ": >/v/ran", host);
  expect(result).toFail(status);
  expect([box.has("v/ran"), result.error]).toEqual([false, expect.stringMatching(/^cannot /)]);
});

test.each([
  "--time=1s",
  "--time=-1",
  "--cpu-time=",
  "--memory=1.5g",
  "--memory=256",
  "--memory=1048575",
  "--disk=999999999999999g",
  "--processes=1k",
  "--untrusted --sandbox-dir=s",
])("%s is refused, and the report says so", async (flag) => {
  const result = await limitBox().limited(flag, "true");
  expect(result).toFail(66, result.error);
});

test("with too few descriptors, the hint names the limits", async () => {
  const [box, failures] = [new Box(), []];
  for (let count = 10; count < 30; count++) {
    const result = await box.jboxRun("--untrusted image true", calledBy(`ulimit -n ${count}; exec "$@"`));
    if (result.status !== 0) failures.push(result.stderr);
  }
  expect(failures).not.toBeEmpty();
  expect(failures.filter((text) => !text.includes("ulimit -a"))).toEqual([]);
});

test("where the sandbox gets no /proc of its own, only its own processes are measured", async () => {
  const host = afterMounting("mount --bind /dev/null /proc/uptime");
  const box = limitBox();
  expect(await box.limited("--memory=100m", "sleep 0.2", host)).toMatchObject({
    status: 0,
    stderr: expect.stringContaining("processes are visible"),
  });
  expect((await box.limited("--memory=100m", hold(120), host)).limit).toBe("memory");
});

testWith("root")("the limits and the report work where the host's /proc has hidepid", async () => {
  const [box, host] = [limitBox(), afterRootMounting("mount -t proc -o hidepid=2 proc /proc")];
  expect(await box.limited("", "exit 3", host)).toMatchObject({ status: 3, stderr: "" });
  expect((await box.limited("--memory=100m", hold(120), host)).limit).toBe("memory");
});

rhel8Test.each([
  [SPIN, "cpu-time"],
  [hold(120), "memory"],
  ["cat /dev/zero >/out/f", "disk"],
])("on RHEL 8, %j reaches the limit on %s", async (script, limit) => {
  const flags = `${UNTRUSTED} --cpu-time=1 --memory=100m --disk=1m --out=out --keep-id`;
  expect((await limitBox().limited(flags, script, onRhel8())).limit).toBe(limit);
});

test("without a report, and with no limit but --time, the launcher sleeps", async () => {
  const { stderr } = await new Box().jboxRun("--debug --no-network --time=99 image sleep 0.5");
  expect(
    stderr
      .split("programStarted")
      .at(-1)
      .match(/^poll\(/gm).length,
  ).toBeLessThan(12);
});

probeTest("the time limit ends a program that continues itself after Ctrl-Z", async () => {
  const box = limitBox();
  const terminal = openTerminal(box);
  terminal.type(`jbox-run --untrusted --time 3 --report report ${withProbes()} image ${PROBE} 0 wake ready idle\n`);
  await terminal.shown(/ready\r\n$/);
  const program = await programOf(terminal.pid, PROBE.split("/").at(-1));
  terminal.type("\x1a");
  await terminal.shown(/Stopped/);
  await until("the program has gone", () => !statusField(program, "State"));
  await terminal.shown(/reached the limit --time 3/);
  expect(JSON.parse(box.read("report")).limit).toBe("time");
});
