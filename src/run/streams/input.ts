// Copies the caller's input into a pipe of jbox-run's, and leaves unread what the program does not read.
import { SystemError } from "../../errno";
import { Failure } from "../../failure";
import * as sys from "../../linux/calls";
import { reopen } from "../../linux/descriptors";
import { attempt, bestEffort, succeeds } from "../../linux/ffi";
import { isTerminal, open, pipe, stat } from "../../linux/files";
import type { Watch } from "../../linux/watch";
import type { Descriptor } from "../../setup";
import { CHUNK_SIZE, NOTHING, type Stream } from "./stream";

/** tee(2) copies without consuming. The program's pipe holds one page, so room in it means that all has been read. */
export class LentPipe implements Stream {
  readonly descriptors: readonly Descriptor[];
  private readonly programsEnd: number;
  private readonly sink: number;
  private readonly discard = open("/dev/null", ["O_WRONLY"]);
  /** The bytes in the program's pipe, which are still in the caller's too. */
  private lent = 0;
  private isOpen = true;

  constructor(private readonly fd: number) {
    [this.programsEnd, this.sink] = pipe();
    sys.fcntl(this.sink, "F_SETPIPE_SZ", 4096);
    this.descriptors = [{ from: this.programsEnd, to: fd }];
  }

  handOver(): void {}

  watches(): Watch<Failure>[] {
    if (this.lent > 0) return [{ fd: this.sink, event: "POLLOUT", act: () => this.consume(this.lent) }];
    return this.isOpen ? [{ fd: this.fd, act: () => this.lend() }] : [];
  }

  drain(): undefined {
    this.consume(this.lent - unreadIn(this.programsEnd));
  }

  private lend(): Failure | undefined {
    const { size, failure } = takeInput(this.fd, () => sys.tee(this.fd, this.sink, CHUNK_SIZE, ["SPLICE_F_NONBLOCK"]));
    this.lent = size ?? 0;
    this.isOpen = size !== 0;
    if (!this.isOpen) sys.close(this.sink);
    return failure;
  }

  private consume(size: number): undefined {
    if (size > 0) bestEffort(() => sys.splice(this.fd, null, this.discard, null, size, ["SPLICE_F_NONBLOCK"]));
    this.lent = 0;
  }
}

/** For a file, a terminal, a socket or a device. Only a file can be given back what the program has not read. */
export class FedInput implements Stream {
  readonly descriptors: readonly Descriptor[];
  private readonly programsEnd: number;
  private readonly sink: number;
  private readonly source: number;
  private readonly memory = Buffer.allocUnsafe(CHUNK_SIZE);
  private pending = NOTHING;
  private total = 0;
  private isOpen: boolean;

  constructor(private readonly fd: number) {
    [this.programsEnd, this.sink] = pipe();
    sys.fcntl(this.sink, "F_SETFL", "O_NONBLOCK");
    this.descriptors = [{ from: this.programsEnd, to: fd }];
    this.source = reopen(fd) ?? fd;
    // In the background, even a read of no bytes from the terminal fails.
    this.isOpen = !isTerminal(fd) || succeeds(() => attempt(() => sys.read(this.source, this.memory, 0), "EAGAIN"));
    if (!this.isOpen) sys.close(this.sink);
  }

  handOver(): void {}

  watches(): Watch<Failure>[] {
    if (this.pending.length > 0) return [{ fd: this.sink, event: "POLLOUT", act: () => this.write() }];
    return this.isOpen ? [{ fd: this.source, act: () => this.read() }] : [];
  }

  drain(): undefined {
    const unread = Math.min(this.total, this.pending.length + unreadIn(this.programsEnd));
    if (unread > 0) bestEffort(() => sys.lseek(this.fd, -unread, "SEEK_CUR"));
  }

  private read(): Failure | undefined {
    const { size, failure } = takeInput(this.fd, () => sys.read(this.source, this.memory, this.memory.length));
    this.pending = this.memory.subarray(0, size ?? 0);
    this.total += this.pending.length;
    this.isOpen = size !== 0;
    if (!this.isOpen) sys.close(this.sink);
    return failure;
  }

  private write(): undefined {
    const { pending } = this;
    this.pending = pending.subarray(attempt(() => sys.writeMemory(this.sink, pending, pending.length), "EAGAIN") ?? 0);
  }
}

/** The size is 0 at the end, and undefined if nothing has come yet. A verdict on half an input would be wrong. */
function takeInput(fd: number, take: () => number): { size: number | undefined; failure?: Failure } {
  try {
    return { size: attempt(take, "EAGAIN") };
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    // A terminal fails in the background, and nohup leaves a descriptor that is only for writing.
    if (stat(fd).type === "special" || error.errno === "EBADF") return { size: 0 };
    const message = `cannot read the program's input: ${error.describe()}`;
    return { size: 0, failure: new Failure("internal", message, "Check the file or the pipe that it comes from.") };
  }
}

function unreadIn(fd: number): number {
  const count = Buffer.alloc(4);
  sys.ioctl(fd, "FIONREAD", count);
  return count.readInt32LE();
}
