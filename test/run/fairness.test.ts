// Each limit with the innocent program that comes closest to it, and with guilty ones that look alike.
import { expect, test } from "bun:test";
import { isRecentHotSpot } from "../../src/run/options/jvm-version";
import { Box, refusing } from "../support/box";
import { limitBox, programOf, reached, withWorkload, workloadTest } from "../support/limits";
import { testWith } from "../support/needs";
import { statusField, until } from "../support/process";
import { rhel8Test, withCpus } from "../support/rhel8";
import { testSizes } from "../support/slow";

const MIB = 1 << 20;

workloadTest.each([
  ["a child of vfork", "private=40 vfork=300"],
  ["children of clone", "private=40 clone=3 sleep=300"],
  ["forks that only read", "private=40 fork=3 sleep=300"],
  ["forks that are not dumpable", "private=40 undumpable fork=3 sleep=300"],
  ["forks that come and go", "private=40 churn=200"],
  ["shared memory", "shared=40 fork=3 touch sleep=300"],
  ["a heap that is mapped three times", "thrice=40 sleep=300"],
  ["memory that is used twice in turn", "private=40 sleep=100 free private=40 sleep=100"],
])("--memory counts %s once", async (_, steps) => {
  const result = await limitBox().work("--memory=64m", steps);
  expect(result).toMatchObject({ status: 0, limit: null, limitsReached: [], stderr: "" });
  expect(result.peakMemoryBytes).toBeWithin(38 * MIB, 46 * MIB);
});

workloadTest.each([
  ["beside a child of vfork", "private=80 vfork=9000"],
  ["in forks that write", "private=40 fork=1 sleep=100 touch idle"],
  ["in forks that allocate", "fork=3 private=20 idle"],
  ["in forks that are not dumpable", "undumpable fork=3 private=20 idle"],
  ["in forks that each have a child of clone", "fork=1 private=40 clone=1 idle"],
  ["behind forks that come and go", "fork=1 sleep=300 private=40 churn=9000"],
  ["in shared memory", "shared=80 fork=1 idle"],
  ["in a memfd", "thrice=80 idle"],
  ["in the last moment", "sleep=100 private=100"],
])("no program hides memory %s", async (_, steps) => {
  const result = await limitBox().work("--memory=64m", steps);
  expect(result).toMatchObject({ status: 137, limit: "memory", limitsReached: ["memory"] });
});

workloadTest.each(["sleep=200", "sleep=0"])("a mapped file is not memory, with %s", async (last) => {
  // The kernel cannot drop the pages of a tmpfs.
  const box = limitBox("truncate -s 150m input");
  const result = await box.work("--memory=64m --ro-bind=input:/input", `file=/input ${last}`);
  const isOnDisk = box.host("stat -fc %T .") !== "tmpfs\n";
  expect(result.limit).toBe(isOnDisk ? null : "memory");
});

workloadTest.each([{ errno: "EPERM" }, {}])("where kcmp is refused with %j, memory is still measured", async (rule) => {
  const host = refusing({ call: "kcmp", ...rule });
  expect((await limitBox().work("--memory=64m", "private=40 fork=3 sleep=300", host)).status).toBe(0);
  expect((await limitBox().work("--memory=64m", "fork=3 private=20 idle", host)).limit).toBe("memory");
});

workloadTest.each(["", "--time=99", "--untrusted"])("the peak is the sum of all processes, with %j", async (flags) => {
  const { peakMemoryBytes } = await limitBox().work(flags, "fork=2 private=20 sleep=600 wait");
  expect(peakMemoryBytes).toBeWithin(58 * MIB, 64 * MIB);
});

test("a program that ends in time while jbox-run is stopped keeps its own status", async () => {
  const box = limitBox("mkdir v; mkfifo v/go");
  // The launcher's timer would continue it at the deadline.
  const running = box.begin("--time=2 --rw-volume=v:/v", ["bash", "-c", "read </v/go; exit 3"]);
  const program = await programOf(running.pid, "bash");
  await until("jbox-run sleeps", () => statusField(running.pid, "State") === "S");
  process.kill(running.pid, "SIGSTOP");
  box.host("echo >v/go");
  await until("the program has gone", () => !statusField(program, "State"));
  await Bun.sleep(2000);
  running.child.kill("SIGCONT");
  const result = await box.finish(running);
  expect(result).toMatchObject({ status: 3, signal: null, limit: null, limitsReached: [], stderr: "" });
  expect(result.wallSeconds).toBeLessThan(2);
});

workloadTest("a peak that no sample has seen counts too", async () => {
  const box = limitBox("mkdir v; mkfifo v/go");
  const command = ["bash", "-c", "read </v/go; exec /w/workload private=100"];
  const running = box.begin(`--memory=64m --rw-volume=v:/v ${withWorkload()}`, command);
  const program = await programOf(running.pid, "bash");
  process.kill(running.pid, "SIGSTOP");
  box.host("echo >v/go");
  await until("the program has gone", () => !statusField(program, "State"));
  running.child.kill("SIGCONT");
  expect(await box.finish(running)).toMatchObject({ status: 137, signal: null, limit: "memory" });
});

testSizes("the removal of the program's files is not its time", [3000, 90_000], async (count) => {
  const script = `for ((n = 0; n < ${count}; n++)); do : >/tmp/$n; done; echo $EPOCHREALTIME`;
  const result = await limitBox().limited("--untrusted --time=99", `echo $EPOCHREALTIME; ${script}`);
  const [first, last] = result.stdout.split("\n").map(Number);
  expect(result.wallSeconds).toBeWithin(last - first, last - first + 0.5);
});

