import type { Sandbox } from "../../launcher/start";
import * as sys from "../../linux/calls";
import { bestEffort } from "../../linux/ffi";
import { closing, open } from "../../linux/files";
import type { Watcher } from "../../linux/watch";
import type { Descriptor, InputFile } from "../../setup";
import type { StopReason } from "../limits/verdict";

/** Once poll has seen room in a pipe or a socket, a write of this size does not block. */
export const SAFE_WRITE_SIZE = 4096;
export const CHUNK_SIZE = 65536;
export const NOTHING: Buffer = Buffer.alloc(0);

/** What stands between a file of the caller's and the program. Nothing in it may block while the program runs. */
export interface Stream extends Watcher<StopReason> {
  readonly descriptors: readonly Descriptor[];
  readonly inputFile?: InputFile | undefined;
  /** Runs once the program has its descriptors. */
  handOver(handles: Sandbox["handles"]): void;
  /** Runs once every process of the sandbox has ended. */
  drain(): StopReason | undefined;
}

/** Descriptors of the caller's that share one file. The program gets one stand-in under all of these numbers. */
export type Group = readonly [number, ...number[]];

/** When the program closes its end of a pipe, the other end has to notice. jbox-run still needs standard error. */
export function letGo(fds: readonly number[]): void {
  for (const fd of fds.filter((each) => each !== 2))
    bestEffort(() => closing(open("/dev/null", ["O_RDONLY"]), (empty) => sys.dup2(empty, fd)));
}
