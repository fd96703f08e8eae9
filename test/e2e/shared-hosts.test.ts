// What a host that someone else manages has, as far as it needs no guest: ACLs, squashfs and FUSE.

import { expect } from "bun:test";
import { USER } from "../../tools/workspace/user";
import { afterFuse, afterRootMounting, Box } from "../support/box";
import { commandsIn } from "../support/hints";
import { testWith } from "../support/needs";

const ACL = "setfacl -m g:777:rwx,d:g:777:rwx,d:u::rwx,d:g::rwx,d:o::rx";

testWith("setfacl").each(["", "mkdir run1"])("a default ACL stays out of the sandbox, after %j", async (setUp) => {
  const box = new Box(`${ACL} .; mkdir data; ${setUp}`);
  const acls = () => box.host(`getfacl -nc . data ${setUp && "run1"}`);
  const before = acls();
  const script = "umask 077; touch /f /tmp/f /etc/f /v/f; mkdir /d; stat -c %a /f /tmp/f /etc/f /d /v/f";
  expect((await box.sh(script, "--rw-volume data:/v")).log).toBe("600\n600\n600\n700\n664\n");
  expect(acls()).toBe(before);
  expect(box.host("getfacl -nRs run1/merged run1/upper run1/work")).toBe("");
});

testWith("setfacl")("an image's own ACLs stay, and hold as on the host", async () => {
  const box = Box.withImage(`${ACL} image/tmp image/etc`);
  expect((await box.sh("umask 077; touch /tmp/f /f; stat -c %a /tmp/f /f")).log).toBe("664\n600\n");
});

testWith(
  "root",
  "bindfs",
  "fusermount3",
)("the image is recognised through bindfs, either way round", async () => {
  const box = Box.withImage("mkdir mirror whole other other-mirror");
  const before = box.snapshot("image");
  const host = afterFuse("bindfs image/etc mirror; bindfs image whole; bindfs other other-mirror");
  expect(await box.run("touch /v/x", "--rw-volume mirror:/v", host)).toFail(88);
  expect(await box.jbox("--image-basedir whole --sandbox-dir run --rw-volume image/etc:/v true", host)).toFail(88);
  expect(await box.jbox("--image-basedir whole --sandbox-dir image/run true", host)).toFail(89);
  expect(box.snapshot("image")).toBe(before);
  const words = "--image-basedir whole --sandbox-dir run --rw-volume other-mirror:/v touch /v/x";
  expect(await box.jbox(words, host)).toMatchObject({ status: 0, stderr: "" });
});

const SQUASH = "mksquashfs image/ 'my image.sqfs' -all-root -quiet -no-progress";
const on = (image) => ["--image-basedir", image, "--sandbox-dir", "run", "true"];

testWith("mksquashfs")("the hint for a squashfs file extracts it", async () => {
  const box = new Box(SQUASH);
  const refusal = await box.jbox(on("my image.sqfs"));
  expect(refusal).toFail(75, "squashfs");
  box.host(commandsIn(refusal)[0]);
  expect((await box.jbox(on("extracted"))).status).toBe(0);
});

testWith(
  "root",
  "mksquashfs",
  "squashfuse",
  "fusermount3",
)("the hints for squashfuse mount it as the user's", async () => {
  const box = new Box(`${SQUASH}; mkdir wrong`);
  const options = `-o uid=${USER.uid},gid=${USER.gid}`;
  const wrong = afterFuse("squashfuse -o allow_other 'my image.sqfs' wrong");
  expect(await box.jbox(on("wrong"), wrong)).toFail(76, `squashfuse ${options} FILE`);
  const [, mount] = commandsIn(await box.jbox(on("my image.sqfs")));
  expect(await box.jbox(on("mounted"), afterFuse(`${mount} -o allow_other`))).toMatchObject({ status: 0, stderr: "" });
});

const overlay = (layers, point) => `mount -t overlay -o ${layers} overlay ${point}`;

