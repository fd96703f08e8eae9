// What the program is started with, and what comes back from it.

import { expect, test } from "bun:test";
import { readlinkSync } from "node:fs";
import { USER } from "../../tools/workspace/user";
import { Box, calledBy, DATA } from "../support/box";
import { testWith } from "../support/needs";
import { binDirectory } from "../support/shared";
import { testSizes } from "../support/slow";
import { injecting, straceTest } from "../support/strace";

const squeezed = (text) => text.trim().split(/\s+/).join(" ");

test("runs as PID 1 and as root, in /, and jbox prints nothing", async () => {
  const result = await new Box().sh("echo $$ $(id -u) $(id -g) $PWD");
  expect(result).toEqual({ status: 0, stdout: "", stderr: "", log: "1 0 0 /\n", errorLog: "" });
});

test("has new user, mount and PID namespaces, and the host's others", async () => {
  const kinds = ["user", "mnt", "pid", "net", "ipc", "uts"];
  const { log } = await new Box().run(["readlink", ...kinds.map((kind) => `/proc/self/ns/${kind}`)]);
  expect(log.trim().split("\n")).toHaveLength(6);
  expect(kinds.filter((kind) => log.includes(readlinkSync(`/proc/self/ns/${kind}`)))).toEqual(["net", "ipc", "uts"]);
});

test("the caller's IDs are the only ones mapped, and setgroups is denied", async () => {
  const { log } = await new Box().run("cat /proc/self/setgroups /proc/self/gid_map /proc/self/uid_map");
  expect(squeezed(log)).toBe(`deny 0 ${USER.gid} 1 0 ${USER.uid} 1`);
});

test("has exactly the given environment", async () => {
  const box = new Box();
  expect((await box.run("env")).log).toBe("");
  const flags = ["A=1", "B=x=y z", "EMPTY=", "A=2"].flatMap((variable) => ["--env-var", variable]);
  expect((await box.run("env", flags)).log).toBe("A=2\nB=x=y z\nEMPTY=\n");
});

test("keeps the caller's umask", async () => {
  expect((await new Box().sh("umask", [], calledBy('umask 027; exec "$@"'))).log).toBe("0027\n");
});

test("reads /dev/null, not the caller's input", async () => {
  const { log } = await new Box().sh("cat; readlink /proc/self/fd/0", [], calledBy('echo secret | "$@"'));
  expect(log).toBe("/dev/null\n");
});

test("without a volume the logs are in the upper layer", async () => {
  const box = new Box();
  await box.sh("echo out; echo err >&2");
  expect(box.read("run1/upper/rw-data/logs/stdout.log")).toBe("out\n");
  expect(box.read("run1/upper/rw-data/logs/stderr.log")).toBe("err\n");
});

test("with a volume the logs are on the host, and the next run overwrites them", async () => {
  const box = new Box("mkdir data");
  await box.sh("echo a long first line; echo a long first error >&2", DATA);
  await box.sh("echo out; echo err >&2", DATA);
  expect([box.read("data/logs/stdout.log"), box.read("data/logs/stderr.log")]).toEqual(["out\n", "err\n"]);
});

test.each([0, 1, 64, 127, 255])("exit status %d is passed on in silence", async (code) => {
  expect(await new Box().sh(`exit ${code}`)).toMatchObject({ status: code, stderr: "" });
});

test("a command is looked up inside the sandbox, on the given PATH", async () => {
  const box = new Box("mkdir a b; echo no >a/tool; printf '#!/bin/sh\\necho found' >b/tool; chmod +x b/tool");
  const volumes = "--ro-volume a:/a --ro-volume b:/b";
  expect((await box.run("tool", `${volumes} --env-var PATH=/none:/a:/b`)).log).toBe("found\n");
  expect((await box.run("b/tool", volumes)).log).toBe("found\n");
  expect(await box.run("tool", volumes)).toFail(127, '"tool"', "/usr/bin");
  expect(await box.run("true", `${volumes} --env-var PATH=/b`)).toFail(127, "its PATH");
  expect(await box.run("tool", `${volumes} --env-var PATH=/a`)).toFail(
    126,
    'execve("/a/tool"',
    "EACCES",
    "execute permission",
  );
});

