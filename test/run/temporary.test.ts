// jbox-run's temporary sandbox directory: where it goes, and that it is always removed.

import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { constants } from "node:os";
import { dirname } from "node:path";
import { afterMounting, afterRootMounting, Box, calledBy, refusing } from "../support/box";
import { testWith } from "../support/needs";
import { descendants, procFile, statusField, until } from "../support/process";
import { straceTest } from "../support/strace";
import { tmpfsHasXattrs } from "../support/tmpfs";

function withTmpdir(box = new Box()) {
  box.host("mkdir tmp");
  box.env.TMPDIR = box.path("tmp");
  box.leftovers = () => box.host("ls -A tmp");
  return box;
}

const MANY_MOUNT_POINTS = Array.from({ length: 70 }, (_, n) => `--ro-volume=image:/${n}`);
const upperOf = ({ stdout }) => /upperdir=([^,]*)/.exec(stdout)[1];

test("the directory is in TMPDIR, and is removed after a good run, a bad run and a failed launch", async () => {
  const box = withTmpdir();
  expect(upperOf(await box.jboxRun("image cat /proc/mounts"))).toStartWith(box.path("tmp/jbox-run-"));
  expect((await box.jboxRun("image ls /absent")).status).toBe(2);
  expect(await box.jboxRun("image absent")).toFail(127);
  expect(box.leftovers()).toBe("");
});

test.each([
  ["is on overlayfs", "mkdir l u w; mount -t overlay -o lowerdir=l,upperdir=u,workdir=w,userxattr overlay tmp", ""],
  ["is missing", "rmdir tmp", ""],
  ["is read-only", "chmod 555 tmp", ""],
  ["is full", "mount -t tmpfs -o nr_inodes=3 tmpfs tmp", ""],
  ["has no block left", "mount -t tmpfs -o size=4k tmpfs tmp; echo >tmp/f", ""],
  ["has four free inodes", "mount -t tmpfs -o nr_inodes=5 tmpfs tmp", ""],
  ["fills up during the set-up", "mount -t tmpfs -o nr_inodes=70 tmpfs tmp", MANY_MOUNT_POINTS.join(" ")],
  ["lacks user xattrs", "mount -t ramfs ramfs tmp", ""],
  ["is inside a volume", "", "--rw-volume tmp"],
])("a TMPDIR that %s is skipped in silence", async (_, script, flags) => {
  const box = withTmpdir();
  const result = await box.jboxRun(`${flags} image cat /proc/mounts`, afterMounting(script));
  expect(result).toMatchObject({ status: 0, stderr: "" });
  expect(upperOf(result)).not.toStartWith(box.path("tmp/"));
});

test("where no place can hold an overlay, the hint names TMPDIR, and nothing is left", async () => {
  const box = withTmpdir();
  const result = await box.jboxRun("image true", refusing({ call: "mount", argument: 3, equals: 0, errno: "EINVAL" }));
  expect(result).toFail(104, "Set TMPDIR");
  expect(box.host("ls -A . tmp")).toBe(".:\nimage\ntmp\n\ntmp:\n");
});

test.each([
  [
    "a tree deeper than PATH_MAX",
    'p=$(printf "d/%.0s" {1..1000}); for n in 1 2 3; do mkdir -p $p; cd -P $p; done; : >f',
  ],
  ["directories without permissions", "mkdir -p /a/b/c; touch /a/b/c/f; chmod 0 /a/b/c /a/b /a /"],
  ["whiteouts, FIFOs and odd names", "rm /etc/passwd; mkfifo /p /a.hprof; touch $'/\\xff\\n' /-rf"],
  ["symlinks to the host", 'ln -s "$0/mine" /dir; ln -s "$0/mine/file" /hs_err_pid1.log'],
])("the directory is removed when the program leaves %s", async (_, script) => {
  const box = withTmpdir(new Box("mkdir -m 500 mine; chmod u+w mine; touch mine/file; chmod u-w mine"));
  const before = box.snapshot("mine");
  const result = await box.jboxRun(["image", "bash", "-ec", script, box.dir], { via: ["prlimit", "--nofile=60"] });
  expect([result, box.leftovers(), box.snapshot("mine")]).toEqual([{ status: 0, stdout: "", stderr: "" }, "", before]);
});

test.each(["SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM", "SIGUSR1", "SIGALRM", "SIGXCPU", "SIGPROF", 40])(
  "the directory is removed after signal %s",
  async (name) => {
    const box = withTmpdir();
    const { pid, result } = box.start(["jbox-run", "image", "sleep", "300"]);
    await until("the program runs", () => descendants(pid).some((each) => statusField(each, "Name") === "sleep"));
    const signal = constants.signals[name] ?? name;
    box.host(`kill -n ${signal} ${pid}`);
    expect([await result, box.leftovers()]).toEqual([{ status: 128 + signal, stdout: "", stderr: "" }, ""]);
  },
);

