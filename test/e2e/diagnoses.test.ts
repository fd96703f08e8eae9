// Failures whose errno hides the cause.

import { expect, test } from "bun:test";
import { chownSync } from "node:fs";
import { run } from "../../tools/shell";
import { USER } from "../../tools/workspace/user";
import { afterMounting, afterRootMounting, Box, refusing } from "../support/box";
import { commandsIn } from "../support/hints";
import { testWith } from "../support/needs";
import { binDirectory } from "../support/shared";
import { injecting, straceTest } from "../support/strace";

/** A setting that only some distributions' kernels have, shown in a mount namespace of the test's own. */
const withSetting = (name, value) =>
  afterMounting(`mount -t tmpfs tmpfs /proc/sys/kernel; echo ${value} >/proc/sys/kernel/${name}`);

test("user.max_user_namespaces = 0", async () => {
  // The limit belongs to the test's own user namespace.
  const limited = afterMounting("echo 0 >/proc/sys/user/max_user_namespaces");
  expect(await new Box().run("true", [], limited)).toFail(97, "ENOSPC", "sysctl -w user.max_user_namespaces=");
});

test("kernel.unprivileged_userns_clone = 0", async () => {
  const host = {
    ...withSetting("unprivileged_userns_clone", 0),
    ...refusing({ call: "unshare", argument: 0, equals: 0x30020000, errno: "EPERM" }),
  };
  expect(await new Box().run("true", [], host)).toFail(97, "sysctl -w kernel.unprivileged_userns_clone=1");
});

straceTest("kernel.unprivileged_userns_clone is not blamed once the namespaces exist", async () => {
  const via = [...withSetting("unprivileged_userns_clone", 0).via, ...injecting("mount:error=EPERM", "-f").via];
  const refusal = await new Box().run("true", [], { via });
  expect(refusal).toFail(103, "EPERM");
  expect(refusal.stderr).not.toContain("unprivileged_userns_clone");
});

test("a container's seccomp filter is named as the cause", async () => {
  expect(await new Box().run("true", [], refusing({ call: "unshare", errno: "EPERM" }))).toFail(
    97,
    "seccomp=unconfined",
  );
});

straceTest.each([
  [101, injecting("write:error=EPERM:when=4")],
  [103, injecting("mount:error=EACCES", "-f")],
])("AppArmor's restriction, at status %d", async (status, refusal) => {
  const { via } = withSetting("apparmor_restrict_unprivileged_userns", 1);
  expect(await new Box().run("true", [], { via: [...via, ...refusal.via] })).toFail(
    status,
    "AppArmor",
    `"${binDirectory()}/jbox" flags=(unconfined) { userns, }`,
    "apparmor_parser -r",
    "where only root can write",
  );
});

test("a /proc from another PID namespace is refused", async () => {
  const host = { via: ["unshare", "--map-current-user", "--pid", "--fork"] };
  expect(await new Box().run("true", [], host)).toFail(110, "another PID namespace", "--mount-proc");
});

test("a destination whose name is too long gets a hint", async () => {
  expect(await new Box("mkdir v").run("true", `--ro-volume v:/${"x".repeat(256)}`)).toFail(106, "255 bytes");
});

test("a sandbox directory on overlayfs is named as the cause", async () => {
  const box = new Box("mkdir l u w run1");
  const host = afterMounting("mount -t overlay -o lowerdir=l,upperdir=u,workdir=w,userxattr overlay run1");
  expect(await box.run("true", [], host)).toFail(104, "EINVAL", 'sandbox directory is on "overlay"', "tmpfs");
});

test("a mount inside the image is named as the cause", async () => {
  const box = Box.withImage();
  const host = afterMounting("mount -t tmpfs tmpfs image/tmp");
  expect(await box.run("true", [], host)).toFail(104, "The image has a mount", '"tmpfs"', box.path("image/tmp"));
});

test("a seccomp filter that refuses one of the launcher's system calls is named", async () => {
  expect(await new Box().run("true", [], refusing({ call: "close_range", errno: "ENOSYS" }))).toFail(96, "seccomp");
});

