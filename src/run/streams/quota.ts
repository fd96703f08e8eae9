import type { Bytes } from "../../bytes";
import * as sys from "../../linux/calls";
import { bestEffort } from "../../linux/ffi";
import { open } from "../../linux/files";

/** Output counts against --disk by being written to that disk too. */
export class Quota {
  private copy: number | undefined;

  constructor(private reserve: number) {}

  storeIn(sandbox: Bytes): void {
    this.copy = open(`${sandbox}/output`, ["O_WRONLY", "O_CREAT", "O_EXCL"], 0o600);
  }

  /** How many of these bytes may pass. */
  take(data: Buffer): number {
    const { copy } = this;
    if (copy === undefined) return data.length;
    const stored = bestEffort(() => sys.writeMemory(copy, data, data.length)) ?? 0;
    const extra = Math.min(data.length - stored, this.reserve);
    this.reserve -= extra;
    return stored + extra;
  }
}
