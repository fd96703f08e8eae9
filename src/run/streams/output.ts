// Copies what the program writes into a pipe of jbox-run's to the caller's file.

import { SystemError } from "../../errno";
import { Failure } from "../../failure";
import * as sys from "../../linux/calls";
import { reopen } from "../../linux/descriptors";
import { attempt } from "../../linux/ffi";
import { isTerminal, pipe, poll, stat } from "../../linux/files";
import type { Watch } from "../../linux/watch";
import { output } from "../../messages";
import type { Descriptor } from "../../setup";
import type { StopReason } from "../limits/verdict";
import type { LimitName } from "../options/limits";
import { CHUNK_SIZE, type Group, letGo, NOTHING, SAFE_WRITE_SIZE, type Stream } from "./stream";

/** All output streams draw on one of these. */
export interface Allowance {
  remainingBytes: number;
  /** The limit that a byte too many exceeds. */
  readonly name: LimitName;
}

export class RelayedOutput implements Stream {
  readonly descriptors: readonly Descriptor[];
  private readonly fd: number;
  private readonly source: number;
  private readonly programsEnd: number;
  private readonly sink: number;
  private readonly writeSize: number;
  private readonly memory = Buffer.allocUnsafe(CHUNK_SIZE);
  private pending = NOTHING;
  private isOpen = true;

  constructor(
    private readonly group: Group,
    private readonly allowance: Allowance,
  ) {
    [this.fd] = group;
    [this.source, this.programsEnd] = pipe();
    sys.fcntl(this.source, "F_SETFL", "O_NONBLOCK");
    this.descriptors = group.map((to) => ({ from: this.programsEnd, to }));
    this.sink = reopen(this.fd) ?? this.fd;
    this.writeSize = this.sink === this.fd ? sharedWriteSize(this.fd) : CHUNK_SIZE;
    // The program's very first write has to fail if the reader has left already.
    if (poll([this.sink], "POLLERR", 0)[0]) this.close();
  }

  handOver(): void {
    sys.close(this.programsEnd);
  }

  watches(): Watch<StopReason>[] {
    if (this.pending.length > 0) return [{ fd: this.sink, event: "POLLOUT", act: () => this.write() }];
    if (!this.isOpen) return [];
    return [
      { fd: this.source, act: () => this.readOrHangUp() },
      // The reader has left, so the program's next write gives SIGPIPE.
      { fd: this.sink, event: "POLLERR", act: () => this.close() },
    ];
  }

  /** What the caller's file does not take at once is printed after the clean-up. */
  drain(): StopReason | undefined {
    const reasons: (StopReason | undefined)[] = [];
    let rest = "";
    do {
      while (rest === "" && this.pending.length > 0 && poll([this.sink], "POLLOUT", 0)[0]) reasons.push(this.write());
      rest += this.pending.toString("latin1");
      this.pending = NOTHING;
      if (this.isOpen) reasons.push(this.read());
    } while (this.pending.length > 0);
    if (rest !== "") output(this.fd, rest);
    return reasons.find(Boolean);
  }

  private readOrHangUp(): StopReason | undefined {
    const reason = this.read();
    if (this.isOpen || reason) return reason;
    if (this.sink !== this.fd) sys.close(this.sink);
    letGo(this.group);
    return undefined;
  }

  private read(): StopReason | undefined {
    const size = attempt(() => sys.read(this.source, this.memory, this.memory.length), "EAGAIN");
    if (size === 0) this.close();
    if (!size) return undefined;
    this.pending = this.memory.subarray(0, Math.min(size, this.allowance.remainingBytes));
    this.allowance.remainingBytes -= this.pending.length;
    if (this.pending.length === size) return undefined;
    this.close();
    return this.allowance.name;
  }

  private write(): StopReason | undefined {
    const { pending } = this;
    try {
      this.pending = pending.subarray(sys.writeMemory(this.sink, pending, Math.min(pending.length, this.writeSize)));
      return undefined;
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      if (error.errno === "EAGAIN") return undefined;
      // The program gets SIGPIPE, as it would from a reader that has left.
      this.pending = NOTHING;
      this.close();
      if (error.errno === "EPIPE") return undefined;
      const hint = "Check that the file or the device that it goes to is writable and has free space.";
      return new Failure("internal", `cannot write the program's output: ${error.describe()}`, hint);
    }
  }

  private close(): undefined {
    if (this.isOpen) sys.close(this.source);
    this.isOpen = false;
  }
}

/** A description that is shared with the caller has to stay as it is, and may block. */
function sharedWriteSize(fd: number): number {
  if (stat(fd).type === "file") return CHUNK_SIZE;
  return isTerminal(fd) ? 128 : SAFE_WRITE_SIZE;
}
