import { chmodSync, copyFileSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { ALIASES, PROJECT } from "../project";
import { run } from "../shell";

/** Builds jbox for this architecture, and returns the binary's path. */
export function build(): string {
  run([process.execPath, join(PROJECT, "build.ts")]);
  return join(PROJECT, "dist/jbox");
}

/**
 * Puts jbox into `directory` under all its names, since USER may not be able to read the checkout. It leaves dist/
 * alone, so several builds can run at once. JBOX_TEST_BINARY names a binary that is built already.
 */
export function buildInto(directory: string): string {
  const [binary, staging] = [join(directory, "jbox"), mkdtempSync(join(directory, "build-"))];
  if (!process.env.JBOX_TEST_BINARY) run([process.execPath, join(PROJECT, "build.ts"), "jbox", staging]);
  copyFileSync(process.env.JBOX_TEST_BINARY ?? join(staging, "jbox"), binary);
  rmSync(staging, { recursive: true });
  chmodSync(binary, 0o755);
  for (const alias of ALIASES) symlinkSync("jbox", join(directory, alias));
  return binary;
}
