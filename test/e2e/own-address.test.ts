// The host's name, where no hosts file has it. Each host is a network namespace of the test's own, with no way out.

import { expect } from "bun:test";
import { hostname } from "node:os";
import { CONSTANTS } from "../../src/linux/constants";
import { afterMounting, afterRootMounting, Box, refusing } from "../support/box";
import { testWith } from "../support/needs";

const ipTest = testWith("ip", "veth and IPv6");
const LINKS = `echo '127.0.0.1 localhost' >hosts; mount --bind hosts /etc/hosts; : >resolver; mount --bind resolver /etc/resolv.conf
  ip link add name a type veth peer name b; for link in lo a b; do ip link set dev $link up; done
  at() { ip address add $2 dev $1 $3; }; via() { ip route add default via "$@"; }`;
const network = (script) => afterMounting(`${LINKS}\n${script}`, "--net");
const TWO = "at a 192.0.2.9/24; at b 198.51.100.7/24";
const TWO6 = "at a 2001:db8:1::9/64 nodad; at b 2001:db8:2::7/64 nodad";
const SECOND6 = "2001:0db8:0002:0000:0000:0000:0000:0007";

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
  [
    "the first of two networks on the interface",
    "at a 192.0.2.9/24; at a 203.0.113.200/25; via 203.0.113.129",
    "192.0.2.9",
  ],
  ["a primary address above its secondary", "at a 192.0.2.200/24; at a 192.0.2.9/24; via 192.0.2.1", "192.0.2.200"],
  ["an address with a label", "at a 192.0.2.9/24; at b 198.51.100.7/24 'label b:1'; via 198.51.100.1", "198.51.100.7"],
  [
    "a link-local address on the interface",
    `${TWO}; at b 169.254.1.1/16 'scope link'; via 198.51.100.1`,
    "198.51.100.7",
  ],
  ["a link-local address alone", "at b 169.254.1.1/16", "169.254.1.1"],
  [
    "a cloud's /32 beside a VPN's",
    "at a 192.0.2.9/32; at b 203.0.113.5/32; via 198.51.100.1 dev b onlink",
    "203.0.113.5",
  ],
  ["two cards on one network", "at a 192.0.2.9/24; at b 192.0.2.10/24; via 192.0.2.1 dev b", "192.0.2.10"],
  [
    "policy routing",
    `${TWO}; via 198.51.100.1; via 192.0.2.1 table 7; ip route add local 198.51.100.2 dev lo table 7; ip rule add fwmark 7 table 7`,
    "198.51.100.7",
  ],
  [
    "a cheaper default route that leads nowhere",
    `${TWO}; ip route add unreachable default; via 198.51.100.1 metric 9`,
    "198.51.100.7",
  ],
  ["IPv6 with policy routing", `${TWO6}; via 2001:db8:1::1 table 7; via 2001:db8:2::1`, SECOND6],
  [
    "the cheaper of two default routes for IPv6",
    `${TWO6}; via 2001:db8:1::1 metric 9; via 2001:db8:2::1 metric 5`,
    SECOND6,
  ],
  ["IPv6 without a default route", "at b 2001:db8:2::7/64 nodad", SECOND6],
  ["IPv4 before IPv6, without a default route", `${TWO6}; at a 192.0.2.9/24`, "192.0.2.9"],
  ["a deprecated IPv6 address", "at a 2001:db8:1::9/64 'nodad preferred_lft 0'", "127.0.0.1"],
  [
    "an IPv6 address that has failed its duplicate check",
    `at a 2001:db8:1::9/64 nodad; at b 2001:db8:1::9/64; until ip address | grep -q dadfailed; do sleep 0.1; done
    ip address del 2001:db8:1::9/64 dev a`,
    "127.0.0.1",
  ],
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
  ["an interface that is up, whichever is listed first", `${TWO}; ip link set dev b down`, "192.0.2.9"],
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

testWith(
  "ip",
  "veth and IPv6",
  "root",
)("under a filter that kills for an IPv4, IPv6 or netlink socket", async () => {
  const { before } = afterRootMounting(`${LINKS}; ${TWO}; via 192.0.2.1`, "--net");
  const killing = refusing(...[2, 10, 16].map((equals) => ({ call: "socket", argument: 0, equals })));
  expect(await ownAddress({ before: [...before, ...killing.before] })).toBe("192.0.2.9");
});

testWith(
  "ip",
  "veth and IPv6",
  "root",
)("with ProcSubset=pid", async () => {
  const script = `${LINKS}; ${TWO}; via 192.0.2.1; mount -t proc -o subset=pid proc /proc`;
  const { log } = await new Box().run("cat /etc/hosts", [], afterRootMounting(script, "--net"));
  expect(log).toContain(`192.0.2.9\t${hostname()}\n`);
});

testWith(
  "ip",
  "veth and IPv6",
  "root",
)("where the routes cannot be read, the launch goes on with any address", async () => {
  const host = afterRootMounting(
    `${LINKS}; ${TWO}; ip link set dev a down; mount -t tmpfs tmpfs /proc/$$/net`,
    "--net",
  );
  expect((await new Box().run("cat /etc/hosts", [], host)).log).toContain(`198.51.100.7\t${hostname()}\n`);
});

testWith("ip", "veth and IPv6", "root").each([undefined, "EPERM"])(
  "under a filter whose answer to the ioctl is %s, the launch goes on",
  async (errno) => {
    const { before } = afterRootMounting(`${LINKS}; ${TWO}`, "--net");
    const filter = refusing({ call: "ioctl", argument: 1, equals: CONSTANTS.SIOCGIFCONF, errno });
    expect(await ownAddress({ before: [...before, ...filter.before] })).toBe("127.0.0.1");
  },
);

ipTest("the addresses are asked for only when they are needed", async () => {
  const trace = async (script) => (await new Box().run("true", "--debug", network(script))).stdout;
  expect(await trace("")).toContain("SIOCGIFCONF");
  expect(await trace('echo "127.0.1.1 $(uname -n)" >>hosts')).not.toContain("SIOCGIFCONF");
});

ipTest.each([
  [`${TWO}; via 198.51.100.1`, "198.51.%d.%d/32", "198.51.100.7"],
  ["at b 2001:db8:2::7/64 nodad; via 2001:db8:2::1", "2001:db8:%x:%x::/80", SECOND6],
])("after %j, thousands of routes cost hardly more calls than a few hundred", async (script, format, address) => {
  const withRoutes = (count) =>
    network(
      `${script}; for ((n = 0; n < ${count}; n++)); do printf 'route add ${format} dev b\\n' $((n / 250 + 3)) $((n % 250)); done | ip -batch -`,
    );
  const countReads = async (host) => (await new Box().run("true", "--debug", host)).stdout.match(/^read\(/gm).length;
  // Reading all of them would take more than a hundred calls.
  expect((await countReads(withRoutes(5000))) - (await countReads(withRoutes(500)))).toBeLessThan(10);
  expect(await ownAddress(withRoutes(5000))).toBe(address);
});

ipTest("a JVM's canonical name has the resolver's first search domain", async () => {
  const script = `${LINKS}; ${TWO}; echo 'search corp.example lab.example' >resolver; hostname node7`;
  const host = afterMounting(script, "--net", "--uts");
  const result = await Box.withJava().run("java -cp /app Probe own-name", "--ro-volume app:/app", host);
  expect(result).toMatchObject({ status: 0, log: "node7 node7.corp.example\n" });
});
