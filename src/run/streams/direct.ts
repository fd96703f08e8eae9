// Gives the program the caller's own file.
import * as sys from "../../linux/calls";
import { CONSTANTS } from "../../linux/constants";
import { reopen, saveState } from "../../linux/descriptors";
import { letGo, type Stream } from "./stream";

/** A terminal or a pipe is opened anew for the program. Any other file is shared, and is put back afterwards. */
export function passOn(to: number): Stream {
  const from = reopen(to);
  if (from === undefined) return share(to);
  sys.fcntl(from, "F_SETFL", sys.fcntl(to, "F_GETFL", 0) & ~CONSTANTS.O_ASYNC);
  return {
    descriptors: [{ from, to }],
    handOver() {
      sys.close(from);
      letGo([to]);
    },
    watches: () => [],
    drain: () => undefined,
  };
}

function share(fd: number): Stream {
  const restoreState = saveState(fd);
  return {
    descriptors: [{ from: fd, to: fd }],
    handOver() {},
    watches: () => [],
    drain: () => void restoreState(),
  };
}
