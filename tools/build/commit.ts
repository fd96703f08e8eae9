// The commit that is being built.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { PROJECT } from "../project";

export interface Commit {
  /** Seven digits. */
  readonly id: string;
  /** In seconds since 1970. */
  readonly time: number;
  /** Whether the tracked files differ from the commit's. */
  readonly isChanged: boolean;
}

/** Undefined outside a checkout of jbox's own, such as in a copy that is in another project's repository. */
export function findCommit(): Commit | undefined {
  if (!existsSync(join(PROJECT, ".git")) || !Bun.which("git")) return undefined;
  const git = (...words: string[]): string => Bun.spawnSync(["git", ...words], { cwd: PROJECT }).stdout.toString();
  const [, id, time] = /^([\da-f]{7})\w+ (\d+)$/m.exec(git("log", "-1", "--format=%H %ct")) ?? [];
  return id ? { id, time: Number(time), isChanged: git("status", "--porcelain", "-uno") !== "" } : undefined;
}

export function describeOrigin(): string {
  const commit = findCommit();
  const source = commit ? `commit ${commit.id}${commit.isChanged ? " and local changes" : ""}` : "an unknown commit";
  return `built with Bun ${Bun.version} from ${source}`;
}
