// --missing: starts jbox-run again, below strace.
import type { Bytes } from "../../bytes";
import { quote, toPaste } from "../../bytes";
import { TRACED_FLAG } from "../../command";
import { Failure, LIMITS, toFailure } from "../../failure";
import * as sys from "../../linux/calls";
import { environment, findOnPath } from "../../linux/environment";
import { closing, open, pathOfFd, readLink, writeAll } from "../../linux/files";
import { ownLimit, setOwnLimit } from "../../linux/rlimits";
import { capture } from "../../linux/spawn";
import { namedDescriptors } from "../options/descriptors";

// -DD keeps this process's PID and process group for jbox-run, so signals and the exit status need no relay. With a
// status filter, strace prints each call on one line. -y shows the directory of a relative path, and -xx escapes all
// text.
// biome-ignore format: a list
const STRACE_FLAGS = [
  "-DD", "-f", "-qq", "-y", "-xx", "-s0", "-e", "trace=%file,fchdir", "-e", "status=successful,failed",
  "-e", "signal=none", "-e", "verbose=none",
];

/** What the first start passes to the second, in a memfd. strace would keep --env-var's values in its command line. */
export interface Handover {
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
    const binary = readLink("/proc/self/exe");
    const named = namedDescriptors(words);
    const { soft, hard } = ownLimit("RLIMIT_CPU");
    // If a hard limit kills strace, its seccomp filter would make the program's system calls fail.
    const flags = ["strace", ...STRACE_FLAGS, ...(hard === Infinity ? ["--seccomp-bpf"] : [])];
    checkStrace(strace, [...flags, "-o", "/dev/stdout", binary, "--help"]);
    const trace = sys.memfdCreate("jbox-trace", []);
    const fd = sys.memfdCreate("jbox-handover", []);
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
