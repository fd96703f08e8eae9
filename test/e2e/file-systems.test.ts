// The sandbox directory on each kind of file system.
import { expect, test } from "bun:test";
import { release } from "node:os";
import { USER } from "../../tools/workspace/user";
import { afterMounting, afterRootMounting, Box } from "../support/box";
import { testWith } from "../support/needs";

const TREE = "mkdir -p image/tree/a; touch image/tree/a/file; mkdir run1";
const REPLACE_TREE = "rm -r /tree && mkdir /tree && ls -A /tree && echo replaced";
const WARNING =
  /^jbox: warning: .* without user xattrs.*EIO. Put the sandbox directory on a local disk.*tmpfs with Linux 6.6.*\n$/;

/** Options to have root's script mount something on run1, in a namespace that takes the loop device with it. */
function onRun1(script) {
  return afterRootMounting(`${script}\nrm -rf run1/lost+found; chown ${USER.uid}:${USER.gid} run1`);
}

for (const type of ["ext4", "xfs", "btrfs"]) {
  testWith("root", `mkfs.${type}`)(`on ${type}, a directory of the image can be replaced`, async () => {
    const disk = onRun1(`truncate -s 300M disk; mkfs.${type} -q disk >/dev/null; mount -o loop disk run1`);
    const box = Box.withImage(`${TREE}; mkdir data`);
    const result = await box.sh(REPLACE_TREE, "--rw-volume data:/rw-data", disk);
    expect(result).toMatchObject({ status: 0, stderr: "", log: "replaced\n" });
  });
}

test.each([
  ["ramfs", false],
  ["tmpfs", Bun.semver.order(`${/^\d+\.\d+/.exec(release())}.0`, "6.6.0") >= 0],
])("on %s (user xattrs: %p), jbox warns only if replacing a directory would fail", async (type, fit) => {
  const box = Box.withImage(`${TREE}; mkdir data`);
  const result = await box.sh(REPLACE_TREE, "--rw-volume data:/rw-data", afterMounting(`mount -t ${type} none run1`));
  expect(result).toMatchObject(
    fit
      ? { stderr: "", log: "replaced\n" }
      : { stderr: expect.stringMatching(WARNING), errorLog: expect.stringContaining("Input/output error") },
  );
});

testWith("root", "mkfs.ext4")("after a write-back error, the overlay is mounted without volatile", async () => {
  // The disk's backing store is smaller than the disk, until it has been made larger.
  const disk = onRun1(`mkdir store; mount -t tmpfs -o size=4M tmpfs store; truncate -s 64M store/disk
    mkfs.ext4 -q -O ^has_journal store/disk; mount -o loop,errors=continue store/disk run1
    if dd if=/dev/zero of=run1/large bs=1M count=16 conv=fsync 2>/dev/null; then exit 1; fi
    mount -o remount,size=80M store; rm run1/large`);
  const result = await new Box("mkdir run1 data").sh("grep ' / ' /proc/mounts", "--rw-volume data:/rw-data", disk);
  expect(result).toMatchObject({ status: 0, stderr: "", log: expect.stringContaining("userxattr") });
  expect(result.log).not.toContain("volatile");
});
