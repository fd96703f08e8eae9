import { expect, test } from "bun:test";
import { dirname } from "node:path";
import { run } from "../../tools/shell";
import { AS_USER, USER } from "../../tools/workspace/user";
import { afterMounting, Box, DATA } from "../support/box";
import { testWith } from "../support/needs";
import { freePort } from "../support/process";
import { follow, followRun, jobBox, page, recipe } from "../support/recipes";
import { javaImage } from "../support/shared";
import { slow } from "../support/slow";

const JOB = "java -jar /app/job.jar";
const APP = "--ro-volume app:/app";

/** The code in the remedy of the table's row that holds `text`. */
const remedy = (text) => new RegExp(`^\\|.*${text}.*\\| \`([^\`]+)\`[^|]*\\|$`, "m").exec(page("troubleshooting"))[1];

testWith("pgrep")(slow("jps, jstack, jcmd, the flight recorder and nsenter work from the host"), async () => {
  const box = jobBox("serve");
  const { pid } = await box.ready(JOB, `${APP} ${DATA}`);
  const shell = `echo 'ls /app; readlink /proc/1/exe' | ${recipe("guide", "nsenter")}`;
  const output = box.host(`jbox=${pid}\n${recipe("guide", "jstack")}${shell}echo "pid $pid"`);
  expect(output).toContain(`${/^pid (\d+)$/m.exec(output)[1]} job.jar\n`);
  expect(output).toContain("Probe.waitForSignals");
  expect(box.read("data/look.jfr")).toStartWith("FLR");
  expect(output).toMatch(/^modes\nscript\n\/opt\/java\/bin\/java$/m);
});

test("a debugger attaches", async () => {
  const box = jobBox("serve");
  const port = freePort();
  await followRun(box, recipe("guide", "jdwp").replace("5005", port)).logged("ready");
  expect(box.host(`printf 'threads\\nexit\\n' | jdb -attach 127.0.0.1:${port}`)).toMatch(/\bmain\s+sleeping/);
});

test("a JMX client on loopback reads an MBean", async () => {
  const box = jobBox("serve");
  const port = freePort();
  await followRun(box, recipe("guide", "jmxremote").replaceAll("9010", port)).logged("ready");
  expect(box.host(`java -Dport=${port} -cp app Probe jmx`)).toBe("2\n");
});

test("the crash report and the heap dump reach the volume, under a new name for each run from one shell", async () => {
  const box = jobBox("fill-heap");
  const text = recipe("guide", "HeapDumpPath=/dumps");
  const { status, stderr } = await follow(box, `${text}rm -rf run1\n${text}`).result;
  expect(status).toBe(134);
  const reports = stderr.match(/(?<=its report is ).*/g);
  expect(new Set(reports).size).toBe(2);
  for (const report of reports) expect(box.host(`head -c 12 ${dirname(report)}/*.hprof`)).toBe("JAVA PROFILE");
});

test("ErrorFile=/dev/stderr wipes the log", async () => {
  const box = jobBox("script crash", "echo earlier >&2");
  const { errorLog } = await box.run("java -XX:ErrorFile=/dev/stderr -jar /app/job.jar", APP);
  expect(errorLog).toStartWith("#\n# A fatal error");
  expect(errorLog).not.toMatch(/^earlier/m);
});

test("the variables reach the JVM", async () => {
  const box = jobBox("variables");
  box.host("rmdir data");
  expect(box.host(recipe("guide", "TZ="))).toBe("/root Europe/Paris UTF-8\n");
});

test("a jar filters a pipeline, with the same result as on the host", async () => {
  const box = jobBox("");
  const body =
    'new java.io.BufferedReader(new java.io.InputStreamReader(System.in)).lines().filter(l -> l.contains("7")).forEach(System.out::println);';
  await Bun.write(box.path("Filter.java"), `class Filter { public static void main(String[] a) { ${body} } }`);
  box.host("javac Filter.java; jar cfe app/filter.jar Filter Filter.class; seq 100000 | gzip >reads.gz");
  const onHost = box.host("zcat reads.gz | java -jar app/filter.jar | sort");
  expect(onHost.split("\n")).toHaveLength(40952);
  expect(box.host(recipe("guide", "zcat reads.gz"))).toBe(onHost);
});

test("the program can write to its own read-only file, but not with --keep-id", async () => {
  const words = ["image", "sh", "-c", "touch /tmp/f; chmod 444 /tmp/f; true >/tmp/f && echo written || echo denied"];
  expect([(await new Box().jboxRun(words)).stdout, (await new Box().jboxRun(["--keep-id", ...words])).stdout]).toEqual([
    "written\n",
    "denied\n",
  ]);
});

