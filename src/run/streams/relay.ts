// Under --untrusted the program gets only pipes of jbox-run's. It could reopen a file for writing, take over a terminal,
// or write into the caller's pipe. Nothing here may block, because the same loop enforces the limits.
import type { Bytes } from "../../bytes";
import { SystemError } from "../../errno";
import { Failure } from "../../failure";
import * as sys from "../../linux/calls";
import { accessMode, reopen } from "../../linux/descriptors";
import { attempt, bestEffort, succeeds } from "../../linux/ffi";
import { isTerminal, open, pipe, poll, stat } from "../../linux/files";
import { changeMask } from "../../linux/signals";
import type { Watch } from "../../linux/watch";
import { output } from "../../messages";
import type { Warden } from "../limits/enforce";
import { letGo, SAFE_WRITE_SIZE, type Stream } from "./streams";

const CHUNK_SIZE = 65536;
const NOTHING: Buffer = Buffer.alloc(0);

/** The part of --disk that files cannot take, so that a program can still report a full disk. */
export const outputReserve = (diskBytes: number): number => Math.min(100_000, Math.floor(diskBytes / 10));

/** Output counts against --disk by being written to that disk too. */
export class Quota {
  private ballast: number | undefined;

  constructor(private reserve: number) {}

  storeIn(sandbox: Bytes): void {
    this.ballast = open(`${sandbox}/output`, ["O_WRONLY", "O_CREAT", "O_EXCL"], 0o600);
  }

  /** How many of these bytes may pass. */
  take(data: Buffer): number {
    const { ballast } = this;
    if (ballast === undefined) return data.length;
    const stored = bestEffort(() => sys.writeMemory(ballast, data, data.length)) ?? 0;
    const extra = Math.min(data.length - stored, this.reserve);
    this.reserve -= extra;
    return stored + extra;
  }
}

export function relayAll(fds: readonly number[], quota: Quota, warden: Warden): Stream[] {
  // In the background, a read or a write on the terminal would stop the launcher, and leave the program running.
  changeMask("SIG_BLOCK", ["SIGTTIN", "SIGTTOU"]);
  // One pipe for both, so that their order holds.
  const isMerged = stat(1).identity === stat(2).identity;
  return fds.flatMap((fd): Stream[] => {
    if (fd === 0 || (fd > 2 && accessMode(fd) !== "O_WRONLY"))
      return [stat(fd).type === "pipe" ? lendPipe(fd, warden) : feed(fd, warden)];
    if (fd === 1 && isMerged) return [];
    const stream = relayOutput(fd, quota, warden);
    return fd === 2 && isMerged ? [{ from: stream.from, to: 1 }, stream] : [stream];
  });
}

function relayOutput(to: number, quota: Quota, warden: Warden): Stream {
  const [source, from] = pipe();
  sys.fcntl(source, "F_SETFL", "O_NONBLOCK");
  const [own, memory] = [reopen(to), Buffer.allocUnsafe(CHUNK_SIZE)];
  const sink = own ?? to;
  // A description that is shared with the caller has to stay as it is, and may block.
  const most = own !== undefined || stat(to).type === "file" ? CHUNK_SIZE : isTerminal(to) ? 128 : SAFE_WRITE_SIZE;
  let [pending, isOpen] = [NOTHING, true];
  const close = (): void => {
    if (isOpen) sys.close(source);
    isOpen = false;
  };
  /** False if nothing has come. */
  const read = (): boolean => {
    const size = attempt(() => sys.read(source, memory, memory.length), "EAGAIN");
    if (size === 0) close();
    if (!size) return false;
    pending = memory.subarray(0, quota.take(memory.subarray(0, size)));
    if (pending.length < size) {
      warden.stop("disk");
      close();
    }
    return true;
  };
  const write = (): void => {
    try {
      pending = pending.subarray(sys.writeMemory(sink, pending, Math.min(pending.length, most)));
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      if (error.errno === "EAGAIN") return;
      const hint = "Check that the file or the device that it goes to is writable and has free space.";
      if (error.errno !== "EPIPE")
        warden.stop(new Failure("internal", `cannot write the program's output: ${error.describe()}`, hint));
      // The program gets SIGPIPE, as it would from the reader that has left.
      pending = NOTHING;
      close();
    }
  };
  const readOrHangUp = (): void => {
    if (read() || isOpen) return;
    if (own !== undefined) sys.close(own);
    letGo(to);
  };
  const finish = (): void => {
    let rest = "";
    do {
      while (rest === "" && pending.length > 0 && poll([sink], "POLLOUT", 0)[0]) write();
      rest += pending.toString("latin1");
      pending = NOTHING;
    } while (isOpen && read());
    if (rest !== "") output(to, rest);
  };
  const watches = (): Watch[] =>
    pending.length > 0
      ? [{ fd: sink, event: "POLLOUT", act: write }]
      : isOpen
        ? [{ fd: source, act: readOrHangUp }]
        : [];
  return { from, to, release: () => sys.close(from), watches, finish };
}

