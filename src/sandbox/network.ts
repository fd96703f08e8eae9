// A network of the sandbox's own. The user has asked for it, so a refusal stops the launch.

import type { Bytes } from "../bytes";
import type { Connection } from "../channel";
import { step } from "../failure";
import * as sys from "../linux/calls";
import { bestEffort, failsWith } from "../linux/ffi";
import { closing, poll } from "../linux/files";
import { addAddress, raiseLoopback, routeMulticast } from "../linux/loopback";
import { sendHandle } from "../linux/sockets";
import { IPV6_LOOPBACK, listenOn, socketAddress, tcpSocket } from "../linux/tcp";
import type { Listener } from "../setup";

const MAX_WAITS = 2000;

export function isolateNetwork(listeners: readonly Listener[], { usable, handleSocket = -1 }: Connection): void {
  step("namespaces", "create the namespaces for --no-network", () => sys.unshare(["CLONE_NEWNET", "CLONE_NEWIPC"]));
  step("unmet", "bring up the loopback for --no-network", raiseLoopback);
  if (usable.includes("socket")) bestEffort(routeMulticast);
  step("unmet", "listen for --allow-host", () => {
    const ips = new Set(listeners.map(({ ip }) => ip).filter((ip) => !isLoopback(ip)));
    [...ips].forEach(addAddress);
    for (const listener of listeners) {
      if (listener.isOptional) bestEffort(() => sendListener(listener, handleSocket));
      else sendListener(listener, handleSocket);
    }
  });
}

/** The socket stays in this network, so the program never holds one of the host's. */
function sendListener({ handle, ip, port }: Listener, handleSocket: number): void {
  const address = socketAddress(ip, port);
  closing(tcpSocket(address), (fd) => {
    retryWhileTentative(() => listenOn(fd, address), isLoopback(ip) ? 0 : MAX_WAITS);
    sendHandle(handleSocket, { name: handle, fd });
  });
}

/** The kernel makes a new IPv6 address usable only a moment later. */
function retryWhileTentative(action: () => void, waits: number): void {
  for (let count = 0; count < waits; count++) {
    if (!failsWith(action, "EADDRNOTAVAIL")) return;
    poll([], "POLLIN", 1);
  }
  action();
}

function isLoopback(ip: Bytes): boolean {
  return ip.length === 4 ? ip.startsWith("\x7f") : ip === IPV6_LOOPBACK;
}