test("after a mistyped command, the last logs remain and the sandbox directory can be reused", async () => {
  const box = new Box("mkdir data");
  await box.sh("echo precious", DATA);
  expect(await box.run("/bin/jaav", DATA)).toFail(127, "execve", "ENOENT");
  expect([box.read("data/logs/stdout.log"), box.read("data/logs/stderr.log")]).toEqual(["precious\n", ""]);
  expect(box.has("run2")).toBe(false);
});

test("/dev has the six devices, and they work", async () => {
  const { log } = await new Box().sh(`
    for d in null zero full random urandom tty; do stat -c '%F %t:%T' /dev/$d; done
    head -c 3 /dev/zero | wc -c; head -c 4 /dev/urandom | wc -c; echo x >/dev/full || echo full`);
  const devices = ["1:3", "1:5", "1:7", "1:8", "1:9", "5:0"].map((number) => `character special file ${number}`);
  expect(log.split("\n")).toEqual([...devices, "3", "4", "full", ""]);
});

test("/dev/fd, /dev/stdin, /dev/stdout and /dev/stderr work", async () => {
  const script = "echo one; echo two >>/dev/stdout; cat <(echo three) /dev/stdin; echo four >/dev/stderr";
  expect(await new Box().sh(script)).toMatchObject({ status: 0, log: "one\ntwo\nthree\n", errorLog: "four\n" });
});

test.each([
  ["", 64 << 20],
  ["--shm-size 8192", 8192],
  ["--shm-size 12k", 12 << 10],
  ["--shm-size 010m", 10 << 20],
  ["--shm-size 1g", 1 << 30],
])("with %j /dev/shm is a tmpfs of %d bytes", async (flags, size) => {
  const script = "echo $(($(stat -fc '%b*%S' /dev/shm))) $(stat -c %a /dev/shm); grep /dev/shm /proc/mounts";
  const { log } = await new Box().sh(script, flags);
  expect(log).toStartWith(`${size} 1755\ntmpfs /dev/shm tmpfs rw,nosuid,nodev,noexec,`);
});

test("the root is the overlay, and the old root is gone", async () => {
  const box = new Box("touch on-host");
  const { log } = await box.sh(`stat -fc %T / /proc /sys; ls -A /old_root; ls ${box.dir} /../${box.dir}`);
  expect(log).toBe("overlayfs\nproc\nsysfs\n");
  const points = (await box.run("cat /proc/mounts")).log.match(/(?<=^\S+ )\S+/gm);
  expect(points.filter((point) => !/^\/(proc|sys|dev)\b/.test(point))).toEqual(["/"]);
});

test("the binary alone, in an empty directory and with an empty environment, does the job", async () => {
  const box = Box.withJava(`mkdir data alone; cp ${binDirectory()}/jbox alone`);
  box.host(`cd alone; env -i ./jbox --image-basedir ../image --sandbox-dir ../run1 \\
    --ro-volume ../app:/app --rw-volume ../data:/rw-data --env-var GREETING=hi java -cp /app Hello; rm jbox`);
  expect(box.read("data/logs/stdout.log")).toBe("hi from the sandbox\n");
});

test("works when the caller has closed its standard streams", async () => {
  const result = await new Box().sh("echo out; exit 3", "--debug", calledBy('exec "$@" <&- >&- 2>&-'));
  expect(result).toMatchObject({ status: 3, log: "out\n", errorLog: "" });
});

testWith("root")("works as root, with one warning", async () => {
  const box = Box.ownedByRoot();
  const { log, stderr } = await box.run("cat /proc/self/uid_map", [], { user: [] });
  expect(squeezed(log)).toBe("0 0 1");
  expect(stderr).toMatch(/^jbox: warning: running as root.*\n$/);
});

testSizes("launches that run 32 at a time each return their own status", [40, 300], async (count) => {
  const box = new Box();
  const results = [];
  let next = 0;
  const work = async () => {
    for (let n = next++; n < count; n = next++) results[n] = await box.run(["sh", "-c", `echo ${n}; exit ${n % 256}`]);
  };
  await Promise.all(Array.from({ length: 32 }, work));
  const expected = (_, n) => ({ status: n % 256, log: `${n}\n`, errorLog: "", stdout: "", stderr: "" });
  expect(results).toEqual(Array.from({ length: count }, expected));
});

