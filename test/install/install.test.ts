// jbox as npm installs it, outside the checkout.
import { expect, test } from "bun:test";
import { cpSync, mkdirSync, readdirSync } from "node:fs";
import { PROJECT } from "../../tools/project";
import { run } from "../../tools/shell";
import { Box } from "../support/box";
import { repository } from "../support/machine";

function tarball(box) {
  mkdirSync(box.path("packed"));
  run(["npm", "pack", "--pack-destination", box.path("packed")], { cwd: PROJECT });
  return box.path(`packed/${readdirSync(box.path("packed"))[0]}`);
}

function gitUrl(box) {
  // git refuses to clone a repository of another user.
  cpSync(repository(), box.path("repository"), { recursive: true });
  return `git+file://${box.path("repository")}`;
}

test.each([
  ["npm pack's tarball", tarball],
  ["a git URL", gitUrl],
])("installed from %s, jbox is on the path and runs Java", async (_, source) => {
  const box = Box.withJava();
  run(["npm", "install", "--global", "--prefix", box.path("prefix"), source(box)], { cwd: box.dir });
  box.env.PATH = `${box.path("prefix/bin")}:/usr/bin:/bin`;
  expect(box.host("command -v jbox")).toBe(`${box.path("prefix/bin/jbox")}\n`);
  const result = await box.run("java -cp /app Hello", "--ro-volume app:/app");
  expect(result).toMatchObject({ status: 0, log: "Hello from the sandbox\n" });
  expect(box.has("prefix/lib/node_modules/jbox/dist/jbox.1")).toBe(true);
});