test("the hint for an unreadable binary makes it work", async () => {
  const box = new Box(`mkdir bin; install -m 111 ${binDirectory()}/jbox bin`);
  box.env.PATH = `${box.path("bin")}:${box.env.PATH}`;
  const refusal = await box.run("true");
  expect(refusal).toFail(96, "Make the binary readable");
  box.host(commandsIn(refusal)[0]);
  expect((await box.run("true")).status).toBe(0);
});

testWith("root")("image files that belong to another user are named as the cause", async () => {
  const box = Box.withImage("mkdir image/dev");
  chownSync(box.path("image/dev"), 0, USER.gid);
  const remedy = `sudo chown -hR ${USER.uid}:${USER.gid} ${box.path("image")}`;
  expect(await box.run("true")).toFail(108, /EOVERFLOW|EACCES/, `belongs to 0:${USER.gid}`, remedy);
});

testWith("root")("an image that was extracted in a setgid directory, and the remedy", async () => {
  const box = Box.withImage("mkdir image/dev; tar -cf image.tar image; rm -r image");
  run(["sh", "-ec", "chgrp 777 .; chmod g+s .; echo 'project:x:777:' >group"], { cwd: box.dir });
  box.host("tar -xf image.tar");
  const refusal = await box.run("true", [], afterRootMounting("mount --bind group /etc/group"));
  expect(refusal).toFail(108, 'has the group 777 ("project")', "setgid");
  expect(refusal.stderr).not.toContain("sudo");
  box.host(commandsIn(refusal)[0]);
  expect((await box.run("true")).status).toBe(0);
});

test.each([
  ["cluster (enforce)\\n", 'AppArmor confines jbox as "cluster (enforce)"'],
  ["user_u:user_r:user_t:s0\\0", 'SELinux confines jbox as "user_u:user_r:user_t:s0"'],
  ["unconfined\\n", undefined],
  ["jbox (unconfined)\\n", undefined],
  ["unconfined_u:unconfined_r:unconfined_t:s0-s0:c0.c1023\\0", undefined],
])("under the label %s, the hint has %j", async (label, text) => {
  const labelled = afterMounting(`printf '${label}' >label; mount --bind label /proc/$$/attr/current`);
  const refusal = await new Box().run("true", [], {
    ...labelled,
    ...refusing({ call: "close_range", errno: "EPERM" }),
  });
  expect(refusal).toFail(96, text ?? "seccomp");
  expect(refusal.stderr.includes("confines")).toBe(text !== undefined);
});

test.each(["mnt", "pid"])("user.max_%s_namespaces = 0", async (type) => {
  const limited = afterMounting(`echo 0 >/proc/sys/user/max_${type}_namespaces`);
  expect(await new Box().run("true", [], limited)).toFail(97, `sysctl -w user.max_${type}_namespaces=`);
});

test("a kernel that calls itself old is blamed only for what an old kernel would refuse", async () => {
  const old = (rule) => ({ ...refusing(rule), via: ["setarch", "--uname-2.6"] });
  const overlay = { call: "mount", argument: 3, equals: 0, errno: "EPERM" };
  for (const rule of [overlay, { call: "close_range", errno: "ENOSYS" }, { call: "chdir", errno: "EINVAL" }]) {
    expect(await new Box().run("true", [], old(rule))).toFail(104, "the kernel is too old", '"2.6.');
  }
  expect(await new Box().run("true", [], old({ call: "chdir", errno: "EIO" }))).toFail(116);
  expect((await new Box().run("true", [], { via: ["setarch", "--uname-2.6"] })).status).toBe(0);
});

testWith("root").each([
  ["etc", "", 112],
  ["app", "--ro-volume v:/app/v", 106],
  ["rw-data/logs/stdout.log", "", 119],
])("the image's %s, which is another user's, is named", async (path, flags, status) => {
  const box = Box.withImage("mkdir -p v image/{app,rw-data/logs}; touch image/rw-data/logs/stdout.log");
  chownSync(box.path(`image/${path}`), 7, USER.gid);
  expect(await box.run("true", flags)).toFail(status, `"${box.path(`image/${path}`)}" belongs to 7:`);
});
