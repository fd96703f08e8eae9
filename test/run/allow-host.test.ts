// --allow-host. The host of each test is a network namespace of the test's own.
import { expect, test } from "bun:test";
import { Box, calledBy } from "../support/box";
import { commandsIn } from "../support/hints";
import { limitBox } from "../support/limits";
import { testWith } from "../support/needs";
import { networkBox } from "../support/network";
import { onRhel8 } from "../support/rhel8";

const netTest = testWith("gcc", "ip", "veth and IPv6");
/** bash connects by name, through the C library. */
const get = (host, port) => `{ cat </dev/tcp/${host}/${port}; } 2>&1`;

netTest.each([
  ["repo.test", "192.0.2.1 443", "repo.test", 443],
  ["REPO.test:8080", "192.0.2.1 8080", "repo.test", 8080],
  ["six.test:80", "2001:db8::1 80", "six.test", 80],
  ["both.test:80", "192.0.2.1 80", "both.test", 80],
  ["both.test:80", "2001:db8::1 80", "both.test", 80],
  ["local.test:80", "127.0.0.1 80", "local.test", 80],
  ["localhost:5432", "127.0.0.1 5432", "127.0.0.1", 5432],
  ["localhost:5432", "::1 5432", "localhost", 5432],
  ["localhost:5432", "127.0.0.1 5432", "::1", 5432],
  ["192.0.2.1:80", "192.0.2.1 80", "192.0.2.1", 80],
  ["[2001:db8::1]", "2001:db8::1 443", "2001:db8::1", 443],
])("--allow-host %s reaches a server at %s", async (value, server, host, port) => {
  const result = await networkBox().online(`--allow-host=${value}`, get(host, port), `${server} hello`);
  expect(result).toMatchObject({ status: 0, stdout: "hello\n", stderr: "" });
});

netTest.each(["", "--untrusted --keep-id"])("with %j, everything else fails at once", async (flags) => {
  const refused = [
    ["repo.test", 80],
    ["other.test", 443],
    ["192.0.2.1", 443],
    ["2001:db8::1", 443],
    ["127.0.0.1", 443],
    ["localhost", 81],
  ];
  const servers = ["192.0.2.1 80", "192.0.2.1 443", "2001:db8::1 443", "127.0.0.1 443", "127.0.0.1 81"].map(
    (each) => `${each} hello`,
  );
  const script = `${refused.map(([host, port]) => `${get(host, port)} | grep -c hello`).join("; ")}; ${get("repo.test", 443)}`;
  const { stdout } = await networkBox().online(
    `${flags} --allow-host=repo.test --allow-host=localhost:80`,
    script,
    ...servers,
  );
  expect(stdout).toBe(`${"0\n".repeat(refused.length)}hello\n`);
});

netTest("an allowed name wins over the image's line for it, and works on RHEL 8", async () => {
  const box = networkBox("", limitBox("", Box.withImage("printf '10.0.0.1 repo.test kept.test\\n' >image/etc/hosts")));
  const host = box.hostWith("192.0.2.1 443 hello");
  if (process.arch === "x64") host.via.push(onRhel8().via.at(-1));
  const { stdout } = await box.limited(
    "--untrusted --time=99 --allow-host=repo.test",
    "cat /etc/hosts </dev/tcp/repo.test/443",
    host,
  );
  expect(stdout).toStartWith("198.18.0.1\trepo.test\n10.0.0.1\tkept.test\n");
});

const LOCAL = "--allow-host=localhost:80 --allow-host=localhost:81";

netTest("bytes, half-close and back-pressure pass through", async () => {
  const box = networkBox("head -c 30000000 /dev/urandom >data");
  const script =
    "net 127.0.0.1 80 talk </data | { sleep 0.3; cmp - /data; } && net 127.0.0.1 81 send shut print </data";
  const result = await box.online(
    `${LOCAL} --ro-bind=data:/data`,
    script,
    "127.0.0.1 80 echo",
    "127.0.0.1 81 nap count",
  );
  expect(result).toMatchObject({ status: 0, stdout: "30000000\n", stderr: "" });
});

netTest("a reset passes through in both directions, after the bytes before it", async () => {
  const box = networkBox();
  const script =
    "net 127.0.0.1 80 hello print; net 127.0.0.1 81 byte reset; until test -s /here/server.log; do sleep 0.01; done";
  box.host("mkdir here; ln -s here/server.log .");
  const servers = ["127.0.0.1 80 byte hello reset", "127.0.0.1 81 log hello count"];
  const { stdout } = await box.online(`${LOCAL} --ro-volume=here:/here`, script, ...servers);
  expect([stdout, box.read("server.log")]).toEqual(["hello\nConnection reset by peer\n", "Connection reset by peer\n"]);
});

netTest("what the program sends just before its end arrives", async () => {
  const box = networkBox("head -c 2000000 /dev/urandom >data");
  const host = box.hostWith("127.0.0.1 80 nap save");
  host.via.push(...calledBy('"$@"; for n in {1..999}; do test -e saved || sleep 0.01; done').via);
  const result = await box.limited(`${box.flags} ${LOCAL} --ro-bind=data:/data`, "net 127.0.0.1 80 send </data", host);
  expect([result.stderr, box.host("cmp data saved")]).toEqual(["", ""]);
});

