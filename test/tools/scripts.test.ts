import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { PROJECT } from "../../tools/project";
import { run } from "../../tools/shell";
import { Box } from "../support/box";
import { makerBox } from "../support/maker";
import { start } from "../support/process";
import { binDirectory } from "../support/shared";
import { slow, testSizes } from "../support/slow";

/** The tools take this binary, and build none. */
const prebuilt = () => ({ ...process.env, JBOX_TEST_BINARY: `${binDirectory()}/jbox` });
const tool = (words, env = prebuilt()) => start([process.execPath, ...words], { cwd: PROJECT, env }).result;

testSizes("the soak counts its launches", [30, 300], async (count) => {
  const { status, stdout } = await tool(["tools/soak.ts", `${count}`]);
  expect({ status, stdout }).toEqual({
    status: 0,
    stdout: expect.stringMatching(`^${count} launches, 24 .*: 0 failed\n$`),
  });
});

test.each(["", "0", "many", "1 2"])("the soak refuses the count %j", async (count) => {
  expect(await tool(["tools/soak.ts", count])).toMatchObject({ status: 1, stderr: expect.stringContaining("usage:") });
});

if (process.arch === "x64") {
  test("without QEMU, the arm64 build names Debian's packages", async () => {
    const { status, stderr } = await tool(["tools/build-arm64.ts"], { PATH: "/nonexistent" });
    expect(status).toBe(1);
    expect(stderr).toMatch(/^build:arm64: error: .*apt install qemu-user-static libc6-arm64-cross\n$/);
  });
}

test(slow("the demo shows its command line and what the program could do, and leaves nothing"), async () => {
  const box = new Box("mkdir tmp");
  Bun.spawnSync(["chmod", "755", box.dir]);
  const options = { cwd: PROJECT, env: { ...prebuilt(), TMPDIR: box.path("tmp") } };
  const { status, stdout } = await start([process.execPath, "tools/demo.ts"], options).result;
  expect(status).toBe(0);
  expect(stdout).toContain("$ ./jbox --image-basedir");
  for (const line of [/secret.txt: +not visible/, /rw-data\/note.txt: +done/, /app\/note.txt: +refused/]) {
    expect(stdout).toMatch(line);
  }
  expect(readdirSync(box.path("tmp"))).toEqual([]);
});

test.each(["test/plan/overlay-options.test.ts", "-t e ./test/explain/excerpt.test.ts"])(
  "npm test -- %s runs one file",
  async (words) => {
    const { status, stderr } = await start([process.execPath, "tools/test.ts", ...words.split(" ")], {
      cwd: PROJECT,
      env: process.env,
    }).result;
    expect({ status, stderr }).toEqual({ status: 0, stderr: expect.stringContaining(" across 1 file.") });
  },
);

test("a patch that the build cannot find in Bun fails the build, unless the builder asks to go on", async () => {
  const code = 'require("./tools/build/compile").patch(Buffer.from("0102", "hex"), "structure heap", ["03", "04"])';
  const stderr = expect.stringContaining("structure heap was not found");
  expect(await tool(["-e", code], {})).toMatchObject({ status: 1, stderr });
  expect(await tool(["-e", code], { JBOX_ALLOW_UNPATCHED: "1" })).toMatchObject({ status: 0, stderr });
});

// No other test writes into dist/. This one builds twice.
test(
  slow("npm run image builds jbox with its SHA-256, takes DIR from where it is called, and fails with 1"),
  async () => {
    const box = makerBox();
    const make = () =>
      tool(["tools/image.ts", "image"], { ...process.env, INIT_CWD: box.dir, JAVA_HOME: box.env.JAVA_HOME });
    expect((await make()).status).toBe(0);
    expect(run(["sha256sum", "--check", "jbox.sha256"], { cwd: `${PROJECT}/dist` })).toBe("jbox: OK\n");
    expect(box.host("ls image | xargs")).toBe("bin dev etc lib lib64 opt proc root run sbin sys tmp usr var\n");
    expect(await make()).toFail(1, "holds an image already");
  },
);
