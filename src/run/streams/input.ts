// Stands in for the caller's input, and leaves unread what the program does not read.
import { SystemError } from "../../errno";
import { Failure } from "../../failure";
import type { Sandbox } from "../../launcher/start";
import * as sys from "../../linux/calls";
import { CONSTANTS } from "../../linux/constants";
import { accessMode, offsetOf, reopen } from "../../linux/descriptors";
import { attempt, bestEffort, succeeds } from "../../linux/ffi";
import { isTerminal, open, pathOfFd, pipe, readLink, stat } from "../../linux/files";
import type { Watch } from "../../linux/watch";
import { type Descriptor, type InputFile, inputHandle } from "../../setup";
import { CHUNK_SIZE, type Group, letGo, NOTHING, type Stream } from "./stream";

export function relayInput(group: Group): Stream {
  const { type } = stat(group[0]);
  if (type === "pipe") return new LentPipe(group);
  return type === "file" ? new ProtectedFile(group) : new FedInput(group);
}

/** Init opens the file anew, read-only. Where it cannot, the file is fed through a pipe. */
class ProtectedFile implements Stream {
  readonly descriptors: readonly Descriptor[];
  readonly inputFile: InputFile | undefined;
  private readonly fed: FedInput;
  /** The program's own description of the file. */
  private opened: number | undefined;

  constructor(private readonly group: Group) {
    const [fd] = group;
    this.fed = new FedInput(group);
    this.descriptors = this.fed.descriptors;
    // The program could seek back to a part that the caller has read, and has not offered.
    if (offsetOf(fd) !== 0 || accessMode(fd) === "O_WRONLY") return;
    const path = bestEffort(() => readLink(pathOfFd(fd)));
    if (path?.startsWith("/")) this.inputFile = { fd: this.fed.programsEnd, path, identity: stat(fd).identity };
  }

  handOver(handles: Sandbox["handles"]): void {
    this.opened = handles.get(inputHandle(this.fed.programsEnd));
    this.fed.handOver();
  }

  watches(): Watch<Failure>[] {
    return this.opened === undefined ? this.fed.watches() : [];
  }

  drain(): undefined {
    const { opened } = this;
    if (opened === undefined) this.fed.drain();
    else bestEffort(() => sys.lseek(this.group[0], offsetOf(opened) ?? 0, "SEEK_SET"));
  }
}

/** tee(2) copies without consuming. The program's pipe holds one page, so room in it means that all has been read. */
class LentPipe implements Stream {
  readonly descriptors: readonly Descriptor[];
  private readonly fd: number;
  private readonly programsEnd: number;
  private readonly sink: number;
  private readonly discard = open("/dev/null", ["O_WRONLY"]);
  /** The bytes in the program's pipe, which are still in the caller's too. */
  private lent = 0;
  private isOpen = true;

  constructor(private readonly group: Group) {
    [this.fd] = group;
    [this.programsEnd, this.sink] = pipe();
    sys.fcntl(this.sink, "F_SETPIPE_SZ", 4096);
    this.descriptors = group.map((to) => ({ from: this.programsEnd, to }));
  }

  handOver(): void {
    sys.close(this.programsEnd);
  }

  watches(): Watch<Failure>[] {
    if (!this.isOpen) return [];
    const settle = (events: number): undefined => (events & CONSTANTS.POLLERR ? this.close() : this.consume(this.lent));
    if (this.lent > 0) return [{ fd: this.sink, event: "POLLOUT", act: settle }];
    return [
      { fd: this.sink, event: "POLLERR", act: () => this.close() },
      { fd: this.fd, act: () => this.lend() },
    ];
  }

  drain(): undefined {
    this.close();
  }

  private lend(): Failure | undefined {
    if (!this.isOpen) return undefined;
    const { size, failure } = takeInput(this.fd, () => sys.tee(this.fd, this.sink, CHUNK_SIZE, ["SPLICE_F_NONBLOCK"]));
    this.lent = size ?? 0;
    if (size === 0) this.close();
    return failure;
  }

