// jbox-image's command line, its failures, and the promise that DIR gets a whole image or nothing.
import { expect, test } from "bun:test";
import { constants } from "node:os";
import { IMAGE_FLAGS } from "../../src/image/request";
import { run } from "../../tools/shell";
import { USER } from "../../tools/workspace/user";
import { afterMounting, calledBy } from "../support/box";
import { makerBox } from "../support/maker";
import { testWith } from "../support/needs";
import { descendants, statusField, until } from "../support/process";
import { binDirectory } from "../support/shared";
import { injecting, straceTest } from "../support/strace";

const ROOT = "bin\ndev\netc\nlib\nlib64\nopt\nproc\nroot\nrun\nsbin\nsys\ntmp\nusr\nvar\n";
/** Gives the small JDK a jlink that runs this script, and a java that lists one module. */
const withJlink = (script) =>
  `cp /bin/echo jdk/bin/java; printf '%s\\n' '#!/bin/sh' '${script}' >jdk/bin/jlink; chmod +x jdk/bin/jlink`;

test.each(["--help", "-h", "--version", "image --help"])("%s prints the usage, and makes nothing", async (words) => {
  const box = makerBox();
  const { status, stdout, stderr } = await box.make(words);
  expect({ status, stderr, made: box.has("image") }).toEqual({ status: 0, stderr: "", made: false });
  for (const text of [...Object.keys(IMAGE_FLAGS).map((name) => `--${name}`), "This is jbox", "/usr/share/doc/jbox"])
    expect(stdout).toContain(text);
});

test("bad input is refused with a status of its own, and nothing changes", async () => {
  const box = makerBox(`mkdir full wrapper wrapper/bin; mkdir -m 555 closed; echo mine >full/file; ln -s none dangling
    echo '#!/bin/none' >script; chmod +x script; cp /bin/true wrapper/bin/java; ln -s /proc/1 to-proc; mkfifo fifo`);
  const before = box.snapshot();
  const withVariables = (...variables) => ({ via: ["env", ...variables] });
  expect(await box.make("")).toFail(64, "no directory", "jbox-image --help");
  expect(await box.make([""])).toFail(64, "no directory");
  expect(await box.make("a b")).toFail(64, '"a", "b"');
  expect(await box.make("new --module=java.base")).toFail(65, '"--module"');
  for (const words of ["--modules", "--modules=", "--modules ,", "--with", "--with --modules=a"]) {
    expect(await box.make(`new ${words}`)).toFail(66, "needs a value");
  }
  expect(await box.make("full")).toFail(67, "not an empty directory", "full/image");
  expect(await box.make("full//")).toFail(67, 'such as "full/image".\n');
  for (const path of ["full/file", "dangling"]) expect(await box.make(path)).toFail(67, "is not a directory");
  for (const path of ["closed/a/b", "full/file/a", "x".repeat(300), "a/b/".concat("x".repeat(300), "/c")]) {
    expect(await box.make(path)).toFail(68, /EACCES|ENOTDIR|255 bytes/);
  }
  expect(await box.make("~/image")).toFail(68, "$HOME");
  expect(await box.make("new", withVariables("JAVA_HOME=", `PATH=${binDirectory()}`))).toFail(69, "micromamba");
  expect(await box.make("new", withVariables("JAVA_HOME=/usr/share\x1b"))).toFail(69, '"/usr/share\\033"', "unset");
  expect(await box.make("new", withVariables("JAVA_HOME=wrapper"))).toFail(69, "belongs to no Java runtime");
  expect(await box.make("new --modules java.base")).toFail(71, "needs jlink", "leave out --modules");
  expect(await box.make("new --with absent")).toFail(72, '"absent"');
  for (const name of ["absent", "./absent", "full/file", ""])
    expect(await box.make(`new --with package:${name}`)).toFail(72, "cannot find the package");
  expect(await box.make("new --with full/absent")).toFail(72, '"full/absent"');
  for (const path of ["/", "/usr/..", "/proc/cpuinfo", "/proc/self/cwd", "/sys", "/dev/null", "to-proc", "fifo"]) {
    expect(await box.make(`new --with ${path}`)).toFail(76, /whole host|is in \/proc|neither a regular/);
  }
  for (const words of ["new --with .", "full/a/b --with ./full", "full/new --with full/../full/"]) {
    expect(await box.make(words)).toFail(76, "copy the image into itself");
  }
  expect(await box.make("new --with ./script")).toFail(72, 'its interpreter "/bin/none"');
  const withoutTop = (snapshot) => snapshot.replace(/^\. .*\n/m, "");
  expect(withoutTop(box.snapshot())).toBe(withoutTop(before));
});

test("a module that the JDK lacks is named", async () => {
  const box = makerBox("", "real");
  expect(await box.make("new --modules java.base,java.bse")).toFail(70, '"java.bse"', "--list-modules");
  expect(box.host("ls")).toBe("jdk\n");
});

