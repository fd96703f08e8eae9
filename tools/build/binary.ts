import { chmodSync, copyFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { PROJECT } from "../project";
import { run } from "../shell";

/** Builds jbox for this processor, and returns the binary's path. */
export function build(): string {
  run([process.execPath, join(PROJECT, "build.ts")]);
  return join(PROJECT, "dist/jbox");
}

/** Builds jbox and copies it to `directory` under both its names, since USER may not be able to read the checkout. */
export function buildInto(directory: string): string {
  const binary = join(directory, "jbox");
  copyFileSync(build(), binary);
  chmodSync(binary, 0o755);
  symlinkSync("jbox", `${binary}-image`);
  return binary;
}
