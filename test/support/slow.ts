// npm test leaves out the tests that only show scale, or that need seconds of CPU time. npm run test:slow runs them.
import { test } from "bun:test";
import { SLOW_MARK } from "../../tools/testing/slow";

export const slow = (title) => `${title} ${SLOW_MARK}`;

/** Declares the test twice. `body` gets the small count in npm test, and the large one in npm run test:slow. */
export function testSizes(title, [small, large], body, declare = test) {
  declare(title, () => body(small));
  // An emulated guest is too slow for the large count.
  if (!process.env.JBOX_TEST_PREBUILT) declare(slow(`${title}, ${large} times`), () => body(large));
}
