// A copy of the project in which code is changed, built and tested.
import { chmodSync, cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PROJECT } from "../project";
import { copyWorkTree } from "../workspace/checkout";
import { makeScratch, removeScratch } from "../workspace/scratch";

/** This test reads the source as text, so it would notice a mutant that changes no behaviour. */
const SOURCE_TEXT_TEST = "test/linux/declarations.test.ts";
const SECONDS = 900;
// A jbox without a guard can leave processes and mounts behind, which end with these namespaces. Nor can it write to
// the root file system outside the scratch directory.
const NAMESPACES = ["unshare", "--pid", "--fork", "--mount-proc", "--kill-child"];
const CONFINE = 'mount --bind "$0" "$0" && mount -o remount,bind,ro / && cd "$0/tree" && "$@"; exit';

export class Tree {
  private readonly scratch = makeScratch("mutate");
  private readonly cwd = join(this.scratch, "tree");
  /** Set while dist/ has the binary for the changed code, so that the tests need not build it again. */
  private binary: string | undefined;

  constructor() {
    copyWorkTree(this.cwd);
    cpSync(join(PROJECT, "node_modules"), join(this.cwd, "node_modules"), { recursive: true, verbatimSymlinks: true });
    rmSync(join(this.cwd, SOURCE_TEXT_TEST));
    // Removing code often leaves a name unused, which tsc and Bun's compiler would both refuse.
    const settings = this.read("tsconfig.json").replace('"noUnusedLocals": true', '"noUnusedLocals": false');
    writeFileSync(join(this.cwd, "tsconfig.json"), settings);
  }

  read(file: string): string {
    return readFileSync(join(this.cwd, file), "utf8");
  }

  /** Undefined if the project does not build with this text in `file`. */
  async withText<Result>(file: string, text: string, action: () => Promise<Result>): Promise<Result | undefined> {
    const original = this.read(file);
    writeFileSync(join(this.cwd, file), text);
    try {
      const build = Bun.spawn([process.execPath, "build.ts"], { cwd: this.cwd, stdout: "ignore", stderr: "ignore" });
      this.binary = join(this.cwd, "dist/jbox");
      return (await build.exited) === 0 ? await action() : undefined;
    } finally {
      this.binary = undefined;
      writeFileSync(join(this.cwd, file), original);
    }
  }

  /** Runs `npm test` with these words. The lines are Bun's, one for each test. */
  async test(...words: string[]): Promise<{ passed: boolean; lines: string[]; output: string }> {
    const temporary = join(this.scratch, "tmp");
    mkdirSync(temporary);
    chmodSync(temporary, 0o1777);
    const child = Bun.spawn(
      [...NAMESPACES, "bash", "-c", CONFINE, this.scratch, process.execPath, "tools/test.ts", ...words],
      {
        env: { ...process.env, NO_COLOR: "1", TMPDIR: temporary, JBOX_TEST_BINARY: this.binary },
        stdout: "ignore",
        stderr: "pipe",
        timeout: SECONDS * 1000,
        killSignal: "SIGKILL",
      },
    );
    const [output, status] = await Promise.all([child.stderr.text(), child.exited]);
    removeScratch(temporary);
    return { passed: status === 0, lines: output.match(/^\((pass|fail|skip)\) .*/gm) ?? [], output };
  }

  remove(): void {
    removeScratch(this.scratch);
  }
}

/** Works through the jobs with a tree for each CPU. */
export async function inParallel<Job>(
  jobs: Iterable<Job>,
  work: (job: Job, tree: Tree) => Promise<void>,
): Promise<void> {
  const queue = Iterator.from(jobs);
  const worker = async (): Promise<void> => {
    const tree = new Tree();
    try {
      for (const job of queue) await work(job, tree);
    } finally {
      tree.remove();
    }
  };
  const results = await Promise.allSettled(Array.from({ length: navigator.hardwareConcurrency }, worker));
  for (const result of results) if (result.status === "rejected") throw result.reason;
}
