import { expect, test } from "bun:test";
import { PROJECT } from "../../tools/project";
import { start } from "../support/process";

const tool = (words, env = process.env) => start([process.execPath, ...words], { cwd: PROJECT, env }).result;

test("the soak counts its launches", async () => {
  const { status, stdout } = await tool(["tools/soak.ts", "300"]);
  expect({ status, stdout }).toEqual({ status: 0, stdout: expect.stringMatching(/^300 launches, 24 .*: 0 failed\n$/) });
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
