// The guide's squashfs image. Its job script and the administrator's policies are in test/guest.

import { expect } from "bun:test";
import { USER } from "../../tools/workspace/user";
import { afterFuse } from "../support/box";
import { testWith } from "../support/needs";
import { followRun, jobBox, recipe } from "../support/recipes";
import { javaImage } from "../support/shared";
import { slow } from "../support/slow";

/** FUSE as a login host has it, in the test's mount namespace: a device that all may open, and an account for the user. */
const LOGIN_HOST = `mkdir host; mount -t tmpfs tmpfs host; mknod -m 666 host/fuse c 10 229; mount --bind host/fuse /dev/fuse
  echo user:x:${USER.uid}:${USER.gid}::/:/bin/sh | cat /etc/passwd - >host/passwd; mount --bind host/passwd /etc/passwd`;
const fuseTest = testWith("root", "mksquashfs", "squashfuse", "fusermount3");

fuseTest(slow("a user runs an image from a squashfs file"), async () => {
  const script = `set -e; ${recipe("guide", "mksquashfs")} ls mounted`;
  const box = jobBox("script", "echo squashed");
  // These take long to compress, and the job needs none of them.
  box.host(`rm image; cp -al ${javaImage()} image; rm -f image/opt/java/lib/{ct.sym,server/*.jsa}`);
  const { result } = followRun(box, script, { ...afterFuse(LOGIN_HOST), seconds: 100 });
  expect(await result).toMatchObject({ status: 0, stdout: "", stderr: "", log: "squashed\n" });
});