const oldLogs = (size) => `mkdir -p data/logs v; yes old | head -c ${size} | tee data/logs/std{out,err}.log >before`;

test.each(
  [
    ["a missing interpreter", "echo '#!/none' >v/run", 127],
    ["a missing ELF loader", "sed 's/ld-linux/ld-LINUX/' /bin/true >v/run", 127],
    ["an interpreter that may not be run", "echo '#!/etc/passwd' >v/run", 126],
    ["a loop of interpreters", "echo '#!/v/run' >v/run", 126],
    ["a jar", "echo PK >v/run", 126],
    ["a damaged program", "head -c 60 /bin/true >v/run", 126, [1000]],
    ["a program that is being written", "cp /bin/true v/run", 126, [1000], calledBy('exec 3>>v/run; "$@"; exit')],
  ].map(([title, setUp, status, sizes = [1000, 2 << 20], caller = {}]) => [title, setUp, status, sizes, caller]),
)("%s leaves the last run's logs whole", async (_, setUp, status, sizes, caller) => {
  for (const size of sizes) {
    const box = new Box(`${oldLogs(size)}; ${setUp}; chmod +x v/run`);
    expect(await box.run("/v/run", `${DATA} --ro-volume v:/v`, caller)).toFail(status);
    box.host("cmp before data/logs/stdout.log; cmp before data/logs/stderr.log");
  }
});

test("a log too large to keep a copy of is kept if the command is a jar, and emptied if it is a program", async () => {
  const box = new Box(
    `${oldLogs(4)}; truncate -s 1G data/logs/stdout.log; chmod 200 data/logs/stderr.log; echo PK >v/run; chmod +x v/run`,
  );
  expect((await box.jbox(`--image-basedir image --sandbox-dir run ${DATA} --ro-volume v:/v /v/run`)).status).toBe(126);
  expect(box.host("chmod u+r data/logs/*; stat -c %s data/logs/*")).toBe("4\n1073741824\n");
  expect(await box.sh("echo new", DATA)).toMatchObject({ log: "new\n", errorLog: "" });
});

test("the logs and their directory are not world-readable", async () => {
  const box = new Box("mkdir data");
  await box.run("true", DATA, calledBy('umask 0; exec "$@"'));
  await box.run("true", [], calledBy('umask 0; exec "$@"'));
  const paths = [
    "data/logs",
    "run2/upper/rw-data",
    "run2/upper/rw-data/logs",
    "data/logs/stdout.log",
    "data/logs/stderr.log",
  ];
  expect(paths.map((path) => box.mode(path))).toEqual(["750", "750", "750", "640", "640"]);
});

testWith("root").each([
  [`--ruid=7 --euid=${USER.uid} --regid=${USER.gid}`],
  [`--reuid=${USER.uid} --rgid=8 --egid=${USER.gid}`],
  [`--ruid=0 --euid=${USER.uid} --rgid=0 --egid=${USER.gid}`],
])("under setpriv %s, jbox runs as the effective user", async (ids) => {
  const user = ["setpriv", ...ids.split(" "), "--clear-groups"];
  const { status, stderr, log } = await new Box().sh(
    "cat /proc/self/{uid,gid}_map; grep '^[UG]id' /proc/self/status",
    [],
    { user },
  );
  expect([status, stderr, squeezed(log)]).toEqual([0, "", `0 ${USER.uid} 1 0 ${USER.gid} 1 Uid: 0 0 0 0 Gid: 0 0 0 0`]);
});

straceTest("where the IDs agree, a host may refuse the calls that change them", async () => {
  const host = injecting("setresuid,setresgid:error=EPERM");
  expect(await new Box().run("true", [], host)).toMatchObject({ status: 0, stderr: "" });
});

test("a command that cannot start leaves the logs untouched, with their times", async () => {
  const box = new Box(`${oldLogs(4)}; echo '#!/none' >v/run; chmod +x v/run; touch -d 2001-01-01 data/logs/*`);
  const before = box.snapshot("data");
  expect(await box.run("/v/run", `${DATA} --ro-volume v:/v`)).toFail(127);
  expect(box.snapshot("data")).toBe(before);
});
