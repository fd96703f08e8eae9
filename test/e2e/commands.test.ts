// Commands that cannot be run, where execve's errno misleads.

import { expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { ARCH, ARM64, X86_64 } from "../../src/linux/arch";
import { makeToolbox } from "../../tools/workspace/toolbox";
import { giveToUser } from "../../tools/workspace/user";
import { Box } from "../support/box";
import { commandsIn } from "../support/hints";
import { testWith } from "../support/needs";

test("a missing dynamic loader is named", async () => {
  const box = Box.withImage("find image -name 'ld-linux-*' -delete");
  expect(await box.run("true")).toFail(127, "ENOENT", /ELF loader "\/lib.*\/ld-linux-.*" is not in the sandbox/);
});

test("a missing #! interpreter is named, and so are Windows line endings", async () => {
  const box = new Box(String.raw`mkdir v; echo '#!/bin/zsh -e' >v/a; printf '#!/bin/sh\r\n' >v/b; chmod +x v/*`);
  expect(await box.run("/v/a", "--ro-volume v:/v")).toFail(127, '#! interpreter "/bin/zsh"');
  expect(await box.run("/v/b", "--ro-volume v:/v")).toFail(127, "Windows line endings");
});

test("a program for another architecture, a jar and a directory each get their own hint", async () => {
  const box = new Box("mkdir v; cp /bin/true v/foreign; echo PK >v/app.jar; chmod +x v/*");
  const program = readFileSync(box.path("v/foreign"));
  const [foreign, own] = ARCH === ARM64 ? [X86_64, ARM64] : [ARM64, X86_64];
  program.writeUInt16LE(foreign.elfMachine, 18);
  writeFileSync(box.path("v/foreign"), program);
  expect(await box.run("/v/foreign", "--ro-volume v:/v")).toFail(
    126,
    "ENOEXEC",
    `built for ${foreign.name}`,
    `this host is ${own.name}`,
  );
  expect(await box.run("/v/app.jar", "--ro-volume v:/v")).toFail(126, "ENOEXEC", "java -jar");
  expect(await box.run("/v", "--ro-volume v:/v")).toFail(126, "EACCES", "not a regular file");
});

test.each(["/opt/java/openjdk", "/usr/lib/jvm/java-21"])(
  "a java in %s, which is not on PATH, is named",
  async (home) => {
    const box = Box.withImage(`mkdir -p image${home}/bin; cp /bin/true image${home}/bin/java`);
    expect(await box.run("java -version")).toFail(127, `The image has "${home}/bin/java"`);
  },
);

test.each([
  [["java -version"], "Drop the quotes:\n  java -version"],
  [["java  -jar /app/a.jar", "x y"], "Drop the quotes:\n  java -jar /app/a.jar 'x y'"],
  [["/bin/ls -l /"], "Drop the quotes:\n  /bin/ls -l /"],
  [["cd /app && java Main"], "Have a shell read it:\n  sh -c 'cd /app && java Main'"],
  [["A=b java"], "Have a shell read it:\n  sh -c 'A=b java'"],
  [["JAVA_OPTS=x", "java"], "instead:\n  --env-var JAVA_OPTS=x"],
  [["A=-Dx=/y -ea", "B=", "java", "C=d"], "instead:\n  --env-var 'A=-Dx=/y -ea' --env-var B="],
  [["/opt/my app/run"], "with jbox-image's flag --with."],
  [["jaav"], "with jbox-image's flag --with."],
])("the hint for the command %j ends with %j", async (command, hint) => {
  expect(await new Box().run(command)).toFail(127, `${hint}\n`);
});

test.each(["java", "/usr/bin/java"])("%s on an image without Java gets a hint to run jbox-image", async (command) => {
  expect(await new Box().run(command)).toFail(127, "The image has no Java", "jbox-image");
});

testWith("busybox")("the hint for -w works with BusyBox's sh, and leaves the command as PID 1", async () => {
  const box = Box.withImage("mkdir 'image/my dir'");
  // The host's own readlink is called by its path, because a static BusyBox's sh would run its applet in its place.
  makeToolbox(box.path("image"), ["busybox"]);
  giveToUser(box.dir);
  box.host("ln -sf busybox image/usr/bin/sh");
  const [words] = commandsIn(await box.run("true", ["-w", "/my dir"]));
  box.host(`jbox --image-basedir image --sandbox-dir run ${words} /bin/readlink /proc/self /proc/self/cwd`);
  expect(box.read("run/upper/rw-data/logs/stdout.log")).toBe("1\n/my dir\n");
});

test("no file name in the image or a volume can forge a message from jbox", async () => {
  const box = new Box(
    "mkdir v; echo '#!/jbox:error:' >v/a; chmod +x v/a; ln -s '/v/jbox: error: no' v/link; touch 'v/jbox: error: no'",
  );
  for (const result of [
    await box.run("/v/a", "--ro-volume v:/v"),
    await box.run("true", "--ro-volume v:/v --ro-volume v:/v/link"),
  ]) {
    expect(result.stderr).toContain("jbox\\072");
    expect(result.stderr.match(/jbox:/g)).toHaveLength(2);
  }
});

test("a chain of as many scripts as the kernel follows runs, and its missing end is named", async () => {
  const box = new Box(
    "mkdir v; for n in 1 2 3 4; do echo \"#!/v/$((n + 1))\" >v/$n; done; echo '#!/bin/true' >v/5; chmod +x v/*",
  );
  expect((await box.run("/v/1", "--ro-volume v:/v")).status).toBe(0);
  box.host("echo '#!/none' >v/5");
  expect(await box.run("/v/1", "--ro-volume v:/v")).toFail(127, '"/v/5" exists, but its #! interpreter "/none"');
});

test.each(["/usr/local/sbin", "/usr/local/bin", "/usr/sbin", "/usr/bin", "/sbin", "/bin"])(
  "%s is on the default PATH",
  async (place) => {
    const box = Box.withImage(`cd image; rm bin sbin; mkdir -p .${place}; cp /bin/true .${place}/tool`);
    expect((await box.run("tool")).status).toBe(0);
  },
);
