import { expect, test } from "bun:test";
import { hostname } from "node:os";
import { afterMounting, Box } from "../support/box";

const RESOLVER = "nameserver 127.0.0.1\n";
const HOSTS = `127.0.0.1\tlocalhost\n::1\tlocalhost\n127.0.0.1\t${hostname()}\n`;
const OWN_RESOLVER = afterMounting(`printf '${RESOLVER}' >resolver; mount --bind resolver /etc/resolv.conf`);
const READ_BOTH = "cat /etc/hosts /etc/resolv.conf";

test.each([
  ["missing", ""],
  ["empty", "touch image/etc/{hosts,resolv.conf}"],
  ["dangling links", "ln -s ../run/systemd/stub.conf image/etc/resolv.conf; ln -s $PWD/outside image/etc/hosts"],
])("hosts and resolv.conf that are %s are provided in the overlay", async (_, setUp) => {
  const box = Box.withImage(setUp);
  const before = box.snapshot("image");
  expect((await box.run(READ_BOTH, [], OWN_RESOLVER)).log).toBe(HOSTS + RESOLVER);
  expect(box.snapshot("image")).toBe(before);
  expect(box.has("outside")).toBe(false);
});

test("files with content are kept", async () => {
  const box = Box.withImage("echo one >image/etc/hosts; echo two >image/etc/resolv.conf");
  expect((await box.run(READ_BOTH, [], OWN_RESOLVER)).log).toBe("one\ntwo\n");
});

test("nothing is written into a volume", async () => {
  const box = Box.withImage("mkdir etc; touch etc/hosts; ln -s /v/hosts image/etc/hosts");
  const before = box.snapshot("etc");
  for (const flags of ["--rw-volume etc:/etc", "--ro-volume etc:/etc", "--rw-volume etc:/v"]) {
    expect((await box.run("true", flags, OWN_RESOLVER)).status).toBe(0);
  }
  expect(box.snapshot("etc")).toBe(before);
});

test("a JVM resolves localhost and the host's own name", async () => {
  const result = await Box.withJava().run("java -cp /app Probe names", "--ro-volume app:/app", OWN_RESOLVER);
  expect(result.log).toBe("true\ntrue\n");
});