  private consume(size: number): undefined {
    if (size > 0) bestEffort(() => sys.splice(this.fd, null, this.discard, null, size, ["SPLICE_F_NONBLOCK"]));
    this.lent = 0;
  }

  /** The input has ended, or the program has closed it. */
  private close(): undefined {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.consume(this.lent - unreadIn(this.sink));
    sys.close(this.sink);
    letGo(this.group);
  }
}

/** For a file, a terminal, a socket or a device. Only a file can be given back what the program has not read. */
class FedInput implements Stream {
  readonly descriptors: readonly Descriptor[];
  readonly programsEnd: number;
  private readonly fd: number;
  private readonly sink: number;
  private readonly source: number;
  private readonly isSeekable: boolean;
  private readonly memory = Buffer.allocUnsafe(CHUNK_SIZE);
  private pending = NOTHING;
  private total = 0;
  private isOpen = true;

  constructor(private readonly group: Group) {
    [this.fd] = group;
    [this.programsEnd, this.sink] = pipe();
    sys.fcntl(this.sink, "F_SETFL", "O_NONBLOCK");
    this.descriptors = group.map((to) => ({ from: this.programsEnd, to }));
    this.source = reopen(this.fd) ?? this.fd;
    this.isSeekable = offsetOf(this.fd) !== undefined;
    // In the background, even a read of no bytes from the terminal fails.
    const mayRead = (): boolean => succeeds(() => attempt(() => sys.read(this.source, this.memory, 0), "EAGAIN"));
    if (isTerminal(this.fd) && !mayRead()) this.close();
  }

  /** For a file, the program's end stays open, to show afterwards how much is unread. */
  handOver(): void {
    if (!this.isSeekable) sys.close(this.programsEnd);
  }

  watches(): Watch<Failure>[] {
    if (!this.isOpen) return [];
    if (this.pending.length > 0) return [{ fd: this.sink, event: "POLLOUT", act: () => this.write() }];
    return [
      { fd: this.sink, event: "POLLERR", act: () => this.hangUp() },
      { fd: this.source, act: () => this.read() },
    ];
  }

  drain(): undefined {
    const unread = this.isSeekable ? Math.min(this.total, this.pending.length + unreadIn(this.programsEnd)) : 0;
    if (unread > 0) bestEffort(() => sys.lseek(this.fd, -unread, "SEEK_CUR"));
  }

  private read(): Failure | undefined {
    if (!this.isOpen) return undefined;
    const { size, failure } = takeInput(this.fd, () => sys.read(this.source, this.memory, this.memory.length));
    this.pending = this.memory.subarray(0, size ?? 0);
    this.total += this.pending.length;
    if (size === 0) this.close();
    return failure;
  }

  private write(): undefined {
    const { pending } = this;
    const write = (): number => attempt(() => sys.writeMemory(this.sink, pending, pending.length), "EAGAIN") ?? 0;
    const written = attempt(write, "EPIPE");
    if (written === undefined) this.hangUp();
    else this.pending = pending.subarray(written);
  }

  /** The program has closed its input. */
  private hangUp(): undefined {
    this.close();
    letGo(this.group);
  }

  private close(): void {
    this.isOpen = false;
    sys.close(this.sink);
  }
}

/** The size is 0 at the end, and undefined if nothing has come yet. A verdict on half an input would be wrong. */
function takeInput(fd: number, take: () => number): { size: number | undefined; failure?: Failure } {
  try {
    return { size: attempt(take, "EAGAIN") };
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    // A terminal fails in the background, nohup leaves a descriptor that is only for writing, and tee fails once the
    // program has closed its input.
    if (stat(fd).type === "special" || error.errno === "EBADF" || error.errno === "EPIPE") return { size: 0 };
    const message = `cannot read the program's input: ${error.describe()}`;
    return { size: 0, failure: new Failure("internal", message, "Check the file or the pipe that it comes from.") };
  }
}

/** Either end of a pipe can tell. */
function unreadIn(fd: number): number {
  const count = Buffer.alloc(4);
  sys.ioctl(fd, "FIONREAD", count);
  return count.readInt32LE();
}
