import { expect, test } from "bun:test";
import { copyFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PROJECT } from "../../tools/project";
import { jdkTool } from "../../tools/workspace/jdk";
import { giveToUser, IS_ROOT } from "../../tools/workspace/user";
import { Box } from "../support/box";
import { testWith } from "../support/needs";
import { start } from "../support/process";

/** `npm run image -- WORDS`, called in the box. */
function makeImage(box, words, env = {}, via = []) {
  const options = { cwd: PROJECT, env: { ...process.env, INIT_CWD: box.dir, ...env } };
  return start([...via, process.execPath, "tools/image.ts", ...words.split(" ").filter(Boolean)], options).result;
}

test("the image has certificates, a user, class sharing, a UTF-8 locale, /tmp and a shell", async () => {
  const flags = "--ro-volume app:/app --env-var LANG=C.UTF-8";
  const { log } = await Box.withJava().run("java -cp /app Probe image", flags);
  expect(log).toBe("trusts: true\nuser: root\nshares classes: true\nfile: /tmp/café\nshell: 7\n");
});

test("the default modules suit a server", async () => {
  const { log } = await Box.withJava().run("java --list-modules");
  for (const name of ["java.sql", "java.naming", "java.net.http", "jdk.unsupported", "jdk.jdwp.agent"])
    expect(log).toContain(`${name}@`);
});

testWith("/etc/fonts/fonts.conf", "/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf")("text can be drawn", async () => {
  const result = await Box.withJava().run("java -cp /app Probe draw", "--ro-volume app:/app");
  expect(result).toMatchObject({ status: 0, log: "true\ntrue\ntrue\n", errorLog: "" });
});

test("a host without fonts is told so", async () => {
  const box = new Box("rm image");
  const hide = '[ ! -d /usr/share/fonts ] || mount -t tmpfs tmpfs /usr/share/fonts; exec "$@"';
  const hidden = ["unshare", IS_ROOT ? "-m" : "-rm", "sh", "-ec", hide, "-"];
  const { status, stderr } = await makeImage(box, "image --modules java.desktop", {}, hidden);
  expect({ status, stderr }).toEqual({ status: 0, stderr: expect.stringMatching(/no fonts.*fonts-dejavu-core/) });
});

test("a source file runs", async () => {
  const box = Box.withJava("mkdir src");
  copyFileSync(join(PROJECT, "examples/Hello.java"), box.path("src/Hello.java"));
  expect(await box.run("java /src/Hello.java", "--ro-volume src:/src")).toMatchObject({
    status: 0,
    log: "Hello from the sandbox\n",
  });
});

test("modules can be chosen, and progress is shown", async () => {
  const box = new Box("rm image");
  const { status, stderr } = await makeImage(box, "image --modules java.logging");
  expect(status).toBe(0);
  expect(stderr).toMatch(/^==> Linking[\s\S]*==> Done/);
  giveToUser(box.dir);
  expect((await box.run("java --list-modules")).log.match(/^[\w.]+/gm)).toEqual(["java.base", "java.logging"]);
  expect(box.has("image/usr/share/fonts")).toBe(false);
});

test.each([
  ["full", {}, "not an empty directory"],
  ["full/file", {}, "not an empty directory"],
  ["", {}, "usage:"],
  ["new --module java.base", {}, "usage:"],
  ["new --modules java.bse", {}, 'no module "java.bse"'],
  ["new", { JAVA_HOME: "", PATH: "" }, "apt install default-jdk-headless"],
  ["new", { JAVA_HOME: "/usr/share" }, "is not a JDK"],
])("%j with %j is refused in one line, and nothing changes", async (words, env, text) => {
  const box = new Box("mkdir full; echo mine >full/file");
  const before = box.snapshot();
  const { status, stderr } = await makeImage(box, words, env);
  expect(status).toBe(1);
  expect(stderr).toMatch(/^image: error: .*\n$/);
  expect(stderr).toContain(text);
  expect(box.snapshot()).toBe(before);
});

test.each([
  ["", "lacks the jmods that jlink needs. Install a JDK"],
  ["mkdir jdk/jmods; touch jdk/jmods/java.base.jmod", "jlink's own words"],
  ["echo 'Linking from run-time image enabled' >jdk/help", "jlink's own words"],
])("when jlink fails after %j, the error has %j, and no half image is left", async (setUp, text) => {
  const box = new Box(`mkdir -p jdk/bin; touch jdk/help; ln -s ${jdkTool("java")} jdk/bin\n${setUp}`);
  const jlink = `#!/bin/sh\n[ "$1" = --help ] && exec cat ${box.path("jdk/help")}\necho "jlink's own words"; exit 1`;
  writeFileSync(box.path("jdk/bin/jlink"), jlink, { mode: 0o755 });
  const result = await makeImage(box, "new", { JAVA_HOME: box.path("jdk") });
  expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining(text) });
  expect(box.has("new")).toBe(false);
});

test("the demo shows its command line and what the program could do, and leaves nothing", async () => {
  const box = new Box("mkdir tmp");
  Bun.spawnSync(["chmod", "755", box.dir]);
  const options = { cwd: PROJECT, env: { ...process.env, TMPDIR: box.path("tmp") } };
  const { status, stdout } = await start([process.execPath, "tools/demo.ts"], options).result;
  expect(status).toBe(0);
  expect(stdout).toContain("$ ./jbox --image-basedir");
  for (const line of [/secret.txt: +not visible/, /rw-data\/note.txt: +done/, /app\/note.txt: +refused/]) {
    expect(stdout).toMatch(line);
  }
  expect(readdirSync(box.path("tmp"))).toEqual([]);
});