test("a Java for another architecture is refused", async () => {
  const box = makerBox("printf '\\x15' | dd of=jdk/bin/java bs=1 seek=18 conv=notrunc status=none");
  expect(await box.make("new")).toFail(69, "built for another system");
});

testWith("root")("another user's directory is refused, however open it is", async () => {
  const box = makerBox();
  run(["mkdir", "-m", "777", box.path("theirs")]);
  expect(await box.make("theirs")).toFail(67, "belongs to uid 0");
});

test("a JDK that cannot list its modules is reported as broken, not as lacking the module", async () => {
  const box = makerBox(`${withJlink("exit 0")}; cp /bin/false jdk/bin/java`);
  expect(await box.make("new --modules java.base")).toFail(71, "java --list-modules failed");
  expect(box.host("ls")).toBe("jdk\n");
});

const LISTING_JAVA = `echo 'int puts(const char *); int main() { puts("java.base@1"); }' | gcc -o jdk/bin/java -xc -`;

testWith("gcc").each([
  ["echo own words; exit 1", 71, 'the JDK has no jmods: "own words"'],
  ["echo java.io.IOException: No space left on device; exit 1", 74, "No space left"],
])("when jlink runs %j, the status is %d, and nothing is left", async (script, status, text) => {
  const box = makerBox(`${withJlink(script)}; ${LISTING_JAVA}`);
  expect(await box.make("a/new --modules java.base")).toFail(status, text);
  expect(box.host("ls")).toBe("jdk\n");
});

test.each(["size=1m", "nr_inodes=40"])("a disk with %s fills up, and is left empty", async (option) => {
  const box = makerBox("mkdir disk");
  const host = afterMounting(
    `mount -t tmpfs -o ${option} tmpfs disk; set -- sh -c '"$@"; s=$?; ls -A disk; exit $s' - "$@"`,
  );
  for (const path of ["disk/a/image", "disk"]) {
    const result = await box.make(path, host);
    expect(result).toFail(74, "ENOSPC", "Free some space");
    expect(result.stdout).toBe("");
  }
});

test("a limit on file size counts as a full disk, and leaves nothing", async () => {
  const box = makerBox();
  expect(await box.make("new", { via: ["prlimit", "--fsize=100000"] })).toFail(74, "EFBIG");
  expect(box.host("ls")).toBe("jdk\n");
});

straceTest("a file system that refuses symlinks is reported", async () => {
  const box = makerBox();
  expect(await box.make("new", injecting("symlinkat,?symlink:error=EPERM"))).toFail(75, "EPERM", "can hold symlinks");
  expect(box.host("ls")).toBe("jdk\n");
});

const slowTest = testWith("gcc");

/** Starts jbox-image, and returns once it is held in the middle of its work: its jlink waits for the FIFO `go`. */
async function startSlowly(box, directory, ...via) {
  // bash blocks signals while it forks, so it reads its own mask without a child.
  const saveStatus = 'read -r -d "" text </proc/$$/status; echo "$text" >status';
  const jlink = `for to; do :; done; cd .hold; ${saveStatus}; : >held; read line <go; cp -r ../jdk "$to"`;
  // bash, because dash would unblock the signals itself.
  box.host(`mkdir .hold; mkfifo .hold/go; ${withJlink(jlink).replace("/bin/sh", "/bin/bash")}; ${LISTING_JAVA}`);
  const running = box.startMaking(`${directory} --modules java.base`, { via });
  await until("jlink has started", () => box.has(".hold/held"));
  return running;
}

slowTest("a helper blocks none of the signals that jbox-image blocks", async () => {
  const box = makerBox();
  await startSlowly(box, "image");
  expect(box.read(".hold/status")).toMatch(/^SigBlk:\t0{16}$/m);
});

slowTest.each(["HUP", "INT", "QUIT", "TERM", "USR1", "USR2", "ALRM", "XCPU"])(
  "%s interrupts the work, and nothing is left",
  async (name) => {
    const box = makerBox();
    const { pid, result } = await startSlowly(box, "a/image");
    const [jlink] = descendants(pid);
    expect([box.has("a/image"), statusField(jlink, "Name")]).toEqual([false, "jlink"]);
    process.kill(pid, `SIG${name}`);
    expect(await result).toFail(128 + constants.signals[`SIG${name}`], `interrupted by SIG${name}`);
    expect(statusField(jlink, "State")).toBeUndefined();
    expect(box.host("ls")).toBe("jdk\n");
  },
);

slowTest("under nohup, SIGHUP does not interrupt the work", async () => {
  const { pid, result } = await startSlowly(makerBox(), "image", "nohup");
  for (const name of ["SIGHUP", "SIGTERM"]) process.kill(pid, name);
  expect(await result).toFail(143);
});

slowTest("after SIGKILL, an empty DIR is still empty, and the remains are beside it", async () => {
  const box = makerBox("mkdir image");
  const { pid, result } = await startSlowly(box, "image");
  process.kill(-pid, "SIGKILL");
  await result;
  expect(box.host("ls . image")).toMatch(/^\.:\nimage\njdk\nunfinished-jbox-image-\w+\n\nimage:\n$/);
});

