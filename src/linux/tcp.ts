// TCP sockets that never block. An IP address is its 4 or 16 bytes, and a socket address is a struct sockaddr.
import type { Bytes } from "../bytes";
import * as sys from "./calls";
import { CONSTANTS, type Constant } from "./constants";
import { attempt, bestEffort } from "./ffi";
import { SHAPES, Struct } from "./structures";

const { sockaddr_in, sockaddr_in6 } = SHAPES;
const SOCKET_FLAGS = ["SOCK_NONBLOCK", "SOCK_CLOEXEC"] as const;
const BACKLOG = 4096;

export const IPV4_LOOPBACK = "\x7f\0\0\x01";
export const IPV6_LOOPBACK = "\x01".padStart(16, "\0");

export function socketAddress(ip: Bytes, port: number): Bytes {
  const isIpv4 = ip.length === 4;
  const made = new Struct(sockaddr_in, Buffer.alloc(isIpv4 ? sockaddr_in.size : sockaddr_in6.size));
  // Both structures start with these two fields.
  made.set("sin_family", isIpv4 ? CONSTANTS.AF_INET : CONSTANTS.AF_INET6);
  made.memory.writeUInt16BE(port, made.offsetOf("sin_port"));
  made.memory.write(ip, isIpv4 ? sockaddr_in.fields.sin_addr[0] : sockaddr_in6.fields.sin6_addr[0], "latin1");
  return made.memory.toString("latin1");
}

export function ipOf(address: Bytes): Bytes {
  const [start, size] =
    address.length === sockaddr_in.size ? sockaddr_in.fields.sin_addr : sockaddr_in6.fields.sin6_addr;
  return address.slice(start, start + size);
}

export function tcpSocket(address: Bytes): number {
  return sys.socket(address.length === sockaddr_in.size ? "AF_INET" : "AF_INET6", ["SOCK_STREAM", ...SOCKET_FLAGS], 0);
}

export function listenOn(socket: number, address: Bytes): void {
  sys.bind(socket, Buffer.from(address, "latin1"), address.length);
  sys.listen(socket, BACKLOG);
}

/** Undefined if no connection is waiting. */
export function accept(listener: number): number | undefined {
  return attempt(() => sys.accept(listener, null, null, SOCKET_FLAGS), "EAGAIN");
}

/** Starts to connect. Once the socket is writable, a second call throws if that has failed. */
export function connect(socket: number, address: Bytes): void {
  attempt(() => sys.connect(socket, Buffer.from(address, "latin1"), address.length), "EINPROGRESS");
}

/** The sender has already chosen how to batch its writes, and a peer that vanishes must not hold a descriptor for ever. */
export function tuneForRelay(socket: number): void {
  setOption(socket, "IPPROTO_TCP", "TCP_NODELAY", [1]);
  setOption(socket, "SOL_SOCKET", "SO_KEEPALIVE", [1]);
}

/** The peer sees a reset, and not the end of the data. */
export function closeWithReset(socket: number): void {
  setOption(socket, "SOL_SOCKET", "SO_LINGER", [1, 0]);
  sys.close(socket);
}

function setOption(socket: number, level: Constant, name: Constant, values: number[]): void {
  bestEffort(() => sys.setsockopt(socket, level, name, Int32Array.from(values), 4 * values.length));
}