testWith("root")("a copy cannot keep another of the user's groups, and works without the owner", async () => {
  const box = jobBox(
    "copy-attributes script",
    "cd /rw-data; cp -a a b; echo $?; cp --preserve=mode,timestamps a c; echo $?",
  );
  run(["install", "-m", "664", "-o", `${USER.uid}`, "-g", "777", "/dev/null", box.path("data/a")]);
  const user = AS_USER.map((word) => word.replace("--clear-groups", "--groups=777"));
  expect((await box.run(JOB, `${APP} ${DATA}`, { user })).log).toBe("1\n0\n");
  expect(["data/copy", "data/c"].map((path) => box.mode(path))).toEqual(["644", "664"]);
});

test("a device and a module's variable can be passed in", () => {
  const box = jobBox(
    "script",
    "test -c /dev/nvidia0 && head -c 2 /dev/nvidiactl | od -An -tx1; echo $CUDA_VISIBLE_DEVICES",
  );
  const text = recipe("guide", "nvidia0").replace(/\/dev\/nvidia\S+/g, "/dev/zero:$&");
  expect(box.host(`export CUDA_VISIBLE_DEVICES=3; ${text}`)).toBe(" 00 00\n3\n");
});

test("Files.move fails for a directory of the image that is not empty", async () => {
  expect((await jobBox("move-full").run(JOB, APP)).errorLog).toContain("DirectoryNotEmptyException");
});

test("a copy-up splits hard links, and an earlier mapping goes stale", async () => {
  const box = jobBox("stale-mapping");
  box.host(`rm image; cp -al ${javaImage()} image; echo old >image/a; ln image/a image/b`);
  expect((await box.sh(`${JOB}; cat /a /b`, APP)).log).toBe("o\nnew\nold\n");
});

test("st_dev differs between files only if the layers are on different file systems", async () => {
  const script = "touch /etc/new; stat -c %d /etc/new /etc/passwd";
  const countDevices = async (host) => {
    const box = new Box("mkdir data run1");
    return new Set((await box.sh(script, DATA, host)).log.trim().split("\n")).size;
  };
  expect([await countDevices(), await countDevices(afterMounting("mount -t tmpfs tmpfs run1"))]).toEqual([1, 2]);
});

test("tar needs --no-same-owner to extract another user's files", async () => {
  const box = jobBox("");
  box.host("tar -cf app/files.tar --owner=7 --group=7 app/modes");
  const extract = "tar -xf /app/files.tar -C /tmp";
  expect(await box.run(extract, APP)).toMatchObject({
    status: 2,
    errorLog: expect.stringContaining("Cannot change ownership"),
  });
  expect(await box.run(extract, `${APP} ${remedy("ownership")}`)).toMatchObject({ status: 0, errorLog: "" });
});

test("a directory of the image cannot be renamed, but mv moves it", async () => {
  const box = jobBox("rename");
  expect((await box.run(JOB, APP)).errorLog).toContain("AtomicMoveNotSupportedException");
  expect((await box.run(["sh", "-c", "mv /etc /moved && ls /moved/passwd"])).log).toBe("/moved/passwd\n");
});

test("binding a port below 1024 is refused", async () => {
  const ownNetwork = { via: ["unshare", "--map-current-user", "--net"] };
  expect((await jobBox("low-port").run(JOB, APP, ownNetwork)).errorLog).toContain("Permission denied");
});

test("JVMs that share /tmp need -XX:+PerfDisableSharedMem", async () => {
  const box = jobBox("serve");
  box.host("mkdir tmp");
  const flags = `${APP} --rw-volume tmp:/tmp`;
  await box.ready(JOB, flags);
  expect((await box.run("java -cp /app Hello", flags)).log).toContain("Cannot use file /tmp/hsperfdata_root/1");
  expect((await box.run(`java ${remedy("hsperfdata")} -cp /app Hello`, flags)).log).toBe("Hello from the sandbox\n");
});

test("a file of the image gets a new creation time when it is first written, and a file in a volume does not", async () => {
  const box = new Box("mkdir data; touch data/lock; sleep 0.05");
  const script =
    'for f in /etc/passwd /rw-data/lock; do a=$(stat -c %w $f); : >>$f; [ "$a" = "$(stat -c %w $f)" ]; echo $?; done';
  expect((await box.sh(script, DATA)).log).toBe("1\n0\n");
});

test("hosts and resolv.conf do not follow the host's", async () => {
  const box = new Box("mkdir data; mkfifo data/go; echo 127.0.0.8 before | tee hosts resolver");
  const host = afterMounting("mount --bind hosts /etc/hosts; mount --bind resolver /etc/resolv.conf");
  const { result } = await box.ready(
    ["sh", "-c", "echo ready; cat /rw-data/go /etc/hosts /etc/resolv.conf"],
    DATA,
    host,
  );
  box.host("echo 127.0.0.9 after | tee hosts resolver; : >data/go");
  expect((await result).log.match(/before|after/g)).toEqual(["before", "before"]);
});
