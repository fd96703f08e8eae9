// Where init stays, the program is an ordinary process, and sandbox/init.ts is its parent.
import { decode, type Totals } from "../channel";
import * as sys from "../linux/calls";
import { SIGNALS } from "../linux/constants";
import { bestEffort } from "../linux/ffi";
import { poll, readAll, readSome, writeAll } from "../linux/files";
import { type Ending, toEnding } from "../linux/processes";
import type { Watch } from "../linux/watch";
import type { Child } from "./child";
import { exemptLauncher } from "./cpu-limit";
import type { Pipes } from "./pipes";
import type { Program, ProgramEnd } from "./program";
import type { Shutdown } from "./shutdown";

/** The program can lower init's priority, so the launcher kills an init that takes longer than this to obey. */
const HALT_PATIENCE_MS = 250;

export class ProgramUnderInit implements Program {
  private pipe: number | undefined;
  private ended: { ending: Ending; wallSeconds: number } | undefined;
  private totals: Totals | undefined;
  private killedFor: number | undefined;
  private isHalted = false;
  private haltDeadline = Infinity;

  constructor(
    private readonly init: Child,
    private readonly pipes: Pipes,
    private readonly shutdown: Shutdown,
  ) {
    exemptLauncher();
    this.pipe = pipes.ending;
  }

  forward(signal: number): void {
    sys.kill(this.init.pid, signal);
  }

  /** A SIGKILL to init would be simpler, but the kernel would then discard the CPU time of the processes. */
  killFor(signal: number): void {
    if (this.killedFor) return;
    this.killedFor = signal;
    this.haltDeadline = performance.now() + HALT_PATIENCE_MS;
    this.halt();
  }

  watches(): Watch[] {
    return [
      { fd: this.pipe ?? -1, act: () => this.listen() },
      { deadline: this.haltDeadline, act: () => this.enforceHalt() },
    ];
  }

  end(): ProgramEnd {
    if (this.pipe !== undefined) this.hear(readAll(this.pipe));
    const killedFor = this.killedFor ?? this.init.killedFor;
    const ending = this.ended?.ending ?? this.init.wait();
    // A program that has ended by itself in the meantime keeps its own status.
    const isKilled = killedFor !== undefined && ending.signal === SIGNALS.SIGKILL;
    return {
      ending: isKilled ? { code: 0, signal: killedFor } : ending,
      wallSeconds: this.ended?.wallSeconds,
      totals: this.totals,
    };
  }

  private listen(): undefined {
    const text = readSome(this.pipe ?? -1);
    if (text === "") this.pipe = undefined;
    const pid = this.hear(text);
    if (pid !== undefined && !this.isHalted) this.shutdown.begin(() => this.halt(), pid);
  }

  /** Returns the program's PID if it has ended just now. */
  private hear(lines: string): number | undefined {
    let pid: number | undefined;
    for (const message of lines.split("\n").map(decode)) {
      if (message.name === "allReaped") this.totals = message.totals;
      if (message.name !== "programEnded") continue;
      this.ended = { ending: toEnding(message.waitStatus), wallSeconds: message.wallSeconds };
      pid = message.pid;
    }
    return pid;
  }

  private halt(): void {
    // The write fails only if init has died already.
    if (!this.isHalted) bestEffort(() => writeAll(this.pipes.halt ?? -1, "."));
    this.isHalted = true;
  }

  private enforceHalt(): undefined {
    this.haltDeadline = Infinity;
    const [hasObeyed] = poll([this.pipes.halt ?? -1], "POLLERR", 0);
    if (!hasObeyed) this.init.killFor(SIGNALS.SIGKILL);
  }
}
