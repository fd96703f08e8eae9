// Configures the loopback of this process's network namespace.
import type { Bytes } from "../bytes";
import * as sys from "./calls";
import { CONSTANTS } from "./constants";
import { address } from "./ffi";
import { closing } from "./files";
import { socketPair } from "./sockets";
import { SHAPES, Struct } from "./structures";
import { socketAddress } from "./tcp";

const { ifreq, in6_ifreq, rtentry } = SHAPES;
const LOOPBACK_INDEX = 1;

/** Even a Unix socket answers this ioctl. */
export function raiseLoopback(): void {
  const [socket, unused] = socketPair();
  const request = new Struct(ifreq).set("ifr_flags", CONSTANTS.IFF_UP | CONSTANTS.IFF_MULTICAST).memory;
  request.write("lo");
  sys.close(unused);
  closing(socket, () => sys.ioctl(socket, "SIOCSIFFLAGS", request));
}

/** A program that joins a group without naming an interface needs a route to 224.0.0.0/4. */
export function routeMulticast(): void {
  // The device's name follows the structure in one block.
  const route = new Struct(rtentry, Buffer.from(new ArrayBuffer(rtentry.size + 3)));
  route.memory.write("lo", rtentry.size);
  route.memory.write(socketAddress("\xe0\0\0\0", 0), route.offsetOf("rt_dst"), "latin1");
  route.memory.write(socketAddress("\xf0\0\0\0", 0), route.offsetOf("rt_genmask"), "latin1");
  route.set("rt_flags", CONSTANTS.RTF_UP).set("rt_dev", address(route.memory) + rtentry.size);
  configure("AF_INET", "SIOCADDRT", route.memory);
}

/** Each IPv4 address needs a label of its own, which `number` gives it. */
export function addAddress(ip: Bytes, number: number): void {
  if (ip.length === 4) {
    const request = new Struct(ifreq);
    request.memory.write(`lo:${number}`);
    request.memory.write(socketAddress(ip, 0), request.offsetOf("ifr_addr"), "latin1");
    configure("AF_INET", "SIOCSIFADDR", request.memory);
  } else {
    const request = new Struct(in6_ifreq).set("ifr6_prefixlen", 128).set("ifr6_ifindex", LOOPBACK_INDEX);
    request.memory.write(ip, request.offsetOf("ifr6_addr"), "latin1");
    configure("AF_INET6", "SIOCSIFADDR", request.memory);
  }
}

function configure(family: "AF_INET" | "AF_INET6", request: "SIOCADDRT" | "SIOCSIFADDR", argument: Buffer): void {
  closing(sys.socket(family, ["SOCK_DGRAM", "SOCK_CLOEXEC"], 0), (socket) => sys.ioctl(socket, request, argument));
}
