// The host's name, where no hosts file has it. Each host is a network namespace of the test's own, with no way out.
import { expect } from "bun:test";
import { hostname } from "node:os";
import { afterMounting, afterRootMounting, Box, refusing } from "../support/box";
import { testWith } from "../support/needs";

const ipTest = testWith("ip");
const LINKS = `echo '127.0.0.1 localhost' >hosts; mount --bind hosts /etc/hosts
  ip link add name a type veth peer name b; for link in lo a b; do ip link set dev $link up; done
  at() { ip address add $2 dev $1 $3; }; via() { ip route add default via "$@"; }`;
const network = (script) => afterMounting(`${LINKS}\n${script}`, "--net");
const TWO = "at a 192.0.2.9/24; at b 198.51.100.7/24";

async function ownAddress(host) {
  const { log, stderr, status } = await new Box().run("cat /etc/hosts", [], host);
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  return log
    .split("\n")
    .find((line) => line.endsWith(`\t${hostname()}`))
    .split("\t")[0];
}

ipTest.each([
  ["the default route's interface", `${TWO}; via 198.51.100.1`, "198.51.100.7"],
  [
    "the cheaper of two default routes",
    `${TWO}; via 192.0.2.1 metric 600; via 198.51.100.1 metric 100`,
    "198.51.100.7",
  ],
  ["the gateway's network", "at a 192.0.2.9/24; at a 203.0.113.200/25; via 203.0.113.129", "203.0.113.200"],
  ["a default route without a gateway", `${TWO}; ip route add default dev b`, "198.51.100.7"],
  ["a cloud's /32", "at a 192.0.2.9/24; at b 203.0.113.5/32; via 198.51.100.1 dev b onlink", "203.0.113.5"],
  [
    "the main interface, beside a VPN's wide route",
    `${TWO}; ip route add 128.0.0.0/1 dev a; via 198.51.100.1`,
    "198.51.100.7",
  ],
  ["a network's first address", "at a 192.0.2.9/24; at b 198.51.100.0/31; via 198.51.100.1", "198.51.100.0"],
  ["no default route", "at a 169.254.1.1/16; at b 198.51.100.7/24", "198.51.100.7"],
  ["an interface that is up", `${TWO}; ip link set dev a down`, "198.51.100.7"],
  [
    "a default route for IPv6 alone",
    "at a 192.0.2.9/24; at a 2001:db8:1::9/64 nodad; at b 2001:db8:2::7/64 nodad; via 2001:db8:2::1",
    "2001:0db8:0002:0000:0000:0000:0000:0007",
  ],
  ["loopback alone", "at lo 127.0.0.2/8", "127.0.0.1"],
  ["a hosts file that has the name", `${TWO}; echo "127.0.1.1 $(uname -n)" >>hosts`, "127.0.1.1"],
])("%s", async (_, script, address) => {
  expect(await ownAddress(network(script))).toBe(address);
});

ipTest("a JVM's getLocalHost gives the address", async () => {
  const host = network(`${TWO}; via 198.51.100.1`);
  const result = await Box.withJava().run("java -cp /app Probe own-address", "--ro-volume app:/app", host);
  expect(result).toMatchObject({ status: 0, log: "198.51.100.7\n" });
});

testWith("ip", "root")("under a filter that kills for an IPv4, IPv6 or netlink socket", async () => {
  const { before } = afterRootMounting(`${LINKS}; ${TWO}; via 192.0.2.1`, "--net");
  const killing = refusing(...[2, 10, 16].map((equals) => ({ call: "socket", argument: 0, equals })));
  expect(await ownAddress({ before: [...before, ...killing.before] })).toBe("192.0.2.9");
});

testWith("ip", "root")("with ProcSubset=pid", async () => {
  const script = `${LINKS}; ${TWO}; via 192.0.2.1; mount -t proc -o subset=pid proc /proc`;
  expect(await ownAddress(afterRootMounting(script, "--net"))).toBe("192.0.2.9");
});

testWith("ip", "root")("where the tables cannot be read, the launch goes on with loopback", async () => {
  const host = afterRootMounting(`${LINKS}; ${TWO}; mount -t tmpfs tmpfs /proc/$$/net`, "--net");
  expect((await new Box().run("cat /etc/hosts", [], host)).log).toContain(`127.0.0.1\t${hostname()}\n`);
});

ipTest("the table of addresses is read only when it is needed", async () => {
  const trace = async (script) => (await new Box().run("true", "--debug", network(script))).stdout;
  expect(await trace("")).toContain("fib_trie");
  expect(await trace('echo "127.0.1.1 $(uname -n)" >>hosts')).not.toContain("fib_trie");
});