workloadTest("at a timeout, the CPU time of many small processes is not rounded away", async () => {
  const box = limitBox();
  const command = ["/w/workload", "fork=49", "spin=8", "say=done", "idle"];
  const result = await box.finish(box.begin(`${withWorkload()} --time=1.5`, command));
  // On a busy machine, not all of them get that far.
  const finished = result.stdout.match(/done/g).length;
  expect(result.limit).toBe("time");
  expect(result.cpuSeconds).toBeWithin(finished * 0.008, 0.5);
});

workloadTest("a program that starves init is still stopped", async () => {
  const result = await limitBox().work("--time=0.3", "starve-init fork=15 spin=99000");
  expect(result).toMatchObject({ status: 124, signal: 9, limit: "time" });
});

workloadTest("a program that stalls for want of threads is told of both limits", async () => {
  expect(await limitBox().work("--processes=20 --time=0.5", "threads=25 idle")).toMatchObject({
    status: 124,
    limit: "time",
    limitsReached: ["processes", "time"],
    stderr: reached("processes 20") + reached("time 0.5"),
  });
  expect((await limitBox().work("--processes=20 --time=0.5", "threads=18 idle")).limitsReached).toEqual(["time"]);
  expect(await limitBox().work("--processes=20", "threads=19 sleep=100")).toMatchObject({ status: 0, stderr: "" });
});

testWith("root")("--processes holds for the host's root under another ID", async () => {
  const box = Box.ownedByRoot();
  const host = { user: ["unshare", "--map-user=1000", "--map-group=1000"] };
  const withChildren = (count, seconds) =>
    box.jboxRun(
      ["--processes=4", "image", "bash", "-c", `for n in {1..${count}}; do sleep ${seconds} & done; wait`],
      host,
    );
  expect(await withChildren(10, 300)).toMatchObject({ status: 137, stderr: reached("processes 4") });
  expect(await withChildren(3, 0.3)).toMatchObject({ status: 0, stderr: "" });
});

test.each([
  ["head -c 1048576 /dev/zero >/tmp/f", null],
  ["head -c 1048577 /dev/zero >/tmp/f", "disk"],
  ["for n in {1..256}; do echo >/out/$n; done", null],
  ["for n in {1..257}; do echo >/out/$n; done", "disk"],
  ["for n in {1..1024}; do : >/out/$n; done", null],
  ["for n in {1..1040}; do : >/out/$n; done 2>&-; true", "disk"],
])("under --disk 1m, %j gives the limit %j", async (script, limit) => {
  expect(await limitBox().limited("--disk=1m --out=out", script)).toMatchObject({ status: 0, limit });
});

const FLAGS = "java -XX:+PrintFlagsFinal -version 2>/dev/null";
const flagIn = (text, name) => Number(RegExp(` ${name} +:?= (-?\\d+)`).exec(text)[1]);

test("a JVM's heap gets what the JVM can spare, and the user's -Xmx and -Xms win", async () => {
  const box = limitBox();
  const heap = async (option) =>
    flagIn((await box.limited("--memory=256m", FLAGS.replace(" ", ` ${option} `))).stdout, "MaxHeapSize") / MIB;
  expect(await heap("")).toBeWithin(170, 185);
  expect([await heap("-Xmx64m"), await heap("-Xmx1g"), await heap("-Xms512m")]).toEqual([64, 1024, 512]);
});

rhel8Test("on a host with many CPUs, a JVM uses only as many as --processes leaves room for", async () => {
  const box = limitBox();
  const options = async (flags, host) => (await box.limited(flags, "echo $JAVA_TOOL_OPTIONS", host)).stdout;
  expect(await options("--processes=200", withCpus(192))).toBe("-XX:ActiveProcessorCount=8\n");
  expect(await options("--processes=10", withCpus(192))).toBe("-XX:ActiveProcessorCount=2\n");
  expect(await options("--processes=1600", withCpus(64))).toBe("\n");
});

test.each([
  ['JAVA_VERSION="1.8.0_112"', false],
  ['JAVA_VERSION="1.8.0_191"\r\n', true],
  ['JAVA_VERSION="1.7.0_352"', false],
  ['JAVA_VERSION="9.0.4"', false],
  ['IMPLEMENTOR="x"\nJAVA_VERSION="11.0.2"', true],
  ['JAVA_VERSION="28"', true],
  ['JAVA_VERSION="21.0.1"\nJVM_VARIANT="Openj9"', false],
  ["", false],
])("a JVM with the release file %j takes the flags for containers: %j", (release, wanted) => {
  expect(isRecentHotSpot(release)).toBe(wanted);
});

test.each([
  ["--ro-volume=old:/old", "true"],
  ["--ro-volume=.:/here --env-var=JAVA_HOME=/here/old", "true"],
  ["--ro-volume=.:/here --env-var=PATH=/usr/bin:/here/old/bin", "true"],
  ["--ro-volume=.:/here", "/here/old/bin/java"],
])("with %s and the command %j, an old JVM in a volume gets only the flag that it knows", async (flags, command) => {
  const box = limitBox(`mkdir -p old/bin; cp /bin/true old/bin/java; echo 'JAVA_VERSION="1.8.0_112"' >old/release`);
  const { stdout } = await box.limited(`--memory=1g ${flags}`, `${command}; echo $JAVA_TOOL_OPTIONS`);
  expect(stdout).toMatch(/^-XX:ErgoHeapSizeLimit=\d+\n$/);
});
