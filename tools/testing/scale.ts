/** Marks the title of a test that npm run test:scale runs, and that npm test leaves out. */
export const SCALE = "[scale]";
