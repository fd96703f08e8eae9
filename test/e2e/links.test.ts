// Symlinks in the image and in volumes lead where they would inside the sandbox, and never to the host.
import { expect, test } from "bun:test";
import { Box, DATA } from "../support/box";
import { pausedAt, straceTest } from "../support/strace";

/** `outside` stands for the rest of the host. */
const OUTSIDE = "mkdir outside; echo precious >outside/file";

test.each([
  ["an absolute link", "$PWD/outside", (box) => box.path("outside")],
  ["a link that climbs out", "../outside", () => "/outside"],
  ["a link that climbs far out", "../../../../../../../..$PWD/outside", (box) => box.path("outside")],
])("a destination below %s stays in the sandbox", async (_, target, inside) => {
  const box = Box.withImage(`${OUTSIDE}; mkdir v; echo seen >v/file; ln -s ${target} image/link`);
  const before = box.snapshot("outside");
  const result = await box.run(["cat", "/link/a/b/file", `${inside(box)}/a/b/file`], "--ro-volume v:/link/a/b");
  expect(result.log).toBe("seen\nseen\n");
  expect(box.snapshot("outside")).toBe(before);
});

test(".. in a destination follows symlinks, and stops at the root", async () => {
  const box = new Box(`${OUTSIDE}; mkdir v; echo seen >v/file`);
  const flags = "--ro-volume v:/../../outside/a --ro-volume v:/bin/../b";
  expect((await box.run("cat /outside/a/file /usr/b/file", flags)).log).toBe("seen\nseen\n");
  expect(box.host("ls outside")).toBe("file\n");
});

test.each(["dev", "dev/shm", "proc", "sys", "old_root", "rw-data", "rw-data/logs", "etc"])(
  "a symlink in place of /%s leads nowhere on the host",
  async (path) => {
    const box = Box.withImage(`${OUTSIDE}; rm -rf image/${path}; mkdir -p $(dirname image/${path})
      ln -s $PWD/outside image/${path}`);
    const before = box.snapshot("outside");
    const script = "test -c /dev/zero -a -d /dev/shm -a -d /proc/1 -a -d /sys/kernel -a -s /etc/hosts";
    expect(await box.sh(script)).toMatchObject({ status: 0, stderr: "" });
    expect(box.snapshot("outside")).toBe(before);
  },
);

test("a symlink that the launcher may not see is not followed either", async () => {
  const box = Box.withImage(`${OUTSIDE}; mkdir v image/shut; ln -s $PWD/outside image/shut/link; chmod 0 image/shut`);
  const before = box.snapshot("outside");
  expect(await box.run("true", "--ro-volume v:/shut/link/a")).toFail(106, "ENOTDIR");
  expect(box.snapshot("outside")).toBe(before);
});

test("a symlink or a FIFO in place of a device is replaced", async () => {
  const box = Box.withImage(`${OUTSIDE}; mkdir image/dev; cd image/dev
    ln -s $OLDPWD/outside/file zero; ln -s $OLDPWD/outside/new null; mkfifo full; ln -s wrong stdout`);
  const before = box.snapshot("outside");
  const script = "test -c /dev/zero -a -c /dev/null -a -c /dev/full && readlink /dev/stdout";
  expect((await box.sh(script)).log).toBe("/proc/self/fd/1\n");
  expect(box.snapshot("outside")).toBe(before);
});

test("a symlink in one volume leads to the next volume's place inside the sandbox", async () => {
  const box = new Box(`${OUTSIDE}; mkdir data v; echo seen >v/file; ln -s $PWD/outside data/link`);
  const result = await box.run("cat /rw-data/link/v/file", `${DATA} --ro-volume v:/rw-data/link/v`);
  expect(result.log).toBe("seen\n");
  expect(box.host("ls outside")).toBe("file\n");
});

straceTest.each([
  ["after the checks", "unshare", []],
  // On arm64 every mkdir is a mkdirat, so the paths have to pick this one.
  ["just before its mkdir", "?mkdir,mkdirat", ["shared", "shared/v"]],
])("a directory swapped for a symlink %s redirects nothing", async (_, call, paths) => {
  const box = new Box(`${OUTSIDE}; mkdir -p data/shared v`);
  const before = box.snapshot("outside");
  const swap = () => box.host("mv data/shared data/moved; ln -s $PWD/outside data/shared");
  const only = paths.flatMap((path) => ["-P", box.path(`run1/merged/rw-data/${path}`)]);
  const result = await pausedAt(box, call, `${DATA} --rw-volume v:/rw-data/shared/v`, swap, ...only);
  expect(box.snapshot("outside")).toBe(before);
  expect(result).toFail(105, "ENOTDIR");
});

straceTest("a source swapped for a symlink after the checks is not mounted", async () => {
  const box = Box.withImage("mkdir -p data/source");
  const swap = () => box.host("rmdir data/source; ln -s ../image data/source");
  expect(await pausedAt(box, "unshare", "--rw-volume data/source:/v", swap)).toFail(105, "was replaced");
});
