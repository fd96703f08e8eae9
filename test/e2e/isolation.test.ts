// What a program must not be able to do or to inherit.

import { expect, test } from "bun:test";
import { existsSync, readlinkSync } from "node:fs";
import { afterMounting, afterRootMounting, Box, calledBy, DATA, refusing } from "../support/box";
import { testWith } from "../support/needs";
import { statusField } from "../support/process";
import { page } from "../support/recipes";
import { binDirectory } from "../support/shared";
import { injecting, pausedAt, straceTest } from "../support/strace";

const ZERO = "0000000000000000";
const KEPT = "00000000800405fb";
const MASKED_PROC = afterMounting("mount --bind /dev/null /proc/uptime");
const fields = (status) => Object.fromEntries(status.split("\n").map((line) => line.split(":\t")));

test("the image never changes, whatever the program does to its root", async () => {
  const box = Box.withImage("mkdir -p image/tree/a/b; touch image/tree/a/b/file");
  const before = box.snapshot("image");
  const script = "set -e; echo x >>/etc/passwd; chmod 600 /etc/group; mv /usr/bin/id /id; touch /new; rm -r /tree";
  expect(await box.sh(`${script}; mkdir /tree; ls -A /tree`)).toMatchObject({ status: 0, log: "", errorLog: "" });
  expect(box.snapshot("image")).toBe(before);
  expect(box.read("run1/upper/etc/passwd")).toEndWith("x\n");
});

test("the capabilities are reduced, and none can be gained", async () => {
  expect(fields((await new Box().run("cat /proc/self/status")).log)).toMatchObject({
    ...{ CapPrm: KEPT, CapEff: KEPT, CapBnd: KEPT },
    ...{ CapInh: ZERO, CapAmb: ZERO, NoNewPrivs: "1" },
  });
});

straceTest("init has dropped its capabilities before it touches the logs or the command", async () => {
  let capabilities = [];
  await pausedAt(new Box(), "seccomp", "", ({ held }) => {
    capabilities = ["CapPrm", "CapEff"].map((field) => statusField(held, field));
  });
  expect(capabilities).toEqual([KEPT, KEPT]);
});

test.each([
  ["", ""],
  [" from a nested user namespace", "unshare --map-root-user --mount"],
])("a read-only volume cannot be remounted or uncovered%s", async (_, nesting) => {
  const box = new Box("mkdir ro; touch ro/file");
  const attempts = "mount -o remount,bind,rw /ro || echo kept; umount -l /ro || echo kept; touch /ro/new; ls /ro";
  expect((await box.sh(`${nesting} sh -c '${attempts}'`, "--ro-volume ro:/ro")).log).toBe("kept\nkept\nfile\n");
  expect(box.has("ro/new")).toBe(false);
});

test("root can still write below an image directory of mode 555", async () => {
  const box = Box.withImage("mkdir -m 555 image/locked");
  expect((await box.run("touch /locked/file")).status).toBe(0);
});

test("/proc shows only the sandbox, and cannot be uncovered", async () => {
  const script = "umount -l /proc; unshare -rm umount -l /proc; echo /proc/[0-9]*";
  expect(await new Box().sh(script)).toMatchObject({ log: "/proc/1\n", stderr: "" });
});

test("the sandbox's own /proc is nosuid, nodev and noexec", async () => {
  const { log } = await new Box().run("cat /proc/mounts");
  expect(log.match(/^proc \/proc .*/gm).at(-1)).toContain(" rw,nosuid,nodev,noexec");
});

test("a JVM sees itself as the only process", async () => {
  expect((await Box.withJava().run("java -cp /app Probe processes", "--ro-volume app:/app")).log).toBe(
    "/opt/java/bin/java\n[1]\n",
  );
});

