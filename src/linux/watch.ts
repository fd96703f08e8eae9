// One poll over the descriptors and the deadlines that several parties have asked for.
import type { Constant } from "./constants";
import { poll } from "./files";

/** `act` runs when the descriptor is ready, or when the deadline has passed. It may return a reason to stop. */
export interface Watch<Reason = never> {
  readonly fd?: number;
  /** POLLIN unless it is given. An error and a hangup always count. */
  readonly event?: Constant;
  /** By the clock of performance.now(). */
  readonly deadline?: number;
  readonly act: (events: number) => Reason | undefined;
}

export interface Watcher<Reason = never> {
  /** Says before each poll what it waits for. */
  watches(): Watch<Reason>[];
}

const LONGEST_TIMEOUT = 2 ** 31 - 1;

/** Returns the reasons that the watches have given. */
export function pollOnce<Reason>(watches: readonly Watch<Reason>[]): Reason[] {
  const fds = watches.map(({ fd = -1 }) => fd);
  const wanted = watches.map(({ event = "POLLIN" }) => event);
  const results = poll(fds, wanted, timeoutFor(watches));
  const now = performance.now();
  const reasons: Reason[] = [];
  watches.forEach(({ deadline = Infinity, act }, index) => {
    const events = results[index] ?? 0;
    const reason = events !== 0 || now >= deadline ? act(events) : undefined;
    if (reason !== undefined) reasons.push(reason);
  });
  return reasons;
}

function timeoutFor(watches: readonly Watch<unknown>[]): number {
  const earliest = Math.min(...watches.map(({ deadline = Infinity }) => deadline));
  if (earliest === Infinity) return -1;
  return Math.min(Math.max(0, Math.ceil(earliest - performance.now())), LONGEST_TIMEOUT);
}
