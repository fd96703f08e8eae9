import * as sys from "../../linux/calls";
import { bestEffort } from "../../linux/ffi";
import { closing, open } from "../../linux/files";
import type { Watcher } from "../../linux/watch";
import type { Descriptor } from "../../setup";
import type { StopReason } from "../limits/verdict";

/** Once poll has seen room in a pipe or a socket, a write of this size does not block. */
export const SAFE_WRITE_SIZE = 4096;
export const CHUNK_SIZE = 65536;
export const NOTHING: Buffer = Buffer.alloc(0);

/** What stands between a file of the caller's and the program. Nothing in it may block while the program runs. */
export interface Stream extends Watcher<StopReason> {
  readonly descriptors: readonly Descriptor[];
  /** Runs once the program has its descriptors. */
  handOver(): void;
  /** Runs once every process of the sandbox has ended. */
  drain(): StopReason | undefined;
}

/** When the program closes its end of a pipe, the other end has to notice. jbox-run still needs standard error. */
export function letGo(fd: number): void {
  if (fd !== 2) bestEffort(() => closing(open("/dev/null", ["O_RDONLY"]), (empty) => sys.dup2(empty, fd)));
}
