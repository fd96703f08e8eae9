// A temporary directory that can hold a sandbox.
import { chmodSync, mkdtempSync, realpathSync, statfsSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { run, ToolError } from "../shell";

/** statfs types of ext4, xfs, btrfs and tmpfs. */
const CAN_HOLD_OVERLAY = [0xef53, 0x58465342, 0x9123683e, 0x01021994];
const FLAG_NOEXEC = /\bnoexec\b/;

export function makeScratch(purpose: string): string {
  const isFit = (path: string): boolean =>
    CAN_HOLD_OVERLAY.includes(statfsSync(path).type >>> 0) &&
    !FLAG_NOEXEC.test(run(["findmnt", "-noOPTIONS", "-T", path]));
  const parent = [tmpdir(), "/var/tmp", "/dev/shm"].find(isFit);
  if (!parent) {
    throw new ToolError("no temporary directory can hold an overlay; set TMPDIR to one on ext4, xfs, btrfs or tmpfs");
  }
  const scratch = realpathSync(mkdtempSync(join(parent, `jbox-${purpose}-`)));
  chmodSync(scratch, 0o755);
  return scratch;
}

export function removeScratch(...paths: string[]): void {
  if (process.geteuid?.() !== 0) Bun.spawnSync(["chmod", "-R", "u+rwX", ...paths]);
  run(["rm", "-rf", "--one-file-system", ...paths]);
}
