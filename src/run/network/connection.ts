// One connection of the program's, and the launcher's own connection to the real host. The bytes are never looked at.
import type { Bytes } from "../../bytes";
import { SystemError } from "../../errno";
import * as sys from "../../linux/calls";
import { attempt, bestEffort, succeeds } from "../../linux/ffi";
import { closeWithReset, connect, tcpSocket, tuneForRelay } from "../../linux/tcp";
import type { Watch, Watcher } from "../../linux/watch";
import type { Destination } from "./destination";

/** An address that does not answer gets this long, if there is another one to try. */
const CONNECT_PATIENCE_MS = 3000;
/** What has arrived before a reset is still passed on, in this many chunks at most. */
const MAX_LAST_CHUNKS = 64;
/** All connections share it, because data leaves a socket only once the other socket has taken it. */
const chunk = Buffer.allocUnsafe(256 << 10);

export class Connection implements Watcher {
  isClosed = false;
  private server: number | undefined;
  private untried: readonly Bytes[];
  private attemptEndsAt = Infinity;
  private flows: [upload: Flow, download: Flow] | undefined;

  constructor(
    private readonly client: number,
    private readonly destination: Destination,
    private readonly onUnreachable: (reason: Bytes) => void,
  ) {
    this.untried = destination.addresses;
    this.dial("");
  }

  /** Whether the program may have sent bytes that are still to be passed on. */
  get isUploading(): boolean {
    return !this.isClosed && !this.flows?.[0].hasEnded;
  }

  watches(): Watch[] {
    if (this.isClosed) return [];
    if (this.flows) return this.flows.map((flow) => this.watchFlow(flow));
    return [
      {
        fd: this.server ?? -1,
        event: "POLLOUT",
        deadline: this.attemptEndsAt,
        act: (events) => this.finishDialling(events),
      },
      { fd: this.client, event: "POLLERR", act: () => this.reset() },
    ];
  }

  reset(): undefined {
    if (this.isClosed) return;
    this.isClosed = true;
    closeWithReset(this.client);
    if (this.server !== undefined) closeWithReset(this.server);
  }

  /** Starts to connect to the next address. `reason` is why the last one has failed. */
  private dial(reason: Bytes): void {
    if (this.server !== undefined) sys.close(this.server);
    this.server = undefined;
    const [address] = this.untried;
    if (address === undefined) {
      this.onUnreachable(reason);
      this.reset();
      return;
    }
    this.attemptEndsAt = this.untried.length > 1 ? performance.now() + CONNECT_PATIENCE_MS : Infinity;
    this.orDialNext(() => {
      this.server = tcpSocket(address);
      connect(this.server, address);
    });
  }

  private finishDialling(events: number): undefined {
    const { client, server = -1, destination } = this;
    const [address = ""] = this.untried;
    this.orDialNext(() => {
      if (events === 0) throw new SystemError("ETIMEDOUT", () => "it does not answer");
      connect(server, address);
      destination.addresses = [address, ...destination.addresses.filter((each) => each !== address)];
      [client, server].forEach(tuneForRelay);
      this.flows = [new Flow(client, server), new Flow(server, client)];
    });
  }

  private orDialNext(action: () => void): void {
    try {
      action();
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      this.untried = this.untried.slice(1);
      this.dial(error.describe());
    }
  }

  private watchFlow(flow: Flow): Watch {
    if (flow.isBlocked) return { fd: flow.to, event: "POLLOUT", act: () => this.move(flow) };
    if (!flow.hasEnded) return { fd: flow.from, act: () => this.move(flow) };
    // A side that has sent all that it has can still reset the connection.
    return { fd: flow.from, event: "POLLERR", act: () => this.abort() };
  }

  private move(flow: Flow): undefined {
    if (this.isClosed) return;
    if (!succeeds(() => flow.move())) return this.abort();
    if (!this.flows?.every((each) => each.hasEnded)) return;
    this.isClosed = true;
    sys.close(flow.from);
    sys.close(flow.to);
  }

  /** One side has reset the connection. Its last words may say why. */
  private abort(): undefined {
    for (const flow of this.isClosed ? [] : (this.flows ?? [])) {
      for (let count = 0; count < MAX_LAST_CHUNKS && bestEffort(() => flow.copyChunk()); count++);
    }
    this.reset();
  }
}

/** One direction of a connection. */
class Flow {
  isBlocked = false;
  hasEnded = false;

  constructor(
    readonly from: number,
    readonly to: number,
  ) {}

  /** Throws if either side has been reset. */
  move(): void {
    if (this.copyChunk() !== 0) return;
    sys.shutdown(this.to, "SHUT_WR");
    this.hasEnded = true;
  }

  /** Returns the number of bytes, which is 0 at the end of the data, and undefined if a side is not ready. */
  copyChunk(): number | undefined {
    const size = attempt(() => sys.recv(this.from, chunk, chunk.length, ["MSG_PEEK"], null, null), "EAGAIN");
    const sent = size && attempt(() => sys.send(this.to, chunk, size, ["MSG_NOSIGNAL"], null, 0), "EAGAIN");
    // MSG_TRUNC discards the bytes without copying them again.
    if (sent) sys.recv(this.from, chunk, sent, ["MSG_TRUNC"], null, null);
    this.isBlocked = (sent ?? 0) < (size ?? 0);
    return sent;
  }
}
