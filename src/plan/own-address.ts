// The address by which other machines reach the host. Finding it sends nothing, and needs no netlink socket.
import type { Bytes } from "../bytes";
import { bestEffort } from "../linux/ffi";
import { closing, open, readSome } from "../linux/files";
import { type InterfaceAddress, ipv4Addresses } from "../linux/sockets";

/** The flags of an IPv6 address that is temporary, a duplicate, deprecated or tentative. */
const UNUSABLE_IPV6_FLAGS = 0x69;

/** The primary address of the default route's interface, or else any other that is not loopback. */
export function ownAddress(mayAskInterfaces: boolean): Bytes | undefined {
  const all = (mayAskInterfaces && bestEffort(ipv4Addresses)) || [];
  const ipv4 = all.filter(({ address }) => !/^(127|169\.254)\./.test(address));
  // The default routes come first, the cheapest at the top.
  const defaults = table("route", 1).filter((row) => row[7] === "00000000");
  const main = defaults.flatMap(([device]) => on(device, ipv4))[0];
  if (main) return main.address;
  const ipv6 = table("if_inet6", 16)
    .filter(([, , , scope, flags]) => scope === "00" && !(Number(`0x${flags}`) & UNUSABLE_IPV6_FLAGS))
    .map(([digits = "", , , , , device = ""]) => ({ device, address: digits.replace(/.{4}(?!$)/g, "$&:") }));
  const main6 = defaultIpv6Routes().flatMap((row) => on(row[9], ipv6))[0];
  return (main6 ?? ipv4[0] ?? ipv6[0] ?? all.find(({ address }) => !address.startsWith("127.")))?.address;
}

/** The file lists all the tables of policy routing, with the main one last. Each table ends with its default routes. */
function defaultIpv6Routes(): Bytes[][] {
  const rows = table("ipv6_route", 16);
  const end = rows.findLastIndex((row) => row[1] === "00" && row[9] !== "lo");
  const start = rows.findLastIndex((row, index) => index < end && row[1] !== "00");
  return rows.slice(start + 1, end + 1);
}

function on(device: Bytes | undefined, addresses: InterfaceAddress[]): InterfaceAddress[] {
  return addresses.filter((each) => each.device === device);
}

/** Only the first pages, because a router's table takes half a minute to read. ProcSubset=pid hides /proc/net. */
function table(name: string, pages: number): Bytes[][] {
  const read = (fd: number): Bytes => Array.from({ length: pages }, () => readSome(fd)).join("");
  const text = bestEffort(() => closing(open(`/proc/self/net/${name}`, ["O_RDONLY"]), read)) ?? "";
  return text.split("\n").map((line) => line.split(/[ \t]+/));
}