test("SIGTERM at any moment of the launch leaves nothing", async () => {
  const box = withTmpdir();
  for (let delay = 0; delay < 40; delay++) {
    const { child, result } = box.start(["jbox-run", "image", "sleep", "300"]);
    await Bun.sleep(delay);
    child.kill("SIGTERM");
    expect([delay, (await result).status, box.leftovers()]).toEqual([delay, 143, ""]);
  }
});

test.each([
  ["crash report", "cd /var; exec java -cp /app Probe crash", 134, "#\n# A fatal"],
  ["heap dump", "exec java -Xmx16m -XX:+HeapDumpOnOutOfMemoryError -cp /app Probe fill-heap", 0, "JAVA PROFIL"],
])("a JVM's %s is kept, and a line says where", async (kind, script, status, start) => {
  const box = withTmpdir(Box.withJava());
  const result = await box.jboxRun(["--ro-volume=app:/app", "image", "sh", "-c", script]);
  expect(result).toMatchObject({
    status,
    stderr: expect.stringMatching(RegExp(`^jbox-run: the JVM's ${kind} is kept as \\S+\n$`)),
  });
  const path = result.stderr.trim().split(" ").at(-1);
  expect(box.host(`find $TMPDIR -mindepth 2; head -c 11 ${path}`)).toBe(`${path}\n${start}`);
});

test("at most ten reports are kept, each under a name of its own", async () => {
  const box = withTmpdir();
  const { stderr } = await box.jboxRun([
    "image",
    "bash",
    "-c",
    "for n in {1..15}; do mkdir /$n; echo $n >/$n/hs_err_pid1.log; done",
  ]);
  expect([stderr.match(/is kept as/g).length, box.host("cat tmp/*/* | sort -u | wc -l")]).toEqual([10, "10\n"]);
});

test("--sandbox-dir keeps the changes", async () => {
  const box = withTmpdir();
  expect((await box.jboxRun("--sandbox-dir kept image touch /made")).status).toBe(0);
  expect([box.has("kept/upper/made"), box.leftovers()]).toEqual([true, ""]);
});

testWith("root", "mkfs.ext4")(
  "a disk comes before a tmpfs, unless TMPDIR names a tmpfs that has user xattrs",
  async () => {
    const box = new Box("truncate -s 16M disk; mkfs.ext4 -q disk");
    // The tests' directory stays in sight wherever it is.
    const host = afterRootMounting(`top=${dirname(box.dir)}; exec 3<$top; mount -t tmpfs tmpfs /tmp
    mount -o loop disk /var/tmp; chmod 1777 /var/tmp; mkdir -p $top; mount -c --bind /proc/self/fd/3 $top; exec 3<&-; cd $PWD`);
    const parent = async (...variables) =>
      dirname(dirname(upperOf(await box.jboxRun("image cat /proc/mounts", { ...host, via: ["env", ...variables] }))));
    expect((await box.start(["stat", "-fc", "%T", "/tmp", "/var/tmp"], host).result).stdout).toBe("tmpfs\next2/ext3\n");
    expect(await parent()).toBe("/var/tmp");
    expect(await parent("TMPDIR=/tmp")).toBe(tmpfsHasXattrs() ? "/tmp" : "/var/tmp");
  },
);

