import type { Descriptor } from "../../channel";
import { Failure } from "../../failure";
import * as sys from "../../linux/calls";
import { CONSTANTS } from "../../linux/constants";
import { reopen, saveState } from "../../linux/descriptors";
import { bestEffort } from "../../linux/ffi";
import { closing, open, stat } from "../../linux/files";
import type { Watcher } from "../../linux/watch";

/** Once poll has seen room in a pipe or a socket, a write of this size does not block. */
export const SAFE_WRITE_SIZE = 4096;

export interface Stream extends Descriptor {
  /** Runs once the program has its descriptor. */
  readonly release?: () => void;
  readonly watches?: Watcher;
  /** Runs once every process of the sandbox has ended. */
  readonly finish?: () => void;
}

export function refuseDirectories(fds: readonly number[]): void {
  const fd = fds.find((each) => stat(each).type === "directory");
  if (fd === undefined) return;
  const name = ["standard input", "standard output", "standard error"][fd] ?? `descriptor ${fd}`;
  const hint = "Redirect the descriptor to a file or a pipe. To pass a directory, use --ro-bind or --rw-bind.";
  throw new Failure("stdin", `${name} is a directory, which would lead out of the sandbox`, hint);
}

/** A terminal or a pipe is opened anew for the program. Any other file is shared, and is put back afterwards. */
export function passOn(to: number): Stream {
  const from = reopen(to);
  if (from === undefined) return { from: to, to, finish: saveState(to) };
  sys.fcntl(from, "F_SETFL", sys.fcntl(to, "F_GETFL", 0) & ~CONSTANTS.O_ASYNC);
  const release = (): void => {
    sys.close(from);
    letGo(to);
  };
  return { from, to, release };
}

/** When the program closes its end of a pipe, the other end has to notice. jbox-run still needs standard error. */
export function letGo(fd: number): void {
  if (fd !== 2) bestEffort(() => closing(open("/dev/null", ["O_RDONLY"]), (empty) => sys.dup2(empty, fd)));
}
