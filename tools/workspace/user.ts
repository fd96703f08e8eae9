// An unprivileged user, whether or not the caller is root.
import { userInfo } from "node:os";
import { run } from "../shell";

export const IS_ROOT = userInfo().uid === 0;
/** For root, IDs that need no account. They differ, so that a mix-up of the two shows. */
export const USER: { uid: number; gid: number } = IS_ROOT ? { uid: 54321, gid: 54322 } : userInfo();
/** Goes before a command to run it as USER. */
export const AS_USER = IS_ROOT ? ["setpriv", `--reuid=${USER.uid}`, `--regid=${USER.gid}`, "--clear-groups"] : [];

export function giveToUser(...paths: string[]): void {
  if (IS_ROOT) run(["chown", "-hR", `${USER.uid}:${USER.gid}`, ...paths]);
}

/** Hands the directory over, and goes on as USER for good. */
export function becomeUser(directory: string): void {
  giveToUser(directory);
  if (!IS_ROOT) return;
  process.setgroups?.([]);
  process.setgid?.(USER.gid);
  process.setuid?.(USER.uid);
}
