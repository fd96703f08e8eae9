/** Marks the title of a test that npm run test:slow runs, and that npm test leaves out. */
export const SLOW_MARK = "[slow]";
