// The verdict is a pure function of a run's facts.
import { expect, test } from "bun:test";
import { Failure } from "../../src/failure";
import { judge, NO_USAGE, outcomeOf, withoutProgram } from "../../src/run/limits/verdict";
import { parseLimits } from "../../src/run/options/limits";

const LIMITS = parseLimits((name) => ({ time: "10", "cpu-time": "2", memory: "1m", disk: "1m", processes: "5" })[name]);
const KILLED = { code: 0, signal: 9 };
const EXITED = { code: 3, signal: 0 };
const BROKEN = new Failure("internal", "broken");

// biome-ignore format: a table
test.each([
  // The ending, why it was stopped, its usage, later problems, the caller's signal; the status, the signal and the limit.
  [EXITED, [], {}, [], undefined, [3, null, null]],
  [{ code: 0, signal: 11 }, [], {}, [], undefined, [139, 11, null]],
  [KILLED, ["time"], { wallSeconds: 10 }, [], undefined, [124, 9, "time"]],
  [KILLED, ["memory", "time"], {}, [], undefined, [137, 9, "memory"]],
  [EXITED, ["time"], { wallSeconds: 9.999 }, [], undefined, [3, null, null]],
  [EXITED, [], { wallSeconds: 10 }, [], undefined, [124, null, "time"]],
  [KILLED, ["time"], { wallSeconds: 10, cpuSeconds: 3 }, [], undefined, [124, 9, "cpu-time"]],
  [EXITED, ["time"], { wallSeconds: 9 }, ["disk"], undefined, [153, null, "disk"]],
  [KILLED, ["processes"], {}, [], undefined, [137, 9, null]],
  [EXITED, [], { cpuSeconds: 2, peakMemoryBytes: 1 << 20 }, [], undefined, [3, null, null]],
  [EXITED, [], { cpuSeconds: 2.001 }, [], undefined, [124, null, "cpu-time"]],
  [EXITED, [], { cpuSeconds: 3, peakMemoryBytes: 2 << 20 }, [], undefined, [137, null, "memory"]],
  [EXITED, [], { hasFilledDisk: true }, [], undefined, [3, null, "disk"]],
  [EXITED, [], {}, ["full disk"], undefined, [3, null, "disk"]],
  [EXITED, [], {}, ["disk"], undefined, [153, null, "disk"]],
  [KILLED, [BROKEN], {}, [], undefined, [125, null, null]],
  [KILLED, ["time"], { wallSeconds: 10 }, [BROKEN], undefined, [125, null, "time"]],
  [KILLED, ["time"], { wallSeconds: 10 }, [BROKEN], 2, [130, 2, "time"]],
])("%j, stopped for %j, with %j, then %j and the signal %j, gives %j", (ending, stopReasons, usage, problems, signal, wanted) => {
  const verdict = judge(outcomeOf(undefined, LIMITS, { ending, stopReasons }, { ...NO_USAGE, ...usage }, problems), signal);
  expect([verdict.status, verdict.signal, verdict.limit]).toEqual(wanted);
});

test("limitsReached has each limit that the run has met, in alphabetical order", () => {
  const reached = (usage, stopReasons = []) =>
    judge(outcomeOf(undefined, LIMITS, { ending: KILLED, stopReasons }, { ...NO_USAGE, ...usage }, [])).limitsReached;
  expect(reached({ wallSeconds: 9, cpuSeconds: 2, peakMemoryBytes: 1 << 20, peakTasks: 4 }, ["time"])).toEqual([]);
  expect(
    reached({ wallSeconds: 10, cpuSeconds: 3, peakMemoryBytes: 2 << 20, peakTasks: 5, hasFilledDisk: true }),
  ).toEqual(["cpu-time", "disk", "memory", "processes", "time"]);
});

test("a program that never started has a failure's status, or a signal's", () => {
  expect(judge(withoutProgram(BROKEN))).toMatchObject({ status: 125, signal: null, error: "broken" });
  expect(judge(withoutProgram(15))).toMatchObject({ status: 143, signal: 15, error: null });
});
