// jbox-run: the same launch as jbox's, with the caller's streams and a temporary sandbox directory.

import type { Bytes } from "../bytes";
import { RUN_FLAGS } from "../cli/run-flags";
import { UsageWanted } from "../cli/scan";
import { setCommand, TRACED_FLAG } from "../command";
import { explain } from "../explain/explain";
import { FAILURES, toFailure } from "../failure";
import { Interrupted, Signals } from "../launcher/signals";
import type { Signal } from "../linux/constants";
import { print } from "../linux/ffi";
import { isTerminal } from "../linux/files";
import { holdOutput, note, printFailure, warn } from "../messages";
import { LaunchFailure } from "../plan/launch-failure";
import { exitLikeProgram } from "./exit";
import { judge, type Outcome, withoutProgram } from "./limits/verdict";
import type { Trace } from "./missing/trace";
import { type CommandLine, readCommandLine } from "./options/command-line";
import { type Options, resolveOptions } from "./options/options";
import { LastOutput } from "./results/last-output";
import { openOlderReport, openReport, type Report } from "./results/report";
import { run } from "./run";

/** The build puts the usage text here. */
declare const RUN_USAGE: string;

/** jbox-run has to clean up after any signal, so it also passes on those that end jbox. 32 and 33 are glibc's. */
// biome-ignore format: a list
const ALSO_HANDLED: (Signal | number)[] = [
  "SIGWINCH", "SIGALRM", "SIGSTKFLT", "SIGXCPU", "SIGVTALRM", "SIGPROF", "SIGIO", "SIGSYS", ...Array.from({ length: 31 }, (_, n) => 34 + n),
];

// These are not imports, so that other runs do not pay for setting up that code.
const loadStrace = (): typeof import("./missing/strace") => require("./missing/strace");
const loadTrace = (): typeof import("./missing/trace") => require("./missing/trace");

/** What has been opened so far, and is still needed if a later step fails. */
interface Opened {
  trace?: Trace | undefined;
  report?: Report | undefined;
  options?: Options;
}

export function runJboxRun(words: readonly Bytes[]): number {
  setCommand("jbox-run");
  const signals = new Signals(ALSO_HANDLED);
  const opened: Opened = {};
  let outcome: Outcome;
  try {
    outcome = openAndRun(words, signals, opened);
  } catch (error) {
    if (error instanceof UsageWanted && words.length > 0) {
      print(1, RUN_USAGE);
      return 0;
    }
    if (error instanceof UsageWanted) print(2, RUN_USAGE);
    outcome = withoutProgram(error instanceof Interrupted ? error.signal : toFailure(error));
  }
  return finish(outcome, signals, opened);
}

/** For --missing, this function runs twice: first to start strace, and then below strace. */
function openAndRun(given: readonly Bytes[], signals: Signals, opened: Opened): Outcome {
  const [first = ""] = given;
  const trace = first.startsWith(TRACED_FLAG) ? loadTrace().resumeTraced(first) : undefined;
  opened.trace = trace;
  let line: CommandLine;
  try {
    line = readCommandLine(trace?.words ?? given, trace !== undefined);
  } catch (error) {
    if (!(error instanceof UsageWanted)) opened.report = openOlderReport(given);
    throw error;
  }
  // As early as it can be, so that a report also tells of a bad value.
  opened.report = openReport(line);
  const options = resolveOptions(line, trace ? () => {} : warn);
  opened.options = options;
  if (options.listsMissing && !trace) loadStrace().restartTraced(given, options.fds);
  return run(options, signals, trace ? [trace] : []);
}

function finish(outcome: Outcome, signals: Signals, { trace, report, options }: Opened): number {
  holdOutput();
  const failure = outcome.failure && explain(outcome.failure, RUN_FLAGS);
  if (failure) printFailure(failure, FAILURES);
  if (options) adviseOnImage(outcome, options, trace);

  // A program that is killed for a signal cannot make the caller's Ctrl-C count for nothing, not even by ending just then.
  const isKilledOnSignal = options?.setup.onSignal === "kill";
  const lateSignal = signals.takeShutdownSignal() ?? outcome.lateSignal;
  const interruption = isKilledOnSignal ? signals.shutdownSignal : lateSignal;
  const verdict = judge({ ...outcome, failure }, interruption);
  const lastOutput = new LastOutput(signals, outcome);
  let { status } = verdict;
  try {
    report?.write(verdict, lastOutput);
  } catch (error) {
    status = printFailure(toFailure(error), FAILURES);
  }
  lastOutput.flush();
  // Nor can it pass its own death off as that Ctrl-C, which would stop the caller's loop.
  const ownSignal = !isKilledOnSignal && verdict.signal && status === 128 + verdict.signal ? verdict.signal : undefined;
  return exitLikeProgram(status, lastOutput.abandonedFor ?? interruption ?? ownSignal);
}

function adviseOnImage(outcome: Outcome, options: Options, trace: Trace | undefined): void {
  const { failure } = outcome;
  const isCommandAtFault = failure?.kind === "notFound" || failure?.kind === "cannotExecute";
  const launch = isCommandAtFault && failure instanceof LaunchFailure ? failure.attempt.launch : outcome.launch;
  if (trace && launch) trace.advise(options, launch.plan, judge(outcome).status !== 0);
  // A shell in the sandbox gives the same status as jbox-run does for a command that it cannot find.
  if (!trace && judge(outcome).status === FAILURES.notFound[0] && isTerminal(2))
    note("to see what the image lacks, run the command again with jbox-run --missing");
}