netTest("a host that refuses gets one line, and resets the program's connection", async () => {
  const script = "for n in 80 80 81; do net 127.0.0.1 $n print; done";
  expect(await networkBox().online(LOCAL, script)).toMatchObject({
    stdout: "Connection reset by peer\n".repeat(3),
    stderr: expect.stringMatching(/^jbox-run: cannot connect to port 80 of "localhost": .*Connection refused\)\n$/),
  });
});

netTest("a server that stalls delays no other, and the limits hold whatever the program does", async () => {
  const box = networkBox();
  const host = box.hostWith("127.0.0.1 80", "127.0.0.1 81 hello");
  host.via.push("prlimit", "--nofile=1024");
  const crowd = "for n in 1 2; do net 127.0.0.1 80 crowd flood & done; sleep 0.5";
  const script = `${crowd}; net 127.0.0.1 81 print; dd if=/dev/zero bs=200M count=1 | sleep 300`;
  const result = await box.limited(`${box.flags} ${LOCAL} --memory=100m --out=out`, script, host);
  expect(result).toMatchObject({ status: 137, limit: "memory", stdout: "hello\n", error: null });
});

test.each([
  ["*.example.org", "wildcard"],
  [".example.org", "wildcard"],
  ["https://user:secret@repo.test/path", "--allow-host repo.test\n"],
  ["jdbc:postgresql://db.test:5432/shop", "--allow-host db.test:5432\n"],
  ["http://repo.test", "--allow-host repo.test:80\n"],
  ...["a:0", "a:65536", "a:https", "a:"].map((value) => [value, "bad port"]),
  ...["", "::1", "a b", "a/b", "10.0.0.0/8", "1.2.3", "0x7f000001", "[1.2.3.4]", "[fe80::1%lo]", "a\n#"].map(
    (value) => [value, "not a host"],
  ),
  ...["0.0.0.0", "224.0.0.1", "[::]", "[::ffff:1.2.3.4]"].map((value) => [value, "of one host"]),
])("--allow-host %j is refused", async (value, text) => {
  const result = await new Box().jboxRun([`--allow-host=${value}`, "image", "true"]);
  expect(result).toFail(66, text);
  expect(result.stderr).not.toContain("secret");
});

netTest("a name that does not resolve is refused before anything runs, and the hint's command shows that", async () => {
  const box = networkBox("mkdir v");
  const result = await box.online("--allow-host=absent.test --rw-volume=v:/v", ": >/v/ran");
  expect(result).toFail(123, 'cannot resolve --allow-host "absent.test"');
  expect([
    box.has("v/ran"),
    (await box.start(["sh", "-c", commandsIn(result)[0]], box.hostWith()).result).status,
  ]).toEqual([false, 2]);
  expect(await box.online("--allow-host=repo.test --ro-bind=hosts:/etc/hosts", "true")).toFail(
    112,
    "covers /etc/hosts",
  );
});

netTest("a hundred hosts work, and more are refused", async () => {
  const flags = (count) => Array.from({ length: count }, (_, n) => `--allow-host=localhost:${n + 1}`).join(" ");
  const box = networkBox();
  expect((await box.online(`--untrusted ${flags(100)}`, get("localhost", 100), "127.0.0.1 100 hello")).stdout).toBe(
    "hello\n",
  );
  expect(await box.online(flags(101), "true")).toFail(66, "the limit is 100");
});

test("a sandbox without a network can join a multicast group", async () => {
  const result = await Box.withJava().jboxRun("--no-network --ro-volume=app:/app image java -cp /app Probe multicast");
  expect(result).toMatchObject({ status: 0, stdout: "multicast works\n" });
});

test.each(["--untrusted --network", "--no-network --publish=80"])("the hint for %s is true", async (flags) => {
  const result = await new Box().jboxRun(`${flags} image true`);
  expect(result).toFail(65, "By default", "--allow-host");
});

test.each(["--allow-host=a", "--overlay-volume=a", "--untrusted", "--ro-bind=a", "--time=1"])(
  "jbox names jbox-run for %s",
  async (flag) => {
    const box = new Box();
    const result = await box.run("true", flag);
    expect(result).toFail(65, "Only jbox-run has");
    expect(box.host(commandsIn(result)[0])).toContain(flag.split("=")[0]);
  },
);

test.each([
  ["--rw-volume=home/.gradle", true],
  ["--rw-bind=home", true],
  ["--overlay-volume=home/.gradle/daemon", true],
  ["--rw-volume=home/.gradle --no-network", false],
  ["--rw-volume=home/.gradle --allow-host=127.0.0.1:1", false],
  ["--rw-volume=home/.gradle/caches", false],
  ["--ro-volume=home/.gradle", false],
])("with %s, the warning of Gradle's daemon is %j", async (flags, isWanted) => {
  const box = new Box("mkdir -p home/.gradle/{caches,daemon/8.11}; touch home/.gradle/daemon/8.11/registry.bin");
  const { status, stderr } = await box.jboxRun(`${flags} image true`);
  expect([status, stderr]).toEqual([0, isWanted ? expect.stringMatching(/warning: .*Gradle.*--no-network/) : ""]);
});