test("where parts of /proc are masked, the host's stays, read-only and with one warning", async () => {
  const script = `test -d /proc/${process.pid} && echo visible; echo name >/proc/self/comm; : </proc/meminfo`;
  const { log, errorLog, stderr } = await new Box().sh(script, [], MASKED_PROC);
  expect(log).toBe("visible\n");
  expect(errorLog).toMatch(/^.*Read-only file system\n$/);
  expect(stderr).toMatch(/^jbox: warning: .*host's processes are visible\n$/);
});

test("every mount of /sys is read-only, and the cgroups cannot be mounted afresh", async () => {
  const box = new Box();
  const mounts = afterMounting("mount -t tmpfs tmpfs /sys/fs/cgroup");
  const { log, errorLog } = await box.sh("grep ' /sys' /proc/mounts; touch /sys/fs/cgroup/x", [], mounts);
  expect(new Set(log.match(/(?<=^\S+ \S+ \S+ )r[ow]/gm))).toEqual(new Set(["ro"]));
  expect(errorLog).toContain("Read-only file system");
  expect((await box.sh("unshare -r true && echo nested; unshare -r --cgroup true || echo refused")).log).toBe(
    "nested\nrefused\n",
  );
});

testWith("root")(
  "where the host's /proc has subset=pid, a JVM sees only itself, and jbox says what is open",
  async () => {
    const host = afterRootMounting("mount -t proc -o subset=pid proc /proc");
    const script = "unshare -r --cgroup true && echo open; exec java -cp /app Probe processes";
    const { log, stderr } = await Box.withJava().sh(script, "--ro-volume app:/app", host);
    // Whether the sandbox gets a /proc/sys, with which to guard the cgroups, depends on the kernel.
    expect(stderr).toMatch(log.startsWith("open") ? /^jbox: warning: .*change its cgroup\n$/ : /^$/);
    expect(log).toMatch(/^(open\n)?\/opt\/java\/bin\/java\n\[1\]\n$/);
  },
);

test("where /proc/sys is read-only, jbox warns that it cannot guard the cgroups", async () => {
  // In two steps, because only then does mount keep the flags that the host has locked.
  const host = afterMounting("mount --rbind /proc/sys /proc/sys; mount -o remount,bind,ro /proc/sys");
  const { status, stderr } = await new Box().run("true", [], host);
  expect(status).toBe(0);
  expect(stderr).toMatch(/^jbox: warning: .*change its cgroup$/m);
});

testWith("root")("run as root, the host's controls in /proc and /sys are not writable", async () => {
  const box = Box.ownedByRoot();
  // Only asks: nothing is written.
  const controls = "/proc/sys/kernel/core_pattern /proc/sysrq-trigger /proc/irq/* /sys/kernel/* /proc/self/comm";
  const { log } = await box.sh(`for f in ${controls}; do test -w $f && echo $f; done`, [], { user: [] });
  expect(log).toBe("/proc/self/comm\n");
});

test("each part of /proc that docs/security.md names is read-only, or is looked for where the kernel lacks it", async () => {
  const names = /^.*guard: host-controls.*$/m.exec(page("security"))[0].match(/(?<=`)[\w-]+(?=`)/g);
  const { log, stdout } = await new Box().run("cat /proc/mounts", "--debug");
  const readOnly = log.match(/(?<=^proc \/proc\/)[\w-]+(?= proc ro,)/gm);
  expect(readOnly).toEqual(names.filter((name) => existsSync(`/proc/${name}`)));
  for (const name of names) expect(stdout).toContain(`/merged/proc/${name}", NULL, MS_BIND, NULL)`);
});

test("a nested namespace cannot mount /proc or /sys afresh, and writable", async () => {
  const script = "mount -t proc proc /tmp || echo no proc; mount -w -t sysfs sysfs /tmp || echo no sysfs";
  expect((await new Box().run(["unshare", "-rmpfn", "sh", "-c", script])).log).toBe("no proc\nno sysfs\n");
});

// Bun marks the descriptors from 4 up to be closed, but does not promise to, and goes on if that fails.
test.each([
  ["", {}],
  [", without the runtime's help too", refusing({ call: "close_range", errno: "ENOSYS", argument: 0, equals: 4 })],
])("only descriptors 0, 1 and 2 reach the program%s", async (_, filter) => {
  const caller = { ...filter, ...calledBy('exec "$@" 3<. 9>file 700<.') };
  expect((await new Box().sh("ls /proc/1/fd; exit", "--debug", caller)).log).toBe("0\n1\n2\n");
});

test("a command cannot be reached through a directory that the caller has open", async () => {
  const box = Box.withImage("cp /bin/true outside; ln -s /proc/self/fd/3/outside image/command");
  expect(await box.run("/command", [], calledBy('exec "$@" 3<.'))).toFail(127);
});

test("no signal is ignored or blocked, and huge pages are as on the host", async () => {
  const box = new Box();
  const { log } = await box.run("cat /proc/self/status", [], {
    via: ["env", "--ignore-signal", "--block-signal=ALRM"],
  });
  const { THP_enabled } = fields(box.host("cat /proc/self/status"));
  expect(fields(log)).toMatchObject({ SigIgn: ZERO, SigBlk: ZERO, THP_enabled });
});

test("kill 0 does not reach the caller", async () => {
  const caller = calledBy('trap "echo hit" TERM; "$@"; echo survived');
  expect(await new Box().sh("kill 0; echo sent", [], caller)).toMatchObject({ stdout: "survived\n", log: "sent\n" });
});

test.each([
  ["a FIFO", "mkfifo data/logs/stdout.log"],
  ["a directory", "mkdir data/logs/stderr.log"],
  ["a link to a file", "ln -s /etc/passwd data/logs/stdout.log"],
  ["a link to jbox's own output", "ln -s /proc/self/fd/2 data/logs/stderr.log"],
])("%s under a log's name is refused", async (_, setUp) => {
  const box = new Box(`mkdir -p data/logs; ${setUp}`);
  const words = `--image-basedir image --sandbox-dir run ${DATA} true`;
  expect(await box.jbox(words)).toFail(119, /std(out|err)\.log" is not a regular file/);
});

test("a FIFO that has a reader is refused as a log too", async () => {
  const box = new Box("mkdir -p data/logs; mkfifo data/logs/stdout.log");
  expect(await box.run("true", DATA, calledBy('exec "$@" 9<>data/logs/stdout.log'))).toFail(119, "not a regular file");
});

test("logs that would be in a read-only volume or in /proc are refused", async () => {
  const box = new Box("mkdir -p data/logs other; ln -s /proc/self/fd other/logs");
  expect(await box.run("true", "--ro-volume data:/rw-data")).toFail(119, "--rw-volume");
  expect(await box.run("true", "--rw-volume other:/rw-data")).toFail(119, "is inside /proc");
});

test("no command or interpreter can be /proc/self/exe", async () => {
  const box = Box.withImage(`ln -s /proc/self/exe image/link; echo '#!/proc/self/exe' >image/script
    echo '#!/script' >image/nested; chmod +x image/script image/nested`);
  for (const command of ["/proc/self/exe", "/link", "/script", "/nested"]) {
    expect(await box.run(command)).toFail(126, "leads out of the sandbox");
  }
});

straceTest("a command that cannot be inspected is not run", async () => {
  const box = Box.withImage("ln -s /proc/self/exe image/link");
  expect(await box.run("/link", [], injecting("statx:error=EIO", "-f", "-P", "/link"))).toFail(126, "statx", "EIO");
});

test("the program has no descriptor or mapping of the jbox binary", async () => {
  const { log } = await new Box().sh("cat /proc/1/maps; ls -l /proc/1/exe /proc/1/fd/ /proc/1/cwd; exit");
  expect(log).toContain("/proc/1/exe -> /usr/bin/bash");
  expect(log).not.toContain(binDirectory());
});

straceTest("even before the execve, /proc/self/exe is not the jbox binary", async () => {
  let exe = "";
  await pausedAt(new Box(), "capset", "", ({ held }) => {
    exe = readlinkSync(`/proc/${held}/exe`);
  });
  expect(exe).toMatch(/\/ld-[^/]*$/);
});

test("the program cannot reach jbox through the host's /proc", async () => {
  const script = "for f in /proc/[0-9]*/exe; do readlink $f; done";
  const { log } = await new Box().sh(script, [], MASKED_PROC);
  expect(log).toBe("/usr/bin/bash\n");
});

straceTest("bunfig.toml and .env in the working directory are inert, as are Bun's variables in --env-var", async () => {
  const box = new Box(`echo 'preload = ["./code.js"]' >bunfig.toml; echo BUN_OPTIONS=--preload=./code.js >.env
    echo 'require("fs").writeFileSync(import.meta.dir + "/ran", "")' >code.js`);
  const variable = `BUN_OPTIONS=--preload=${box.path("code.js")}`;
  const result = await box.run("env", ["--env-var", variable], {
    via: ["strace", "-fqqo", "opened", "-e", "trace=%file"],
  });
  expect(result).toMatchObject({ status: 0, log: `${variable}\n` });
  expect(box.has("ran")).toBe(false);
  expect(box.read("opened")).not.toMatch(/bunfig\.toml|\.env"/);
});

test("a /proc with subset=pid is tried only where the host has that subset", async () => {
  const { stdout } = await new Box().run("true", "--debug", MASKED_PROC);
  expect(stdout.match(/^mount\("proc", .*/gm)).toEqual([expect.stringMatching(/, NULL\)$/)]);
});