straceTest("a signal in the middle of a copy is obeyed before the next step", async () => {
  const box = makerBox("head -c 9M /dev/zero >jdk/lib/modules");
  const watch = ["-P", box.path("jdk/lib/modules"), "-e", "trace=pread64"];
  const via = ["strace", "-qqo", ".trace", ...watch, "-e", "inject=pread64:signal=TERM:when=1"];
  expect(await box.make("image", { via })).toFail(143);
  expect(box.read(".trace").match(/^pread64\(/gm)).toHaveLength(1);
});

slowTest("what someone puts at DIR meanwhile stays", async () => {
  const box = makerBox();
  const { result } = await startSlowly(box, "image");
  box.host("mkdir image; touch image/mine; echo >.hold/go");
  expect(await result).toFail(67);
  expect(box.host("ls . image")).toBe(".:\nimage\njdk\n\nimage:\nmine\n");
});

test.each([
  ["a new directory in new parents, under umask 077", "umask 077", "a/b/image", "700"],
  ["a new directory under umask 000", "umask 000", "image", "755"],
  ["a world-writable working directory", "mkdir -m 777 image; cd image", ".", "755"],
  ["an empty directory", "mkdir -m 750 image", "image", "750"],
  ["a link to an empty directory", "mkdir real; ln -s real image", "image/", "755"],
  ["the working directory", "mkdir image; cd image", ".", "755"],
  ["a directory whose parent is closed", "mkdir -p a/image; chmod 555 a", "a/image", "755"],
  ["a mount point", "", "disk", "711"],
  ["a name with odd bytes", "", "$'-it\\'s \\xff\\n\\e'", "755"],
])("%s gets the image, and the last line runs it", async (_, setUp, directory, mode) => {
  const box = makerBox("mkdir tmp disk");
  const script = `export TMPDIR=$PWD/tmp; ${setUp}
    line=$(jbox-image -- ${directory} | tail -n 1); ls -A ./${directory}; stat -Lc %a ./${directory} ./${directory}/usr/bin/sh
    sh -c "$line"; echo "$line" | cut -d ' ' -f 1`;
  const result = await box.start(["bash", "-ec", script], afterMounting("mount -t tmpfs -o mode=711 tmpfs disk"))
    .result;
  expect(result).toEqual({ status: 0, stderr: "", stdout: `${ROOT}${mode}\n755\njbox-run\n` });
});

testWith("root", "setfacl")("a project's directory passes on neither its group nor its ACL", async () => {
  const box = makerBox("setfacl -m d:g:777:rwx .");
  run(["sh", "-ec", "chgrp 777 .; chmod g+s ."], { cwd: box.dir });
  expect((await box.make("image")).status).toBe(0);
  expect(box.host(`find image ! -gid ${USER.gid} -o -perm -2000; getfacl -RPs image`)).toBe("");
});

test("progress is shown on a terminal", async () => {
  const { status, stdout } = await makerBox().startMaking("image", calledBy('script -qec "$*" /dev/null')).result;
  expect(status).toBe(0);
  expect(stdout).toMatch(
    /^jbox-image: listing .* Java runtime in .*\njbox-image: writing \d+ files.*The image is ready/s,
  );
});

test("a copy of the binary alone works through a symlink, and the last line names that copy", async () => {
  const box = makerBox(`cp ${binDirectory()}/jbox mine; ln -s mine jbox-image`);
  expect(box.host("./jbox-image image")).toContain(`\n${box.path("mine")} --image-basedir image `);
});

test.each(["image", "image/", "."])(
  "for %s, which is an image already, the hint names a place beside it",
  async (given) => {
    const box = makerBox("mkdir image-2; touch image-2/mine");
    expect((await box.make("image")).status).toBe(0);
    const refusal = await box.make(given, { cwd: box.path(given === "." ? "image" : ".") });
    expect(refusal).toFail(67, "holds an image already", `such as "${box.path("image-3")}".\n`);
    expect((await box.make("image-3")).status).toBe(0);
  },
);

test("the closing lines give the image's size, and the user's locale if that is UTF-8", async () => {
  const box = makerBox("head -c 50M /dev/zero >jdk/lib/modules; ln jdk/lib/modules jdk/lib/same");
  const { stdout } = await box.make("image", { via: ["env", "LANG=xx_YY.UTF-8"] });
  const size = Number(box.host("du -s --apparent-size -B 1000000 image | cut -f 1"));
  expect(Number(/^The image is ready, and takes (\d+) MB/.exec(stdout)[1])).toBeWithin(size - 2, size + 2);
  expect(stdout).toContain(" --env-var LANG=xx_YY.UTF-8 java -version\n");
  expect(stdout).toEndWith("\njbox-run image java -version\n");
  expect((await box.make("other", { via: ["env", "LANG=de_DE"] })).stdout).toContain(" LANG=C.UTF-8 ");
});
