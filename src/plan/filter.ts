// Compiles the tables of policy.ts for the kernel.
import type { Bytes } from "../bytes";
import { ERRNOS } from "../errno";
import { ARCH, type Convention, numberOf, type ProgramCall } from "../linux/arch";
import { assemble, finish, jump, jumpIf, jumpUnless, type Line, load } from "../linux/bpf";
import { CONSTANTS, SIGNALS } from "../linux/constants";
import { SHAPES } from "../linux/structures";
import { INTERCEPTED_SIGNALS, REFUSED, SAMPLING_SIGNAL, SIGNAL_CALLS } from "./policy";

const { SECCOMP_RET_ALLOW, SECCOMP_RET_ERRNO, SECCOMP_RET_USER_NOTIF } = CONSTANTS;
const { nr, arch, args } = SHAPES.seccomp_data.fields;

/** Where there is no listener, the signals go straight to the kernel. */
export function compileFilter(hasListener: boolean, conventions = ARCH.conventions): Bytes {
  return assemble([...dispatchByNumber(conventions), ...dispatchSignals(), ...verdicts(hasListener)]);
}

/**
 * Only the call's number is read on the way to most verdicts, so the kernel caches those verdicts and skips the filter.
 */
function dispatchByNumber(conventions: readonly Convention[]): Line[] {
  const audits = [...new Set(conventions.map(({ audit }) => audit))];
  return [
    load(arch[0]),
    ...audits.map((audit) => jumpIf(audit, `audit ${audit}`)),
    finish(SECCOMP_RET_ERRNO | ERRNOS.ENOSYS),
    ...audits.flatMap((audit) => [
      `audit ${audit}`,
      load(nr[0]),
      ...conventions.filter((each) => each.audit === audit).flatMap(dispatchCalls),
      finish(SECCOMP_RET_ALLOW),
    ]),
  ];
}

function dispatchCalls(convention: Convention): Line[] {
  const send = (call: ProgramCall, label: string): Line[] => {
    const number = numberOf(call, convention);
    return number === undefined ? [] : [jumpIf(number, label)];
  };
  return [
    ...REFUSED.flatMap(([calls, errno]) => calls.flatMap((call) => send(call, errno))),
    ...SIGNAL_CALLS.flatMap(({ call }) => send(call, call)),
  ];
}

/** A signal goes to the listener if it is sent to PID 1 and is in the table. The last line falls through to "allow". */
function dispatchSignals(): Line[] {
  const allowUnlessOne = (argument: number): Line[] => [loadInt(argument), jumpUnless(1, "allow")];
  const argumentChecks = SIGNAL_CALLS.flatMap(({ call, process, thread, signal }) => {
    const start = [call, ...(process === undefined ? [] : allowUnlessOne(process)), loadInt(signal)];
    if (thread === undefined) return [...start, jump("signal")];
    return [...start, jumpUnless(SAMPLING_SIGNAL, "signal"), ...allowUnlessOne(thread), jump("ask")];
  });
  return [...argumentChecks, "signal", ...INTERCEPTED_SIGNALS.map((name) => jumpIf(SIGNALS[name], "ask"))];
}

function verdicts(hasListener: boolean): Line[] {
  const refusals = (["EPERM", "ENOSYS"] as const).flatMap((errno) => [
    errno,
    finish(SECCOMP_RET_ERRNO | ERRNOS[errno]),
  ]);
  const ask = hasListener ? SECCOMP_RET_USER_NOTIF : SECCOMP_RET_ALLOW;
  return ["allow", finish(SECCOMP_RET_ALLOW), "ask", finish(ask), ...refusals];
}

/** The low half of an argument: all that the kernel reads of an int. */
function loadInt(argument: number): Line {
  return load(args[0] + 8 * argument);
}
