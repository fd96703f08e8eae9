// jbox on a stand-in for RHEL 8's kernel, which has all of that kernel's known gaps together.

import { expect, test } from "bun:test";
import { join } from "node:path";
import { ERRNOS } from "../../src/errno";
import { CONSTANTS } from "../../src/linux/constants";
import { Box, calledBy, refusing } from "../support/box";
import { makerBox } from "../support/maker";
import { PROBE, withProbes } from "../support/probes";
import { onRhel8, rhel8Test } from "../support/rhel8";
import { slow } from "../support/slow";

rhel8Test("the stand-in has each gap", async () => {
  const { stdout, log } = await new Box("mkdir v").sh(
    "uname -r; kill -9 1; echo no listener",
    "--debug --ro-volume v:/v",
    onRhel8(),
  );
  expect(log).toBe("4.18.0-553.el8_10.x86_64\nno listener\n");
  expect(stdout).toMatch(/^mount_setattr\(.*\n(.*\n)*?openat\(AT_FDCWD, "\/proc\/self\/fdinfo\//m);
});

rhel8Test(slow("jbox-image makes and tries an image, and a Java program runs on it"), async () => {
  const box = makerBox("mkdir app", "real");
  await Bun.write(box.path("app/Hello.java"), Bun.file(join(import.meta.dir, "../../examples/Hello.java")));
  expect((await box.make("image", { ...onRhel8(), seconds: 100 })).stdout).toStartWith("The image is ready");
  const result = await box.run("java /app/Hello.java", "--ro-volume app:/app", onRhel8());
  expect(result).toMatchObject({ status: 0, stderr: "", log: "Hello from the sandbox\n" });
});

rhel8Test("jbox-image fills a directory that is a mount point", async () => {
  const result = await makerBox("mkdir disk").make("disk", onRhel8("mount -t tmpfs tmpfs disk"));
  expect(result).toMatchObject({ status: 0, stderr: "" });
});

rhel8Test("a bind mount of the image is refused as a read-write volume", async () => {
  const box = Box.withImage("mkdir bound other");
  const host = onRhel8("mount --bind image/etc bound");
  expect(await box.run("true", "--rw-volume bound:/v", host)).toFail(88);
  expect((await box.run("true", "--rw-volume other:/v", host)).status).toBe(0);
});

rhel8Test("the mounts below a read-only volume are read-only, and the seccomp filter is installed", async () => {
  const host = onRhel8("mount -t tmpfs tmpfs v/a; mkdir v/a/b; mount -t tmpfs tmpfs v/a/b");
  const script = `touch /v/f /v/a/f /v/a/b/f; ${PROBE} use key`;
  const { log, errorLog } = await new Box("mkdir -p v/a").sh(script, `--ro-volume v:/v ${withProbes()}`, host);
  expect([log, errorLog.match(/Read-only file system/g).length]).toEqual([`key ${ERRNOS.ENOSYS}\n`, 3]);
});

rhel8Test.each([
  ["/proc", ""],
  ["/real", "mkdir image/real; ln -s real image/proc"],
  // After the pivot, /proc no longer leads to the mount: the device has taken the place of the symlink on its way.
  ["/real", "mkdir -p image/{real,dev}; ln -s /real image/dev/null; ln -s dev/null image/proc"],
])("with proc at %s after %j, a command that leads to its self/exe is refused", async (proc, setUp) => {
  const box = Box.withImage(`${setUp}\nln -s ${proc}/self/exe image/link`);
  expect(await box.run("/link", [], onRhel8())).toFail(126, "leads out of the sandbox");
  expect((await box.run("true", [], onRhel8())).status).toBe(0);
});

rhel8Test("a sandbox directory on overlayfs is blamed, and not the kernel's version", async () => {
  const host = onRhel8("mount -t overlay -o lowerdir=l,upperdir=u,workdir=w,userxattr overlay run1");
  expect(await new Box("mkdir l u w run1").run("true", [], host)).toFail(104, 'sandbox directory is on "overlay"');
});

rhel8Test("an owner that statx has not filled in does not pass the owner check", async () => {
  const via = ["env", `STATX_HIDE=${CONSTANTS.STATX_UID}`, ...onRhel8().via];
  expect(await new Box().run("true", [], { via })).toFail(75, "reports no STATX_UID");
});

test("where close_range lacks CLOSE_RANGE_CLOEXEC, the caller's descriptors are still closed", async () => {
  const host = { ...refusing({ call: "close_range", errno: "EINVAL" }), ...calledBy('exec "$@" 3<. 77<.') };
  expect(await new Box().sh("ls /proc/1/fd; true", [], host)).toMatchObject({ stderr: "", log: "0\n1\n2\n" });
});
