// The mutations for each rule in docs/signals.md.
import type { Mutations } from "./mutation";

const RULES = "src/launcher/pid1.ts";
const OWN = "src/launcher/signals.ts";
const [AS_PID1, SHUTDOWN] = ["src/launcher/as-pid1.ts", "src/launcher/shutdown.ts"];
const POLICY = "src/plan/policy.ts";
const RUNTIME = "src/launcher/runtime.ts";
const CPU_LIMIT = "src/launcher/cpu-limit.ts";

// biome-ignore format: a table
export const SIGNAL_RULES: Mutations = {
  "passed-on": [
    [POLICY, '"SIGABRT", ', "", "e2e/signals: ABRT ends a PID 1"],
    [POLICY, '"SIGSEGV", ', "", "e2e/job-control: every signal does"],
    [RUNTIME, "statusAtStart().threads === 1", "argv.length", "e2e/runtime: with BUN_JSC_"],
    ["src/launcher/start.ts", "if (signal) init.killFor(signal);", "", "e2e/signals: TERM before"],
  ],
  "interrupt": [[AS_PID1, "? -init.pid", "? init.pid", "e2e/signals: INT ends an sh -c wrapper"]],
  "suspend": [
    ["src/launcher/take-signal.ts", "bestEffort(() => sys.kill(pid, SIGNALS.SIGSTOP));", "", "e2e/terminal: Ctrl-Z stops every process"],
    ["src/launcher/take-signal.ts", "fresh = members().filter((pid) => !stopped.has(pid))", "fresh = []", "e2e/job-control: forked meanwhile"],
    ["src/launcher/take-signal.ts", "signals.stopSelf();", "signals.stopSelf(); if (stopped.size) return;", "e2e/terminal: fg resumes them"],
    [OWN, "stopSelf(): void {", "stopSelf(): void { process.kill(process.pid, 'SIGTSTP');", "e2e/job-control: a SIGCONT that arrives"],
  ],
  "ignored": [
    [OWN, "this.ignored.includes(signal) && !meant", "!signal", "e2e/signals: under nohup"],
    [OWN, 'ignored.includes(SIGNALS.SIGTSTP) ? [] : ["SIGTSTP"]', '["SIGTSTP"]', "e2e/job-control: a SIGTSTP that the caller ignores"],
    [OWN, 'restoreDefault(SIGNALS.SIGCHLD);', "", "e2e/lifetime: the caller ignores SIGCHLD"],
  ],
  "background": [
    [OWN, "= hidesIgnore ?", "= !caught ?", "e2e/terminal: Ctrl-C does not reach"],
    [OWN, " && !meant", "", "e2e/signals: kill -QUIT reaches"],
  ],
  "wrappers": [
    [SHUTDOWN, "if (isAsked && this.others().length > 0) return;", "", "e2e/wrappers: runs the hooks"],
    [AS_PID1, "sys.kill(init.pid, SIGNALS.SIGSTOP);", "", "e2e/wrappers: has time to finish"],
    [SHUTDOWN, "if (this.awaited) this.awaited = [];", "", "e2e/wrappers: a second signal"],
    [SHUTDOWN, "return !ignored.includes(signal);", "return true;", "e2e/wrappers: ignores the signal"],
    [SHUTDOWN, "if (group !== toldGroup) ", "", "e2e/wrappers: has time to finish"],
  ],
  "status": [["src/launcher/child.ts", "this.killedFor ?? signal", "signal", "e2e/signals: TERM ends a PID 1"]],
  "from-outside": [
    [RULES, "return !alwaysBlocked;", "return false;", "e2e/signals: TERM ends a PID 1"],
    [RULES, "return !alwaysBlocked;", "return true;", "e2e/signals: keeps blocked stays pending"],
    [RULES, "caught.includes(signal) || ignored.includes(signal) || ", "ignored.includes(signal) || ", "e2e/signals: exactly once"],
    [RULES, " || ignored.includes(signal) || ", " || ", "e2e/signals: the program ignores does nothing"],
    [RULES, " || awaitsSignal(this.pid, signal)", "", "e2e/signals: a PID 1 in sigwait"],
    ["src/linux/processes.ts", 'waitChannel.includes("sigtimedwait")', "false", "e2e/signals: as under Yama"],
    [RULES, "STATUS_CHECKS = 10", "STATUS_CHECKS = 1", "e2e/signals: blocked for a moment"],
  ],
  "from-inside": [
    [AS_PID1, "if (signal) endWith(signal, 1);", "", "e2e/self-signals: whichever call sends it"],
    [POLICY, '"SIGPIPE", "SIGSYS"', "", "e2e/self-signals: whichever call sends it"],
    [RULES, "if (caught.includes(signal) || ignored.includes(signal)) return undefined;", "", "e2e/self-signals: handled, ignored or blocked"],
    [RULES, "blocked.includes(signal) && !isBlockedBriefly ?", "!blocked ?", "e2e/self-signals: handled, ignored or blocked"],
    [RULES, "if (processStatus(caller).ids.length !== ids.length) return undefined;", "", "e2e/self-signals: a nested namespace"],
    [RULES, "findThread(this.pid, intArgument(call.thread), caller)", "caller", "e2e/self-signals: a signal to another process"],
    [RULES, "if (signal === SIGNALS.SIGKILL) return signal;", "", "e2e/self-signals: a PID 1 in sigwait"],
    [RULES, "if (target !== caller && awaitsSignal(target, signal)) return undefined;", "", "e2e/self-signals: a PID 1 in sigwait"],
    [RULES, "NEARLY_ALL_SIGNALS = 56", "NEARLY_ALL_SIGNALS = 99", "e2e/self-signals: abort gives 134"],
  ],
  "raised-again": [
    [RULES, "    this.delivered.add(signal);\n    let", "let", "e2e/signals: raises its signal again"],
    [RULES, "if (caught.includes(signal)) this.delivered.add(signal);", "", "e2e/self-signals: its handler raises again"],
  ],
  "cpu-limit": [
    [AS_PID1, " init.killFor(SIGNALS.SIGXCPU);", " void 0;", "e2e/kernel-signals: a soft limit alone"],
    [AS_PID1, " && bestEffort(() => rules.wouldDieOf(SIGNALS.SIGXCPU))", "", "e2e/kernel-signals: ignores SIGXCPU"],
    [CPU_LIMIT, " && used >= soft - 1", "", "e2e/kernel-signals: raises its own limit"],
    [CPU_LIMIT, "hasHandler || this.hadHandler", "hasHandler", "e2e/kernel-signals: wakes only after"],
    [CPU_LIMIT, "bestEffort(raiseOwnSoftLimit)", "void 0", "e2e/kernel-signals: no longer applies to the launcher"],
    [CPU_LIMIT, "isArmed ? Infinity :", "!seconds ? Infinity :", "e2e/kernel-signals: the launcher sleeps"],
  ],
  "sampler": [[POLICY, "SAMPLING_SIGNAL = SIGNALS.SIGUSR2", "SAMPLING_SIGNAL = 0", "e2e/self-signals: as a JVM's sampler sends"]],
};
