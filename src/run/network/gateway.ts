// --allow-host: accepts the program's connections on the listeners that init has sent, and relays each to its host.
import { type Bytes, quote } from "../../bytes";
import { Interrupted, type Signals } from "../../launcher/signals";
import type { Sandbox } from "../../launcher/start";
import { bestEffort, succeeds } from "../../linux/ffi";
import { ownLimit, setOwnLimit } from "../../linux/rlimits";
import { accept } from "../../linux/tcp";
import { pollOnce, type Watch, type Watcher } from "../../linux/watch";
import { say, warn } from "../../messages";
import { Connection } from "./connection";
import type { Destination } from "./destination";

const MAX_CONNECTIONS_FOR_EACH_HOST = 512;
/** For the launcher's other work, such as measuring the program. */
const RESERVED_DESCRIPTORS = 64;
const MS_AFTER_FAILED_ACCEPT = 100;
/** Once the program has ended, a server that takes none of its last bytes is waited for this long. */
const DRAIN_PATIENCE_MS = 5000;

interface Route {
  readonly destination: Destination;
  readonly listeners: readonly number[];
  connections: Connection[];
  acceptsFrom: number;
}

export class Gateway implements Watcher {
  private readonly routes: Route[];
  /** Each host has its own share, so that one that stalls holds up no other. */
  private readonly share: number;
  private readonly reported = new Set<Bytes>();
  private readonly messages: Bytes[] = [];

  constructor({ handles }: Sandbox, destinations: readonly Destination[]) {
    this.routes = destinations.map((destination) => {
      const listeners = destination.listeners.flatMap(({ handle }) => handles.get(handle) ?? []);
      return { destination, listeners, connections: [], acceptsFrom: 0 };
    });
    const spare = destinations.length > 0 ? raiseDescriptorLimit() - handles.size - RESERVED_DESCRIPTORS : 0;
    this.share = Math.max(
      1,
      Math.min(Math.floor(spare / 2 / (destinations.length || 1)), MAX_CONNECTIONS_FOR_EACH_HOST),
    );
  }

  watches(): Watch[] {
    const watches = this.routes.flatMap((route) => this.watchRoute(route));
    // A standard error that has stalled must not hold up the limits.
    if (this.messages.length > 0) watches.push({ fd: 2, event: "POLLOUT", act: () => this.sayNext() });
    return watches;
  }

  /**
   * Passes on what the program has sent just before its end. `deadline` is by the clock of performance.now(). Returns
   * the signal that has ended the wait, if one has.
   */
  drain(signals: Signals, deadline: number): Interrupted[] {
    const takeSignal = (): number | undefined => signals.takeShutdownSignal();
    let reasons: (number | "stalled")[] = [];
    while (reasons.length === 0 && this.acceptWaiting().some((each) => each.isUploading)) {
      const giveUpAt = Math.min(performance.now() + DRAIN_PATIENCE_MS, deadline);
      const watches = this.routes.flatMap(({ connections }) => connections.flatMap((each) => each.watches()));
      reasons = pollOnce<number | "stalled">([
        ...watches,
        { fd: signals.fds[0], act: takeSignal },
        { deadline: giveUpAt, act: () => "stalled" },
      ]);
    }
    while (this.messages.length > 0) this.sayNext();
    for (const { destination, connections } of this.routes) {
      const unfinished = connections.filter((each) => each.isUploading);
      for (const each of unfinished) each.reset();
      if (unfinished.length > 0)
        warn(`${describe(destination)} may not have got all that the program sent before its end`);
    }
    return reasons.flatMap((reason) => (reason === "stalled" ? [] : new Interrupted(reason)));
  }

  private watchRoute(route: Route): Watch[] {
    const watches = route.connections.flatMap((each) => each.watches());
    if (!this.hasRoom(route)) return watches;
    if (performance.now() < route.acceptsFrom)
      return [...watches, { deadline: route.acceptsFrom, act: () => undefined }];
    return [...watches, ...route.listeners.map((fd): Watch => ({ fd, act: () => void this.acceptOne(route, fd) }))];
  }

  /** Further connections wait in the listener's queue. */
  private hasRoom(route: Route): boolean {
    route.connections = route.connections.filter((each) => !each.isClosed);
    return route.connections.length < this.share;
  }

  /** Returns all the connections. */
  private acceptWaiting(): Connection[] {
    for (const route of this.routes) {
      for (const fd of route.listeners) while (this.acceptOne(route, fd));
    }
    return this.routes.flatMap(({ connections }) => connections);
  }

  private acceptOne(route: Route, listener: number): boolean {
    if (!this.hasRoom(route)) return false;
    const accepted = bestEffort(() => ({ client: accept(listener) }));
    // Without a free descriptor, the listener would wake the launcher for ever.
    if (!accepted) route.acceptsFrom = performance.now() + MS_AFTER_FAILED_ACCEPT;
    if (accepted?.client === undefined) return false;
    const { destination } = route;
    route.connections.push(new Connection(accepted.client, destination, (reason) => this.report(destination, reason)));
    return true;
  }

  private report(destination: Destination, reason: Bytes): void {
    if (!this.reported.has(destination.name))
      this.messages.push(`cannot connect to ${describe(destination)}: ${reason}`);
    this.reported.add(destination.name);
  }

  private sayNext(): undefined {
    say(this.messages.shift() ?? "");
  }
}

function describe({ name, port }: Destination): Bytes {
  return `port ${port} of ${quote(name)}`;
}

/** Only for the launcher, because init has started already. Returns the limit. */
function raiseDescriptorLimit(): number {
  const { soft, hard } = ownLimit("RLIMIT_NOFILE");
  return succeeds(() => setOwnLimit("RLIMIT_NOFILE", hard, hard)) ? hard : soft;
}
