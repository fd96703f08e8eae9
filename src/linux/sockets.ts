// What jbox needs Unix sockets for: passing a descriptor to another process, and asking for the interfaces' addresses.

import type { Bytes } from "../bytes";
import { SystemError } from "../errno";
import * as sys from "./calls";
import { CONSTANTS } from "./constants";
import { address, failsWith, succeeds } from "./ffi";
import { closing } from "./files";
import { SHAPES, Struct } from "./structures";

const { msghdr, cmsghdr, iovec, ifconf, ifreq } = SHAPES;
const MAX_NAME_LENGTH = 64;

/** A descriptor that one process sends to another, and what it stands for. */
export interface Handle {
  readonly name: string;
  readonly fd: number;
}

export function socketPair(): [number, number] {
  const ends = Buffer.alloc(8);
  sys.socketpair("AF_UNIX", ["SOCK_DGRAM", "SOCK_CLOEXEC"], 0, ends);
  return [ends.readInt32LE(0), ends.readInt32LE(4)];
}

export function sendHandle(socket: number, { name, fd }: Handle): void {
  const { control, data } = emptyMessage();
  data.write(name, "latin1");
  control.set("cmsg_len", cmsghdr.fields.fd[0] + cmsghdr.fields.fd[1]).set("fd", fd);
  control.set("cmsg_level", CONSTANTS.SOL_SOCKET).set("cmsg_type", CONSTANTS.SCM_RIGHTS);
  // The other end reads only after the launch, so a full queue would block for ever.
  sys.sendmsg(socket, control.memory, ["MSG_DONTWAIT"]);
}

/** Does not wait. Undefined if none has been sent. */
export function receiveHandle(socket: number): Handle | undefined {
  const { control, data } = emptyMessage();
  if (failsWith(() => sys.recvmsg(socket, control.memory, ["MSG_DONTWAIT"]), "EAGAIN")) return undefined;
  // The kernel drops a descriptor for which this process has no room.
  if (control.get("cmsg_type") !== CONSTANTS.SCM_RIGHTS)
    throw new SystemError("EMFILE", () => "recvmsg has brought no descriptor: EMFILE (Too many open files)", "recvmsg");
  return { name: data.toString("latin1", 0, data.indexOf(0)), fd: control.get("fd") };
}

/** One block holds the header, the control part, the iovec and the data. */
function emptyMessage(): { control: Struct<keyof typeof cmsghdr.fields>; data: Buffer } {
  const controlAt = msghdr.size;
  const vectorAt = controlAt + cmsghdr.size;
  const dataAt = vectorAt + iovec.size;
  const block = Buffer.from(new ArrayBuffer(dataAt + MAX_NAME_LENGTH));
  const header = new Struct(msghdr, block);
  header.set("msg_control", address(block) + controlAt).set("msg_controllen", cmsghdr.size);
  header.set("msg_iov", address(block) + vectorAt).set("msg_iovlen", 1);
  new Struct(iovec, block, vectorAt).set("iov_base", address(block) + dataAt).set("iov_len", MAX_NAME_LENGTH);
  return { control: new Struct(cmsghdr, block, controlAt), data: block.subarray(dataAt) };
}

export interface InterfaceAddress {
  readonly device: Bytes;
  readonly address: Bytes;
}

/** Those of the interfaces that are up, each one's primary address first. Even a Unix socket answers these ioctls. */
export function ipv4Addresses(): InterfaceAddress[] {
  const [socket, unused] = socketPair();
  sys.close(unused);
  return closing(socket, () => {
    // Without a buffer, the first call gives the size.
    const request = new Struct(ifconf);
    sys.ioctl(socket, "SIOCGIFCONF", request.memory);
    const list = Buffer.from(new ArrayBuffer(request.get("ifc_len")));
    sys.ioctl(socket, "SIOCGIFCONF", request.set("ifc_buf", address(list)).memory);
    return Array.from({ length: Math.min(request.get("ifc_len"), list.length) / ifreq.size }).flatMap((_, index) => {
      const entry = new Struct(ifreq, list.subarray(index * ifreq.size));
      // The address follows the family and the port, and the next call overwrites it. A label may follow the name.
      const at = entry.offsetOf("ifr_addr") + 4;
      const found = {
        device: entry.text("ifr_name").replace(/:.*/, ""),
        address: entry.memory.subarray(at, at + 4).join("."),
      };
      const isUp =
        succeeds(() => sys.ioctl(socket, "SIOCGIFFLAGS", entry.memory)) && entry.get("ifr_flags") & CONSTANTS.IFF_UP;
      return isUp ? [found] : [];
    });
  });
}
