// --overlay-volume: the program can change the directory, and the host's copy stays as it is.
import { expect, test } from "bun:test";
import { run } from "../../tools/shell";
import { afterMounting, Box } from "../support/box";
import { commandsIn } from "../support/hints";
import { limitBox } from "../support/limits";
import { testWith } from "../support/needs";
import { onRhel8, rhel8Test } from "../support/rhel8";

const PROJECT =
  "mkdir -p 'p:,\\'/{.git/hooks,src,target}; ln -s 'p:,\\' p; echo old | tee p/src/{a,b} >p/pom; touch -a -d @9 p/{,src,pom}";
const CHANGE = "cat pom; ls src; echo new >>src/a; rm src/b; chmod 0 pom; touch .git/hooks/x; cat src/a; ls src";

test.each(["", "--keep-id", "--untrusted"])(
  "with %j, the program's changes show inside, and not on the host",
  async (flag) => {
    const box = limitBox(PROJECT);
    const state = () => box.host("stat -c '%n %a %s %X %Y %Z' p/{,src,pom,src/a,src/b,.git/hooks}");
    const before = state();
    const result = await box.limited(`${flag} --overlay-volume=p:/p --workdir=/p`, `${CHANGE}; exit 3`);
    expect(result).toMatchObject({ status: 3, stdout: "old\na\nb\nold\nnew\na\n", stderr: "" });
    expect(state()).toBe(before);
  },
);

rhel8Test("it works on RHEL 8", async () => {
  const result = await limitBox(PROJECT).limited("--overlay-volume=p:/p --workdir=/p", CHANGE, onRhel8());
  expect(result).toMatchObject({ status: 0, stderr: "" });
});

test("the working directory and nesting work, and results come out through a read-write volume", () => {
  const box = new Box(`${PROJECT}; mkdir extra cache; echo e >extra/e`);
  const flags =
    '--overlay-volume . --rw-volume target --ro-volume "../extra:$PWD/new/extra" --overlay-volume "../cache:$PWD/target/cache"';
  const script = "pwd -P; cat new/extra/e >target/result; touch target/cache/x made";
  expect(
    box.host(
      `mv 'p:,\\' project; cd project; jbox-run ${flags} ../image sh -ec '${script}'; cat target/result; ls . ../cache`,
    ),
  ).toBe(`${box.path("project")}\ne\n.:\npom\nsrc\ntarget\n\n../cache:\n`);
});

test("the changes count towards --disk, and are kept under --sandbox-dir", async () => {
  const box = limitBox(`${PROJECT}; mkdir q`);
  const flags = "--overlay-volume=p:/p --overlay-volume=q:/q";
  expect((await box.limited(`${flags} --disk=1m`, "head -c 2M /dev/zero >/p/big")).limit).toBe("disk");
  expect(await box.jboxRun(`${flags} --sandbox-dir=s image absent`)).toFail(127);
  await box.limited(`${flags} --sandbox-dir=s`, "echo 1 >/p/src/a; echo 2 >/q/b");
  expect(box.host("cat s/volumes/1/upper/src/a s/volumes/2/upper/b")).toBe("1\n2\n");
  box.host(commandsIn(await box.jboxRun("--sandbox-dir=s image true"))[0]);
  expect(box.has("s")).toBe(false);
});

test("the source may hold the image and TMPDIR, and neither changes", async () => {
  const box = Box.withImage("mkdir tmp");
  box.env.TMPDIR = box.path("tmp");
  const before = box.snapshot();
  expect(await box.jboxRun("--overlay-volume=. image touch image/new tmp/new /tmp/new")).toMatchObject({
    status: 0,
    stderr: "",
  });
  expect(box.snapshot()).toBe(before);
});

test.each([
  ["--overlay-volume=absent", 82, "ENOENT"],
  ["--overlay-volume=/:/host", 81, "outside the overlay volumes"],
  ["--overlay-volume=p/pom", 82, "needs a directory"],
  ["--overlay-volume=p --sandbox-dir=p/s", 89, "outside that volume"],
  ["--overlay-volume=p --rw-volume=p/planted", 85, "through the symlink"],
  ["--overlay-volume=p --ro-bind=p/planted/key", 82, "through the symlink"],
])("%s gives %d", async (flags, status, text) => {
  const box = new Box(`${PROJECT}; mkdir secret; touch secret/key; ln -s ../secret p/planted`);
  const before = box.snapshot("p/");
  expect(await box.jboxRun(`${flags} image true`)).toFail(status, text);
  expect(box.snapshot("p/")).toBe(before);
});

/** Runs the script with the copy that the hint makes. */
async function withCopy(box, refusal, script, host) {
  const [copy, flag] = commandsIn(refusal);
  return box.start(["sh", "-ec", `${copy}; jbox-run ${flag} image sh -ec '${script}'`], host).result;
}

test("a mount below the source is named, and the hint's copy works", async () => {
  const [box, host] = [limitBox(PROJECT), afterMounting("mount -t tmpfs tmpfs p/target; echo below >p/target/f")];
  const refusal = await box.limited("--overlay-volume=p:/p", "true", host);
  expect(refusal).toFail(105, 'a mount below it ("tmpfs"');
  expect(await withCopy(box, refusal, "echo more >>/p/target/f; cat /p/target/f", host)).toMatchObject({
    stdout: "below\nmore\n",
  });
});

testWith("root")("a directory of another group is named after a failure, and the hint's copy works", async () => {
  const box = limitBox(PROJECT);
  run(["chgrp", "7", box.path("p/src")]);
  expect(await box.limited("--overlay-volume=p:/p", "echo new >/p/pom")).toMatchObject({ status: 0, stderr: "" });
  expect(await box.limited("--overlay-volume=p:/p --ro-volume=image:/p/src/new", "true")).toFail(
    106,
    "has the group 7",
  );
  const refusal = await box.limited("--overlay-volume=p:/p", "echo new >/p/src/a");
  expect(refusal.stderr).toMatch(/Value too large.*note: .*src" has the group 7/s);
  expect((await withCopy(box, refusal, "echo new >/p/src/a")).status).toBe(0);
});
