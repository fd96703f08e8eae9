// --missing: runs jbox-run below strace, and hands what the program has looked for to the image's advice.
import { type Bytes, quote, toPaste } from "../../bytes";
import type { Plan } from "../../channel";
import { TRACED_FLAG } from "../../command";
import { Failure, LIMITS, toFailure } from "../../failure";
import { adviseOn, type Observation } from "../../image/advice/advice";
import * as sys from "../../linux/calls";
import { environment, findOnPath } from "../../linux/environment";
import { bestEffort, succeeds } from "../../linux/ffi";
import { closing, exists, open, pathOfFd, readAll, readAt, readLink, realOrSame, writeAll } from "../../linux/files";
import { ownLimit, setOwnLimit } from "../../linux/rlimits";
import { capture } from "../../linux/spawn";
import type { Watch } from "../../linux/watch";
import { say, warn } from "../../messages";
import { Layout } from "../../plan/layout";
import { namedDescriptors, type RunRequest } from "../options/options";
import { type Call, LookupLog, parseCall } from "./lookups";

// -DD keeps this process's PID and process group for jbox-run, so signals and the exit status need no relay. With a
// status filter, strace prints each call on one line. -y shows the directory of a relative path, and -xx escapes all
// text.
// biome-ignore format: a list
const STRACE_FLAGS = [
  "-DD", "-f", "-qq", "-y", "-xx", "-s0", "-e", "trace=%file,fchdir", "-e", "status=successful,failed",
  "-e", "signal=none", "-e", "verbose=none",
];
/** The launcher looks this path up last. A trace that lacks it has been cut off. */
const END_MARK = "/proc/self/end-of-trace";
const [CHUNK_SIZE, MS_BETWEEN_READS] = [1 << 18, 50];

/** What the first start passes to the second, in a memfd. strace would keep --env-var's values in its command line. */
interface Handover {
  readonly words: readonly Bytes[];
  readonly trace: number;
  readonly stderr: number;
  /** The soft limit on CPU time, which is meant for the program and not for strace. */
  readonly cpuSeconds: number | null;
}

/** `fds` are the program's descriptors. Those that a flag such as --report names have to survive the execve too. */
export function restartTraced(words: readonly Bytes[], fds: readonly number[]): never {
  const strace = findOnPath("strace");
  if (!strace) throw new Failure("noTrace", "--missing needs strace, which is not on PATH");
  let stderr: number | undefined;
  try {
    const [binary, named, { soft, hard }] = [
      readLink("/proc/self/exe"),
      namedDescriptors(words),
      ownLimit("RLIMIT_CPU"),
    ];
    // If a hard limit kills strace, its seccomp filter would make the program's system calls fail.
    const flags = ["strace", ...STRACE_FLAGS, ...(hard === Infinity ? ["--seccomp-bpf"] : [])];
    checkStrace(strace, [...flags, "-o", "/dev/stdout", binary, "--help"]);
    const [trace, fd] = [sys.memfdCreate("jbox-trace", []), sys.memfdCreate("jbox-handover", [])];
    stderr = sys.fcntl(2, "F_DUPFD_CLOEXEC", 3);
    writeAll(fd, JSON.stringify({ words, trace, stderr, cpuSeconds: soft } satisfies Handover));
    for (const each of [stderr, ...fds, ...named]) sys.fcntl(each, "F_SETFD", 0);
    setOwnLimit("RLIMIT_CPU", hard, hard);
    // A strace that cannot write its output says so for each line.
    closing(open("/dev/null", ["O_WRONLY"]), (empty) => sys.dup2(empty, 2));
    return sys.execve(strace, [...flags, "-o", pathOfFd(trace), binary, TRACED_FLAG + fd], environment()) as never;
  } catch (error) {
    if (stderr !== undefined) sys.dup2(stderr, 2);
    throw error instanceof Failure
      ? error
      : new Failure("noTrace", `cannot start strace: ${toFailure(error).message}`, LIMITS);
  }
}

/** After the execve, a failure of strace would pass for the program's. */
function checkStrace(strace: Bytes, argv: Bytes[]): void {
  const { output } = capture(strace, argv, []);
  if (/^\d+ +openat\(/m.test(output) && output.includes("USAGE")) return;
  const needs = `--missing needs strace 5.4 or later, and a host that allows ptrace. A value of 2 or 3 here forbids it:${toPaste("sysctl kernel.yama.ptrace_scope")}`;
  const reason = output
    .replace(/^\d+ .*\n/gm, "")
    .trim()
    .slice(0, 400);
  const isLimit = /Too many open files|temporarily unavailable|allocate memory|Error 24/.test(reason);
  throw new Failure("noTrace", `strace cannot trace a program here: ${quote(reason)}`, isLimit ? LIMITS : needs);
}

/** The second start's side. It reads the trace while the program runs, so that the trace takes little memory. */
export class Trace {
  readonly words: readonly Bytes[];
  private readonly fd: number;
  private readonly started = Date.now();
  private readonly launcher = sys.getpid();
  private readonly log = new LookupLog();
  private offset = 0;
  private isBehind = false;
  private stage: "outside" | "inside" | "complete" = "outside";

  constructor(flag: Bytes) {
    const fd = Number(flag.slice(TRACED_FLAG.length));
    sys.lseek(fd, 0, "SEEK_SET");
    const { words, trace, stderr, cpuSeconds }: Handover = JSON.parse(closing(fd, readAll));
    closing(stderr, () => sys.dup2(stderr, 2));
    setOwnLimit("RLIMIT_CPU", cpuSeconds ?? Infinity, ownLimit("RLIMIT_CPU").hard);
    [this.words, this.fd] = [words, trace];
  }

  watches(): Watch[] {
    return [{ timeout: this.isBehind ? 0 : MS_BETWEEN_READS, act: () => this.read() }];
  }

  /** The program's status stands, whatever happens to the report. */
  report(request: RunRequest, plan: Plan): void {
    const advise = (): void => {
      exists(END_MARK);
      do this.read();
      while (this.isBehind);
      if (this.stage !== "complete")
        this.log.blindSpots.add("strace has stopped early, as it does under a limit on CPU time or file size");
      say(adviseOn(request.image, this.observe(request, plan)).text);
    };
    if (!succeeds(advise)) warn("cannot work out what the image lacks");
  }

  private observe({ image, command, workdir, environment, sandbox, out }: RunRequest, { volumes }: Plan): Observation {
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
      command,
      workdir,
      environment,
      sources: [...volumes, ...written],
      locate,
    };
  }

  private read(): void {
    const text = readAt(this.fd, this.offset, CHUNK_SIZE);
    const end = text.lastIndexOf("\n") + 1;
    this.isBehind = text.length === CHUNK_SIZE;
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
