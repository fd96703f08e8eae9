// The launcher's ends of the pipes and the socket of channel.ts. The intermediate, and later init, has the other ends.

import { encode, type Message } from "../channel";
import { step } from "../failure";
import * as sys from "../linux/calls";
import { writeAll } from "../linux/files";
import { type Handle, receiveHandle } from "../linux/sockets";

export class Pipes {
  private hasHungUp = false;

  constructor(
    private readonly control: number,
    readonly replies: number,
    readonly ending: number | undefined,
    readonly halt: number | undefined,
    private readonly handleSocket: number | undefined,
  ) {}

  send(message: Message): void {
    step("setupDied", "reach the intermediate or the init process", () => writeAll(this.control, encode(message)));
  }

  /** Ends the last message. A process that still waits for one exits. */
  hangUp(): void {
    if (!this.hasHungUp) sys.close(this.control);
    this.hasHungUp = true;
  }

  /** The next of the descriptors that init has sent, if one is left. */
  receiveHandle(): Handle | undefined {
    return this.handleSocket === undefined ? undefined : receiveHandle(this.handleSocket);
  }

  receiveHandles(): Map<string, number> {
    const handles = new Map<string, number>();
    for (let each = this.receiveHandle(); each; each = this.receiveHandle()) handles.set(each.name, each.fd);
    return handles;
  }

  close(): void {
    this.hangUp();
    for (const fd of [this.replies, this.ending, this.halt, this.handleSocket]) {
      if (fd !== undefined) sys.close(fd);
    }
  }
}
