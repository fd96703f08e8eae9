// npm test leaves out the tests that only show scale, and npm run test:scale runs them.
import { test } from "bun:test";
import { SCALE } from "../../tools/testing/scale";

export const atScale = (title) => `${title} ${SCALE}`;

/** Declares the test twice. `body` gets the small count in npm test, and the large one in npm run test:scale. */
export function testSizes(title, [small, large], body, declare = test) {
  declare(title, () => body(small));
  // An emulated guest is too slow for the large count.
  if (!process.env.JBOX_TEST_PREBUILT) declare(atScale(`${title}, ${large} times`), () => body(large));
}
