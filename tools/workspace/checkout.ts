import { cpSync, existsSync } from "node:fs";
import { join } from "node:path";
import { PROJECT } from "../project";
import { run } from "../shell";

/** Copies the work tree as a fresh clone would have it: without node_modules and dist, and also without .git. */
export function copyWorkTree(directory: string): void {
  const listing = run(["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"], { cwd: PROJECT });
  for (const file of listing.split("\0").slice(0, -1)) {
    if (existsSync(join(PROJECT, file))) cpSync(join(PROJECT, file), join(directory, file));
  }
}
