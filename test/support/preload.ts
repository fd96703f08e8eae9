import { afterAll, afterEach, expect } from "bun:test";
import { leaveAdviceOnSkips } from "./needs";
import { endStartedProcesses } from "./process";
import { removeShared } from "./shared";
import { expectEachStatusSeen, seenStatuses } from "./statuses";

// Tests share files between root and the user, whatever the caller's mask is.
process.umask(0o022);

afterEach(endStartedProcesses);
afterAll(removeShared);
afterAll(leaveAdviceOnSkips);
afterAll(expectEachStatusSeen);

expect.extend({
  /** jbox itself failed: this status, one error line, one hint and no stack, with all of these texts in them. */
  toFail({ status, stderr }, wanted, ...texts) {
    const report = stderr.replace(/^jbox(-image)?: (warning|note): .*\n/gm, "");
    const wellFormed = /^(jbox|jbox-image): error: .+\n\1: hint: .+\n$/.test(report);
    if (wellFormed) seenStatuses.add(`${report.split(":")[0]} ${status}`);
    const has = (text) => (typeof text === "string" ? report.includes(text) : text.test(report));
    return {
      pass: status === wanted && wellFormed && texts.every(has),
      message: () => `wanted status ${wanted} with ${texts.join(" and ")}\ngot status ${status} with:\n${stderr}`,
    };
  },
});
