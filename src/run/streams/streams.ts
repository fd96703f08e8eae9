// Chooses how the program gets each of the caller's descriptors.
import { Failure } from "../../failure";
import type { Sandbox } from "../../launcher/start";
import { accessMode, terminalPath } from "../../linux/descriptors";
import { pathOfFd, stat } from "../../linux/files";
import { changeMask } from "../../linux/signals";
import type { Watch, Watcher } from "../../linux/watch";
import type { PassedStreams } from "../../setup";
import type { StopReason } from "../limits/verdict";
import type { Options } from "../options/options";
import { passOn } from "./direct";
import { FedInput, LentPipe } from "./input";
import { RelayedOutput } from "./output";
import { Quota } from "./quota";
import type { Stream } from "./stream";

export function refuseDirectories(fds: readonly number[]): void {
  const fd = fds.find((each) => stat(each).type === "directory");
  if (fd === undefined) return;
  const name = ["standard input", "standard output", "standard error"][fd] ?? `descriptor ${fd}`;
  const hint = "Redirect the descriptor to a file or a pipe. To pass a directory, use --ro-bind or --rw-bind.";
  throw new Failure("stdin", `${name} is a directory, which would lead out of the sandbox`, hint);
}

export function openStreams({ fds, relaysStreams, outputReserve, limits }: Options): Streams {
  if (!relaysStreams) return new Streams(fds.map(passOn), [0, 1, 2].map(terminalPath).find(Boolean));
  const quota = new Quota(outputReserve);
  return new Streams(relayAll(fds, quota), undefined, limits.disk.value ? quota : undefined);
}

/** Given the caller's own files, a program could reopen one for writing, take over a terminal, or write into a pipe. */
function relayAll(fds: readonly number[], quota: Quota): Stream[] {
  // In the background, a read or a write on the terminal would stop the launcher, and leave the program running.
  changeMask("SIG_BLOCK", ["SIGTTIN", "SIGTTOU"]);
  // One pipe for both, so that their order holds.
  const isMerged = stat(1).identity === stat(2).identity;
  return fds.flatMap((fd): Stream[] => {
    const isInput = fd === 0 || (fd > 2 && accessMode(fd) !== "O_WRONLY");
    if (isInput) return [stat(fd).type === "pipe" ? new LentPipe(fd) : new FedInput(fd)];
    if (isMerged && fd === 1) return [];
    return [new RelayedOutput(fd, isMerged && fd === 2 ? [1, 2] : [fd], quota)];
  });
}

class Streams implements Watcher<StopReason>, Disposable {
  readonly passed: PassedStreams;

  constructor(
    private readonly all: Stream[],
    terminal: PassedStreams["terminal"],
    private readonly quota?: Quota,
  ) {
    this.passed = { descriptors: all.flatMap((each) => each.descriptors), terminal };
  }

  handOver({ handles }: Sandbox): void {
    for (const each of this.all) each.handOver();
    this.quota?.storeIn(pathOfFd(handles.get("sandbox") ?? -1));
  }

  watches(): Watch<StopReason>[] {
    return this.all.flatMap((each) => each.watches());
  }

  /** Passes on the last output, and gives back unread input. Only the first call does anything. */
  drain(): StopReason[] {
    return this.all.splice(0).flatMap((each) => each.drain() ?? []);
  }

  [Symbol.dispose](): void {
    this.drain();
  }
}