straceTest("a TMPDIR whose quota is used up during the set-up is passed over", async () => {
  const box = withTmpdir();
  // strace counts each process's calls, so this fails in every attempt, and the attempts show in the trace.
  const via = ["strace", "-fqqo", "trace", "-e", "trace=mount", "-e", "inject=mount:error=EDQUOT:when=3"];
  expect(await box.jboxRun("image true", { via })).toFail(108, "EDQUOT");
  const uppers = box.read("trace").match(/(?<=mount\("overlay", ")[^"]+/g);
  expect([uppers[0].startsWith(box.path("tmp/")), uppers[1]?.startsWith(box.path("tmp/"))]).toEqual([true, false]);
  expect(box.leftovers()).toBe("");
});

test("attempts that fail leave no descriptor open", async () => {
  const box = withTmpdir();
  const count = async (setUp) => {
    const { pid, child, result } = box.start(
      ["jbox-run", ...MANY_MOUNT_POINTS, "image", "sleep", "300"],
      afterMounting(setUp),
    );
    await until("the program runs", () => descendants(pid).some((each) => statusField(each, "Name") === "sleep"));
    await until("the launcher sleeps", () => procFile(pid, "wchan").includes("poll"));
    const fds = readdirSync(`/proc/${pid}/fd`).length;
    child.kill("SIGTERM");
    await result;
    return fds;
  };
  expect(await count("mount -t tmpfs -o nr_inodes=70 tmpfs tmp")).toBe(await count(""));
});

test("with TMPDIR in a volume, the program's temporary files go there, and the overlay stays out of its reach", async () => {
  const box = withTmpdir(new Box("mkdir data"));
  box.host("mv tmp data");
  box.env.TMPDIR = box.path("data/tmp");
  const script = "echo big >/tmp/file; cd /data/tmp; ls; cat */file; ls */";
  const result = await box.jboxRun(["--rw-volume=data:/data", "image", "sh", "-c", script]);
  expect([result, box.host("ls -A data/tmp")]).toEqual([
    { status: 0, stdout: expect.stringMatching(/^jbox-run-\w+\nbig\nfile\n$/), stderr: "" },
    "",
  ]);
});

test.each(["--ro-volume=.:/data", "--rw-volume=.:/all --ro-volume=tmp:/data", "--ro-bind=/:/host"])(
  "with %s, a program can cause no write below a read-only volume",
  async (flags) => {
    const box = withTmpdir();
    // The file may show in the volume only as a part of the sandbox's own tmpfs.
    const look = "for f in {/data{,/tmp},/host$0/tmp}/*/{,upper/tmp/}mine; do stat -fc %T $f; done 2>&-; true";
    const words = [...flags.split(" "), "image", "bash", "-c", `echo >/tmp/mine; ls /tmp; ${look}`, box.dir];
    const { status, stdout } = await box.jboxRun(words);
    expect([status, stdout]).toEqual([0, flags.includes("/host") ? "mine\ntmpfs\n" : "mine\n"]);
  },
);

test("a warning is printed once, however many places are tried", async () => {
  const box = withTmpdir();
  const host = afterMounting(
    "mount --bind /dev/null /proc/uptime; mount -t tmpfs -o size=4k tmpfs tmp; echo nameserver ::1 >resolver; mount --bind resolver /etc/resolv.conf",
  );
  const { status, stderr } = await box.jboxRun("image true", host);
  expect([status, stderr.match(/processes are visible/g).length]).toEqual([0, 1]);
});

test("a program that swaps TMPDIR for a symlink makes jbox-run remove nothing else", async () => {
  const box = new Box("mkdir -p data/tmp victim; mkfifo data/go");
  box.env.TMPDIR = box.path("data/tmp");
  const script = 'cd /data; mv tmp moved; ln -s "$0/victim" tmp; read <go';
  const { result } = box.start(["jbox-run", "--rw-volume=data:/data", "image", "bash", "-c", script, box.dir]);
  await until("the program has moved TMPDIR", () => box.has("data/moved"));
  box.host("mkdir victim/$(ls data/moved); echo >data/go");
  expect([(await result).stderr, box.host("ls data/moved; ls victim | wc -l")]).toEqual(["", "1\n"]);
});

testWith("systemd-tmpfiles")("systemd-tmpfiles leaves a live sandbox alone", async () => {
  const box = withTmpdir(new Box("mkdir data; mkfifo data/go"));
  const script = "echo mine >/file; : >/data/ready; read </data/go; cat /file";
  const { pid, result } = box.start(["jbox-run", "--rw-volume=data:/data", "image", "bash", "-c", script]);
  await until(
    "the directory is locked",
    () => box.has("data/ready") && box.host(`grep -s ^lock /proc/${pid}/fdinfo/* || :`),
  );
  box.host('mkdir tmp/stale; echo "d $PWD/tmp - - - 0" | systemd-tmpfiles --clean -');
  expect(box.host("ls tmp/stale tmp/*/upper/file 2>/dev/null || :")).toMatch(/^tmp\/jbox-run-\w+\/upper\/file\n$/);
  box.host("echo >data/go");
  expect((await result).stdout).toBe("mine\n");
});

test.each([
  ["has ended", ""],
  ["still runs", "exec sleep 300"],
])("while standard error is stalled and the program %s, SIGTERM ends jbox-run, which cleans up", async (_, rest) => {
  const box = withTmpdir(new Box("mkdir data; mkfifo stalled"));
  const stall = calledBy('exec 2<>stalled; dd if=/dev/zero of=stalled bs=4k oflag=nonblock 2>/dev/null; exec "$@"');
  const { child, result } = box.start(
    ["jbox-run", "--rw-volume=data:/data", "image", "sh", "-c", `touch /a.hprof /data/ready; ${rest}`],
    stall,
  );
  await until("the dump is there", () =>
    rest ? box.has("data/ready") : /^jbox-run-kept-\w+\n$/.test(box.leftovers()),
  );
  child.kill("SIGTERM");
  await result;
  expect([child.signalCode, box.leftovers()]).toEqual(["SIGTERM", expect.stringMatching(/^jbox-run-kept-\w+\n$/)]);
});

test.each(["SIGTERM", "SIGINT", "SIGHUP"])("when %s has killed the program, jbox-run dies of it too", async (name) => {
  const { child, result } = new Box().start(["jbox-run", "image", "bash", "-c", `kill -s ${name} $$`]);
  await result;
  expect(child.signalCode).toBe(name);
});
