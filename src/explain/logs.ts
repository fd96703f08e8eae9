// Once the program has ended, tells the user where to look.
import { type Bytes, shellWord } from "../bytes";
import { LOGS } from "../contents";
import { bestEffort, print } from "../linux/ffi";
import { isTerminal, listDirectory, stat } from "../linux/files";
import { tail } from "../linux/leftovers";
import { say } from "../messages";
import { join } from "../path";
import type { Launch } from "../plan/plan";
import { excerpt } from "./excerpt";

/** Enough for the 1024 frames of a StackOverflowError, with a cause or two. */
const LOG_TAIL_SIZE = 512 << 10;
const NOTICE_SIZE = 16 << 10;
const CRASH_NOTICE = /^# An error report file with more information is saved as:\n# (.+)$/gm;
const INPUT_WAS_DROPPED = "the program read /dev/null, not jbox's standard input. To pass it input, use jbox-run.";

export function showLogs(status: number, { hostLogs = "", onHost }: Launch): void {
  const report = status === 0 ? undefined : findCrashReport(hostLogs, onHost);
  if (report) say(`the JVM crashed; its report is ${shellWord(report)}`);
  if (!isTerminal(2)) return;
  if (["file", "pipe"].includes(bestEffort(() => stat(0).type) ?? "")) say(INPUT_WAS_DROPPED);
  if (status !== 0) {
    // A JVM and the logging libraries report many failures on standard output.
    const [output, errors] = LOGS.map((name) => excerpt(tail(join(hostLogs, name), LOG_TAIL_SIZE)));
    print(2, output && errors ? `  stdout.log:\n${output}  stderr.log:\n${errors}` : `${output}${errors}`);
    say(`the program ended with status ${status}; its logs are in ${shellWord(hostLogs)}`);
    return;
  }
  const written = LOGS.map((name) => join(hostLogs, name)).filter((path) => tail(path, 1));
  if (written.length > 0) say(`the program's output is in ${written.map(shellWord).join(" and ")}`);
}

/** The path that the JVM has announced on standard output, or else its default path. */
function findCrashReport(hostLogs: Bytes, onHost: Launch["onHost"]): Bytes | undefined {
  const [, announced] = [...tail(join(hostLogs, "stdout.log"), NOTICE_SIZE).matchAll(CRASH_NOTICE)].at(-1) ?? [];
  const names = bestEffort(() => listDirectory(onHost("/") ?? "")) ?? [];
  const candidates = [...(announced ? [announced] : []), ...names.filter((name) => /^hs_err_pid\d+\.log$/.test(name))];
  return candidates.map(onHost).find((path) => path && tail(path, 1));
}
