// jbox-run: the same launch as jbox's, with the caller's streams and a temporary sandbox directory.

import type { Bytes } from "../bytes";
import { UsageWanted } from "../cli/scan";
import { setCommand, TRACED_FLAG } from "../command";
import { type Context, explain } from "../explain/explain";
import { FAILURES, toFailure } from "../failure";
import { Signals } from "../launcher/signals";
import { print } from "../linux/ffi";
import { isTerminal } from "../linux/files";
import { note, report, warn } from "../messages";
import { sayFarewell } from "./exit";
import { plainVerdict, type Verdict } from "./limits/enforce";
import type { Trace } from "./missing/trace";
import { RUN_FLAGS } from "./options/flags";
import { parseRunRequest, type RunRequest } from "./options/options";
import { openReport, type Reporter } from "./results/report";
import { run } from "./run";

/** The build puts the usage text here. */
declare const RUN_USAGE: string;

export function runFrontEnd(given: readonly Bytes[]): number {
  setCommand("jbox-run");
  const [context, signals]: [Context, Signals] = [{ flags: RUN_FLAGS }, new Signals(true)];
  let [verdict, error]: [Verdict, Bytes | null] = [plainVerdict({ code: 0, signal: 0 }), null];
  const fail = (cause: unknown): void => {
    const failure = explain(toFailure(cause), context);
    [verdict, error] = [{ ...verdict, status: report(failure, FAILURES), signal: null }, failure.message];
  };
  let reporter: Reporter | undefined;
  let request: RunRequest | undefined;
  let trace: Trace | undefined;
  try {
    // For --missing, this function runs twice: first to start strace, and then below strace.
    trace = given[0]?.startsWith(TRACED_FLAG) ? new (tracing().Trace)(given[0]) : undefined;
    request = parseRunRequest(trace?.words ?? given, trace ? () => {} : warn, (...words) => {
      reporter = openReport(...words);
    });
    if (request.listsMissing && !trace) tracing().restartTraced(given, request.fds);
    // Below strace, the command line has no values to mask.
    const result = run(
      trace ? { ...request, masked: [] } : request,
      context,
      signals,
      trace ? [() => trace?.watches() ?? []] : [],
    );
    verdict = result.verdict;
    if (result.failure) fail(result.failure);
  } catch (cause) {
    if (cause instanceof UsageWanted) print(given.length > 0 ? 1 : 2, RUN_USAGE);
    if (cause instanceof UsageWanted && given.length > 0) return 0;
    fail(cause);
  }
  const wasTried =
    context.hasStarted || verdict.status === FAILURES.notFound[0] || verdict.status === FAILURES.cannotExecute[0];
  if (request && context.planned && wasTried) trace?.report(request, context.planned.plan);
  // A shell in the sandbox gives the same status as jbox-run does for a command that it cannot find.
  if (verdict.status === FAILURES.notFound[0] && !trace && isTerminal(2))
    note("to see what the image lacks, run the command again with jbox-run --missing");
  // An untrusted program cannot make the caller's Ctrl-C count for nothing, not even by ending just then.
  const interruption = request?.isUntrusted ? signals.lastShutdownSignal() : undefined;
  if (interruption) verdict = { ...verdict, status: 128 + interruption, signal: interruption };
  try {
    reporter?.(verdict, error);
  } catch (cause) {
    fail(cause);
  }
  // Nor can it pass its own death off as that Ctrl-C, which would stop the caller's loop.
  const signal = request?.isUntrusted ? interruption : verdict.status === 128 + (verdict.signal ?? 0) && verdict.signal;
  return sayFarewell(verdict.status, signal || null, signals);
}

/** Not an import, so that other runs do not pay for setting up that code. */
const tracing = (): typeof import("./missing/trace") => require("./missing/trace");
