import { expect, test } from "bun:test";
import { USER } from "../../tools/workspace/user";
import { Box, calledBy } from "../support/box";
import { straceTest } from "../support/strace";

const FLAGS = "--debug --ro-volume ro:/ro --rw-volume rw:/a/rw --shm-size 1m --env-var A=b";

test("the trace shows the whole recipe, in order", async () => {
  const box = Box.withImage("mkdir ro rw");
  const { stdout } = await box.run("true x", FLAGS);
  const lines = stdout
    .replaceAll(`${box.dir}/run1/merged`, "M")
    .replaceAll(`${box.dir}/`, "")
    .replace(/^(write|dup2)\(\d+/gm, "$1(N")
    .replace(/\|MS_NO(SUID|DEV|EXEC)(?=.*NULL\)$)/gm, "")
    .split("\n");
  const devices = ["null", "zero", "full", "random", "urandom", "tty"];
  const recipe = [
    'mkdir("M", 0750)',
    'mkdir("run1/upper", 0750)',
    'mkdir("run1/work", 0750)',
    "unshare(CLONE_NEWNS|CLONE_NEWUSER|CLONE_NEWPID)",
    'write(N, "deny", 4)',
    ...[USER.gid, USER.uid].map((id) => `write(N, "0 ${id} 1", ${`0 ${id} 1`.length})`),
    'mount(NULL, "/", NULL, MS_REC|MS_PRIVATE, NULL)',
    'mount("overlay", "M", "overlay", 0, "lowerdir=image,upperdir=run1/upper,workdir=run1/work,userxattr,volatile")',
    'mkdir("M/a", 0750)',
    'mkdir("M/a/rw", 0750)',
    'mount("rw", "M/a/rw", NULL, MS_BIND|MS_REC, NULL)',
    'mkdir("M/ro", 0550)',
    'mount("ro", "M/ro", NULL, MS_BIND|MS_REC, NULL)',
    'mount(NULL, "M/ro", NULL, MS_BIND|MS_REMOUNT|MS_RDONLY|MS_REC, NULL)',
    'mkdir("M/dev", 0755)',
    'mkdir("M/dev/shm", 0755)',
    'mount("tmpfs", "M/dev/shm", "tmpfs", MS_NOSUID|MS_NODEV|MS_NOEXEC|MS_REC, "mode=1755,size=1m")',
    ...devices.flatMap((name) => [
      `creat("M/dev/${name}", 0666)`,
      `mount("/dev/${name}", "M/dev/${name}", NULL, MS_BIND, NULL)`,
    ]),
    ...["proc", "sys"].flatMap((name) => [
      `mkdir("M/${name}", 0555)`,
      `mount("/${name}", "M/${name}", NULL, MS_BIND|MS_REC, NULL)`,
    ]),
    'mount("M", "M", NULL, MS_BIND|MS_REC, NULL)',
    'mkdir("M/old_root", 0700)',
    'pivot_root("M", "M/old_root")',
    'chdir("/")',
    'umount2("/old_root", MNT_DETACH)',
    ...[0, 1, 2].map((fd) => `dup2(N, ${fd})`),
    'execve("/usr/bin/true", ["true", "x"], ["A=b"])',
  ];
  expect(lines.filter((line) => recipe.includes(line))).toEqual(recipe);
});

test("every line is one whole call, escaped, and none lands in the logs", async () => {
  const words = Array(50).fill(`a"\n\x1b\\${"x".repeat(200)}`);
  const { stdout, log, errorLog, stderr } = await new Box().run(["true", ...words], "--debug");
  expect({ log, errorLog, stderr }).toEqual({ log: "", errorLog: "", stderr: "" });
  const outsideStrings = stdout
    .replace(/"([^"\\\n]|\\.)*"/g, "S")
    .trimEnd()
    .split("\n");
  expect(outsideStrings.filter((line) => !/^\w+\([^()"]*\)$/.test(line))).toEqual([]);
  expect(stdout).toContain(String.raw`["true", "a\"\n\033\\x`);
});

test("a call that fails has been printed first", async () => {
  const box = new Box();
  const { stdout, stderr } = await box.run("/none", "--debug");
  expect(stdout).toContain('execve("/none", ["/none"], [])\n');
  expect(stderr).toContain('execve("/none", ["/none"], []) failed: ENOENT');
});

straceTest("strace sees the same set-up calls, with the same arguments, in the same order", async () => {
  // arm64 lacks these, and libc makes others in their place.
  const old = "mkdir,mkdirat,chown,chmod,creat,symlink,vfork,dup2,";
  const calls = `${process.arch === "x64" ? old : ""}unlinkat,unshare,setsid,mount,umount2,pivot_root,chdir,ftruncate,execve`;
  const box = new Box("mkdir ro rw");
  const strace = ["strace", "-fqqv", "-s4096", "-o", "trace", "-e", `trace=${calls}`, "-e", "signal=none"];
  const { stdout } = await box.run("true x", `${FLAGS} --rw-volume rw:/a/rw/inner`, { via: strace });
  const setUpCalls = (text) =>
    text
      .split("\n")
      .filter((line) => calls.split(",").includes(line.split("(")[0]))
      .map((line) => line.replace(/\w+(\|\w+)+/g, (flags) => flags.split("|").sort().join("|")));
  const seen = box
    .read("trace")
    .replace(/^\d+ +| += .*$/gm, "")
    .replace(/ ?<unfinished \.\.\.>$/gm, ")");
  // The first two are the starts of the launcher and of the intermediate.
  const traced = setUpCalls(seen).slice(2);
  expect(traced.length).toBeGreaterThan(process.arch === "x64" ? 60 : 40);
  expect(setUpCalls(stdout)).toEqual(traced);
});

test.each(["true", "head -n 3"])("the run goes on when the trace's reader, %s, goes away", async (reader) => {
  const caller = calledBy(`set -o pipefail; "$@" | ${reader}`);
  expect(await new Box().sh("echo ran; exit 5", "--debug", caller)).toMatchObject({
    status: 5,
    log: "ran\n",
    stderr: "",
  });
});
