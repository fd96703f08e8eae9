// The overlap check against the truth, on random chains of mounts: whether a write through the volume shows in the image.

import { expect } from "bun:test";
import fc from "fast-check";
import { AS_USER } from "../../tools/workspace/user";
import { afterFuse, Box } from "../support/box";
import { testWith } from "../support/needs";
import { samples } from "../support/property";
import { slow } from "../support/slow";

const directory = fc.record({ mount: fc.nat(9), below: fc.constantFrom("", "", "/a", "/b", "/a/b") });
const KINDS = ["bind", "bindfs", "upper", "lower", "layers", "holder"];
const kind = fc.constantFrom(...KINDS);
const scene = fc.record({
  steps: fc.array(fc.record({ kind, source: directory, other: directory }), { minLength: 1, maxLength: 4 }),
  image: directory,
  volume: directory,
});

/** Each makes the mount $1 from the directories $2 and $3. Where the kernel refuses one, a bind mount stands in. */
const MOUNTS = `bind() { mount --bind $2 $1; }
  holder() { mkdir $1/a; chown --reference=. $1/a; mount --bind $2 $1/a; }
  overlay() { mount -t overlay -o "$2" overlay $1; }
  upper() { overlay $1 lowerdir=$PWD/empty,upperdir=$2,workdir=$1.work; }
  lower() { overlay $1 lowerdir=$2,upperdir=$1.upper,workdir=$1.work; }
  layers() { overlay $1 lowerdir=$2:$3,upperdir=$1.upper,workdir=$1.work; }
  mirror() { bindfs $2 $1; }
  pick() { [ -d $1$2 ] && echo $PWD/$1$2 || echo $PWD/$1; }`;

function script({ steps, image, volume }) {
  // The later mounts are the likelier choices.
  const pick = ({ mount, below }, count) => `$(pick m${count - 1 - (mount % Math.min(count, 3))} ${below})`;
  const mounts = steps.map(({ kind, source, other }, index) => {
    const words = `$PWD/m${index + 1} ${pick(source, index + 1)} ${pick(other, index + 1)}`;
    return `${kind.replace("bindfs", "mirror")} ${words} 2>/dev/null && echo ${kind} >>mounted || bind ${words}`;
  });
  return `${MOUNTS}\n${mounts.join("\n")}
    image=${pick(image, steps.length + 1)} volume=${pick(volume, steps.length + 1)}
    ${AS_USER.join(" ")} jbox --image-basedir $image --sandbox-dir run --rw-volume $volume:/v true 2>/dev/null || echo $?
    find $volume -type d -exec sh -c 'for each; do : >$each/written; done' - {} +
    find $image -name written -printf changed -quit`;
}

testWith(
  "root",
  "bindfs",
  "fusermount3",
)(slow("a volume is refused just when a write through it changes the image"), async () => {
  const outcomes = new Map();
  for (const each of samples(scene, 80)) {
    const box = new Box("mkdir -p empty m0/{a,b}/{a,b}/{a,b} m{1..4}{,.upper,.work}");
    const { stdout, stderr } = await box.start(["true"], { ...afterFuse(script(each)), user: [] }).result;
    const [status, truth] = stdout.split("\n");
    expect({ each, stderr, isRefused: status === "88" }).toEqual({ each, stderr: "", isRefused: truth === "changed" });
    const kinds = box.has("mounted") ? box.read("mounted").match(/.+/g) : [];
    for (const key of [truth, ...kinds]) outcomes.set(key, (outcomes.get(key) ?? 0) + 1);
  }
  expect(Math.min(outcomes.get("changed"), outcomes.get(""))).toBeGreaterThan(15);
  // Or the bind mounts that stand in could pass the test alone.
  expect(KINDS.filter((each) => !(outcomes.get(each) >= 3))).toEqual([]);
});