/** tee(2) copies without consuming. The program's pipe holds one page, so room in it means that all has been read. */
function lendPipe(to: number, warden: Warden): Stream {
  const [from, sink] = pipe();
  sys.fcntl(sink, "F_SETPIPE_SZ", 4096);
  const drain = open("/dev/null", ["O_WRONLY"]);
  let [lent, state]: [number, "empty" | "full" | "closed"] = [0, "empty"];
  const consume = (count: number): void => {
    if (count > 0) bestEffort(() => sys.splice(to, null, drain, null, count, ["SPLICE_F_NONBLOCK"]));
    lent = 0;
  };
  const lend = (): void => {
    const count = takeInput(to, warden, () => sys.tee(to, sink, CHUNK_SIZE, ["SPLICE_F_NONBLOCK"]));
    [lent, state] = [count ?? 0, count === 0 ? "closed" : "full"];
    if (count === 0) sys.close(sink);
  };
  const takeBack = (): void => {
    consume(lent);
    state = "empty";
  };
  const watches = (): Watch[] =>
    state === "full"
      ? [{ fd: sink, event: "POLLOUT", act: takeBack }]
      : state === "empty"
        ? [{ fd: to, act: lend }]
        : [];
  return { from, to, watches, finish: () => consume(lent - unreadIn(from)) };
}

/** For a file, a terminal, a socket or a device. Only a file can be given back what the program has not read. */
function feed(to: number, warden: Warden): Stream {
  const [from, sink] = pipe();
  sys.fcntl(sink, "F_SETFL", "O_NONBLOCK");
  const [source, memory] = [reopen(to) ?? to, Buffer.allocUnsafe(CHUNK_SIZE)];
  // In the background, even a read of no bytes from the terminal fails.
  let isOpen = !isTerminal(to) || succeeds(() => attempt(() => sys.read(source, memory, 0), "EAGAIN"));
  if (!isOpen) sys.close(sink);
  let [pending, total] = [NOTHING, 0];
  const read = (): void => {
    const size = takeInput(to, warden, () => sys.read(source, memory, memory.length));
    pending = memory.subarray(0, size ?? 0);
    total += pending.length;
    isOpen = size !== 0;
    if (!isOpen) sys.close(sink);
  };
  const write = (): void => {
    pending = pending.subarray(attempt(() => sys.writeMemory(sink, pending, pending.length), "EAGAIN") ?? 0);
  };
  const watches = (): Watch[] =>
    pending.length > 0 ? [{ fd: sink, event: "POLLOUT", act: write }] : isOpen ? [{ fd: source, act: read }] : [];
  const finish = (): void => {
    const unread = Math.min(total, pending.length + unreadIn(from));
    if (unread > 0) bestEffort(() => sys.lseek(to, -unread, "SEEK_CUR"));
  };
  return { from, to, watches, finish };
}

/** The number of bytes, 0 at the end, or undefined if there are none yet. A verdict on half an input would be wrong. */
function takeInput(fd: number, warden: Warden, take: () => number): number | undefined {
  try {
    return attempt(take, "EAGAIN");
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    // A terminal fails in the background, and nohup leaves a descriptor that is only for writing.
    if (stat(fd).type !== "special" && error.errno !== "EBADF")
      warden.stop(
        new Failure(
          "internal",
          `cannot read the program's input: ${error.describe()}`,
          "Check the file or the pipe that it comes from.",
        ),
      );
    return 0;
  }
}

function unreadIn(fd: number): number {
  const count = new Int32Array(1);
  sys.ioctl(fd, "FIONREAD", count);
  return count[0] as number;
}
