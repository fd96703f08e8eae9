// jbox as npm installs it, outside the checkout.

import { expect, test } from "bun:test";
import { cpSync, mkdirSync, readdirSync } from "node:fs";
import { dirname } from "node:path";
import { PROJECT } from "../../tools/project";
import { run } from "../../tools/shell";
import { jdkTool } from "../../tools/workspace/jdk";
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
])("installed from %s, jbox-image makes an image, and jbox runs Java on it", async (_, source) => {
  const box = Box.withJava("rm image");
  run(["npm", "install", "--global", "--prefix", box.path("prefix"), source(box)], { cwd: box.dir });
  box.env.PATH = `${box.path("prefix/bin")}:/usr/bin:/bin`;
  expect(box.host("command -v jbox")).toBe(`${box.path("prefix/bin/jbox")}\n`);
  box.host(`JAVA_HOME=${dirname(dirname(jdkTool("java")))} jbox-image image`);
  const result = await box.run("java -cp /app Hello", "--ro-volume app:/app");
  expect(result).toMatchObject({ status: 0, log: "Hello from the sandbox\n" });
  expect(box.host("jbox-run --ro-volume app image java -cp app Hello")).toBe("Hello from the sandbox\n");
  expect(box.host("cd prefix/lib/node_modules/jbox; ls dist/*.1 dist/*.bash examples/*")).toBe(
    "dist/jbox-image.1\ndist/jbox-run.1\ndist/jbox.1\ndist/jbox.bash\nexamples/grade\nexamples/run-untrusted\n",
  );
  run(["npm", "uninstall", "--global", "--prefix", box.path("prefix"), "jbox"], { cwd: box.dir });
  expect(box.host("find prefix ! -type d")).toBe("");
});
