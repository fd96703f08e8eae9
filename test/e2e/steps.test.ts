// Each step of the set-up fails in turn: the kernel refuses one call, through a seccomp filter or ptrace.
import { expect, test } from "bun:test";
import { CONSTANTS } from "../../src/linux/constants";
import { afterMounting, Box, refusing } from "../support/box";
import { injecting, pausedAt, straceTest } from "../support/strace";

const withArgument = (call, argument, equals) => ({ call, argument, equals });
const mountWith = (...flags) =>
  withArgument(
    "mount",
    3,
    flags.reduce((bits, name) => bits | CONSTANTS[name], 0),
  );
const VOLUME = mountWith("MS_BIND", "MS_REC");

test.each([
  [95, "/run1/merged", withArgument("mkdir", 1, 0o750)],
  [96, "pipe2(", { call: "pipe2" }],
  [97, "unshare(CLONE_NEWNS|CLONE_NEWUSER|CLONE_NEWPID)", { call: "unshare" }],
  [103, 'mount(NULL, "/"', mountWith("MS_REC", "MS_PRIVATE")],
  [104, "/run1/merged", mountWith()],
  [105, "/run1/merged/v", VOLUME, "--rw-volume v:/v"],
  [106, "/run1/merged/v", VOLUME, "--ro-volume v:/v"],
  [107, "/run1/merged/v", { call: "mount_setattr" }, "--ro-volume v:/v"],
  [108, "/merged/dev/shm", mountWith("MS_NOSUID", "MS_NODEV", "MS_NOEXEC", "MS_REC")],
  [109, "/merged/dev/null", { call: "creat" }],
  [110, "/merged/proc", VOLUME],
  [111, "/merged/sys", withArgument("mkdir", 1, 0o555)],
  [112, "/merged/etc/hosts", withArgument("openat", 3, 0o644)],
  [114, "/merged/old_root", withArgument("mkdir", 1, 0o700)],
  [115, "pivot_root(", { call: "pivot_root" }],
  [116, 'chdir("/")', { call: "chdir" }],
  [117, 'umount2("/old_root"', { call: "umount2" }],
  [118, "dup2(", withArgument("dup2", 1, 0)],
  [119, "stdout.log", withArgument("openat", 3, 0o640)],
  [120, "setsid()", { call: "setsid" }],
  [125, "signalfd4(", { call: "signalfd4" }],
])("status %d names %s and the errno, and leaves nothing", async (status, text, rule, flags = []) => {
  const box = Box.withImage("mkdir v run1 image/proc");
  expect(await box.run("true", flags, refusing({ ...rule, errno: "EIO" }))).toFail(status, text, "EIO");
  expect(box.host("ls -A run1")).toBe("");
});

// The launcher's first write is the word to go.
straceTest.each([
  [99, "/setgroups", 2],
  [100, "/gid_map", 3],
  [101, "/uid_map", 4],
])("status %d names %s and the errno", async (status, file, nth) => {
  expect(await new Box().run("true", [], injecting(`write:error=EIO:when=${nth}`))).toFail(status, file, "EIO");
});

straceTest("status 113 names the root, whose bind is the last mount", async () => {
  const box = new Box();
  const { length } = (await box.run("true", "--debug")).stdout.match(/^mount\(/gm);
  expect(await box.run("true", [], injecting(`mount:error=EIO:when=${length}`, "-f"))).toFail(113, "/merged", "EIO");
});

test("a limit on processes that leaves no room for the sandbox is reported", async () => {
  // In a user namespace of its own, only the launcher and the intermediate count.
  expect(await new Box().run("true", [], afterMounting("ulimit -u 2"))).toFail(98, "vfork()", "EAGAIN", "ulimit");
});

test("a full file system is reported", async () => {
  const full = afterMounting("mount -t tmpfs -o nr_inodes=3 tmpfs run1");
  expect(await new Box("mkdir run1").run("true", [], full)).toFail(95, "ENOSPC", "space");
});

test("a filter that kills is reported as a death during set-up", async () => {
  expect(await new Box().run("true", [], refusing({ call: "mount" }))).toFail(102, "SIGSYS", "seccomp", "@mount");
});

test("a failed launch removes its read-only directories too", async () => {
  const box = new Box("mkdir v");
  expect(await box.run("absent", "--ro-volume v:/a/b/c")).toFail(127);
  expect(box.has("run1")).toBe(false);
});

straceTest("a failed launch keeps what someone else has put into the sandbox directory", async () => {
  const box = new Box();
  const result = await pausedAt(box, "unshare", "", ({ launcher }) => {
    box.host("echo mine >run1/file");
    process.kill(launcher, "SIGTERM");
  });
  expect([result.status, box.host("ls run1")]).toEqual([143, "file\n"]);
});
