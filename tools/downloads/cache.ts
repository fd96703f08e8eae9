// What is slow to fetch and seldom changes is kept in the user's cache directory.
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "jbox");

/** The directory that `make` fills. It is made anew when `recipe` changes, and never seen half made. */
export function cached(name: string, recipe: unknown, make: (directory: string) => void): string {
  const directory = join(CACHE, `${name}-${Bun.hash(JSON.stringify(recipe)).toString(16)}`);
  if (existsSync(directory)) return directory;
  mkdirSync(CACHE, { recursive: true });
  const unfinished = mkdtempSync(`${directory}.`);
  try {
    make(unfinished);
    renameSync(unfinished, directory);
  } finally {
    rmSync(unfinished, { recursive: true, force: true });
  }
  return directory;
}
