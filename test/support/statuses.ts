// Each status of either command has to be provoked on the compiled binary by some test.
import { expect } from "bun:test";
import { FAILURES } from "../../src/failure";
import { IMAGE_FAILURES } from "../../src/image/failures";
import { isAnySkipped } from "./needs";

/** Such as "jbox 64". */
export const seenStatuses = new Set();

export function expectEachStatusSeen() {
  if (process.env.JBOX_TEST_WORDS !== "0" || isAnySkipped()) return;
  // No input gives jbox-image a bug, and its 128 comes only with a signal's number added.
  const { internal: _, interrupted: __, ...ofImage } = IMAGE_FAILURES;
  const wanted = Object.entries({ jbox: FAILURES, "jbox-image": ofImage }).flatMap(([command, table]) =>
    Object.values(table).map(([status]) => `${command} ${status}`),
  );
  expect({ unseen: wanted.filter((each) => !seenStatuses.has(each)) }).toEqual({ unseen: [] });
}