testWith("root", "bindfs", "fusermount3").each([
  ["bindfs over a bind mount", "mount --bind image a; bindfs a v", 88],
  ["bindfs over its own source", "mount --bind image v; bindfs v v", 88],
  ["an overlay whose upper layer is the image", overlay("lowerdir=$PWD/a,upperdir=$PWD/image,workdir=$PWD/w", "v"), 88],
  ["such an overlay by relative paths", overlay("lowerdir=a,upperdir=image,workdir=w", "v"), 88],
  [
    "such an overlay with a colon in workdir",
    `mkdir w:x; ${overlay("lowerdir=a,upperdir=image,workdir=w:x", "v")}`,
    88,
  ],
  [
    "such an overlay by an escaped path",
    `ln -s image 'i,m:\\'; ${overlay("lowerdir=a,'upperdir=i\\,m:\\\\',workdir=w", "v")}`,
    88,
  ],
  ["a lower layer of the image", `mv image/* v; ${overlay("lowerdir=$PWD/a:$PWD/v", "image")}`, 88],
  ["an overlay whose lower layer is the image", overlay("lowerdir=$PWD/image,upperdir=$PWD/a,workdir=$PWD/w", "v"), 0],
])("a read-write volume that is %s gives its status", async (_, script, status) => {
  expect((await Box.withImage("mkdir a v w").run("true", "--rw-volume v:/v", afterFuse(script))).status).toBe(status);
});

const RELATIVE = `cd base; ${overlay("lowerdir=.:../extra", "../image")}; cd ..`;
// fsopen, fsconfig with a detached mount's descriptor for each layer, fsmount and move_mount. Linux 6.15 added this.
const BY_DESCRIPTORS = `perl -e '($type, $key, $to, $none, @layers) = qw(overlay lowerdir+ image x base extra); $none = "";
  $fs = syscall(430, $type, 0); syscall(431, $fs, 5, $key, 0, syscall(428, -100, $_, 1)) for @layers;
  exit(syscall(431, $fs, 6, 0, 0, 0) || syscall(429, syscall(432, $fs, 0, 0), $none, -100, $to, 4))'`;
const BY_PROC = `cd base; ${overlay("lowerdir=/proc/self/cwd:/proc/self/fd/3", "../image")} 3<../extra; cd ..`;

testWith("root", "perl").each([
  ["relative paths", RELATIVE],
  ["relative paths, with an upper layer", RELATIVE.replace("extra", "extra,upperdir=../u,workdir=../w")],
  ["relative paths, with absolute ones", RELATIVE.replace("extra", "extra,upperdir=$OLDPWD/u,workdir=$OLDPWD/w")],
  ["descriptors, or on an older kernel by their names in /proc", `${BY_DESCRIPTORS} || { ${BY_PROC}; }`],
  ["names in /proc", BY_PROC],
])("an image whose layers were given by %s runs beside unrelated directories", async (_, script) => {
  const box = Box.withImage("mv image base; mkdir image extra u w runs runs/v; touch extra/file");
  const words = "--image-basedir ../image --sandbox-dir run --rw-volume v:/v cat /file";
  expect(await box.jbox(words, afterRootMounting(`${script}; cd runs`))).toMatchObject({ status: 0, stderr: "" });
  const beside = "--image-basedir image --sandbox-dir run cat /file";
  expect(await box.jbox(beside, afterRootMounting(script))).toMatchObject({ status: 0, stderr: "" });
});

testWith("root").each([
  ["a file of its own", "touch extra/file", RELATIVE],
  ["a file deep down", "mkdir -p extra/usr/bin; touch extra/usr/bin/file", RELATIVE],
  ["the work directory", "", overlay("lowerdir=base:extra,upperdir=u,workdir=w", "image")],
])("a relative layer that %s confirms is still refused as a volume", async (_, setUp, script) => {
  const box = Box.withImage(`mv image base; mkdir image extra u w; ${setUp}`);
  expect(await box.run("true", "--rw-volume extra:/v", afterRootMounting(script))).toFail(88);
});
