// --missing: reads what the program has looked for from strace's output, and hands it to the image's advice.

import type { Bytes } from "../../bytes";
import type { Plan } from "../../channel";
import { TRACED_FLAG } from "../../command";
import { adviseOn, type Observation } from "../../image/advice/advice";
import * as sys from "../../linux/calls";
import { bestEffort, succeeds } from "../../linux/ffi";
import { closing, exists, readAll, readAt, realOrSame } from "../../linux/files";
import { ownLimit, setOwnLimit } from "../../linux/rlimits";
import type { Watch, Watcher } from "../../linux/watch";
import { say, warn } from "../../messages";
import { Layout } from "../../plan/layout";
import type { Options } from "../options/options";
import { type Call, LookupLog, parseCall } from "./lookups";
import type { Handover } from "./strace";

/** The launcher looks this path up last. A trace that lacks it has been cut off. */
const END_MARK = "/proc/self/end-of-trace";
const CHUNK_SIZE = 1 << 18;
const MS_BETWEEN_READS = 50;

/** For the second start, whose only argument is `flag`. Takes back what the first one has set aside for strace. */
export function resumeTraced(flag: Bytes): Trace {
  const fd = Number(flag.slice(TRACED_FLAG.length));
  sys.lseek(fd, 0, "SEEK_SET");
  const { words, trace, stderr, cpuSeconds }: Handover = JSON.parse(closing(fd, readAll));
  closing(stderr, () => sys.dup2(stderr, 2));
  setOwnLimit("RLIMIT_CPU", cpuSeconds ?? Infinity, ownLimit("RLIMIT_CPU").hard);
  return new Trace(words, trace);
}

/** Reads the trace while the program runs, so that the trace takes little memory. */
export class Trace implements Watcher {
  private readonly started = Date.now();
  private readonly launcher = sys.getpid();
  private readonly log = new LookupLog();
  private offset = 0;
  private isBehind = false;
  private nextRead = 0;
  private stage: "outside" | "inside" | "complete" = "outside";

  constructor(
    readonly words: readonly Bytes[],
    private readonly fd: number,
  ) {}

  watches(): Watch[] {
    return [{ deadline: this.nextRead, act: () => this.read() }];
  }

  /** The program's status stands, whatever happens to the advice. */
  advise(options: Options, plan: Plan, hasFailed: boolean): void {
    const advise = (): void => {
      exists(END_MARK);
      do this.read();
      while (this.isBehind);
      if (this.stage !== "complete")
        this.log.blindSpots.add("strace has stopped early, as it does under a limit on CPU time or file size");
      say(adviseOn(options.request.image, this.observe(options, plan, hasFailed)));
    };
    if (!succeeds(advise)) warn("cannot work out what the image lacks");
  }

  private observe({ request, sandbox, out }: Options, { volumes, setup }: Plan, hasFailed: boolean): Observation {
    const { image, command, environment } = request;
    const layout = new Layout(realOrSame(image), volumes);
    const locate: Observation["locate"] = (given) => {
      const location = layout.resolve(given);
      const volume = layout.mountOver(location);
      const hostPath = volume && volume !== location.within ? volume.source : location.hostPath;
      return { path: location.path, hostPath, volume };
    };
    const written = [sandbox, out].flatMap((path) =>
      path === undefined ? [] : { source: realOrSame(path), readOnly: false },
    );
    return {
      lookups: this.log,
      started: this.started,
      hasFailed,
      command,
      workdir: setup.workdir ?? "/",
      environment,
      sources: [...volumes, ...written],
      locate,
    };
  }

  private read(): undefined {
    const text = readAt(this.fd, this.offset, CHUNK_SIZE);
    const end = text.lastIndexOf("\n") + 1;
    this.isBehind = text.length === CHUNK_SIZE;
    this.nextRead = this.isBehind ? 0 : performance.now() + MS_BETWEEN_READS;
    for (const call of text.slice(0, end).split("\n").map(parseCall)) if (call) this.take(call);
    this.offset += end || (this.isBehind ? CHUNK_SIZE : 0);
    if (end > 0)
      bestEffort(() => sys.fallocate(this.fd, ["FALLOC_FL_PUNCH_HOLE", "FALLOC_FL_KEEP_SIZE"], 0, this.offset));
  }

  /** The sandbox's calls are those after pivot_root, apart from the launcher's own. */
  private take(call: Call): void {
    if (call.pid === this.launcher) this.stage = call.path === END_MARK ? "complete" : this.stage;
    else if (this.stage === "inside") this.log.add(call);
    else if (call.name === "pivot_root") this.stage = "inside";
  }
}
