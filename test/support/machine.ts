// The parts of a machine other than this one: a minimal Debian root, Node, and a clone of the project.
import { cpSync, mkdtempSync, realpathSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cached } from "../../tools/downloads/cache";
import { install } from "../../tools/downloads/debian";
import { run } from "../../tools/shell";
import { copyWorkTree } from "../../tools/workspace/checkout";
import { IS_ROOT } from "../../tools/workspace/user";
import { once, sharedDirectory } from "./shared";

/** The work tree as a repository of its own. */
export const repository = once("repository", (cwd) => {
  copyWorkTree(cwd);
  run(["sh", "-ec", "git init -q; git add .; git -c user.name=test -c user.email= commit -qm test"], { cwd });
});

/** This machine's Node and npm in `bin`, and the project's packages in `cache`, so that no test needs the registry. */
export const node = once("node", (path) => {
  cpSync(realpathSync(Bun.which("node")), join(path, "bin/node"));
  cpSync(join(realpathSync(Bun.which("npm")), "../.."), join(path, "npm"), { recursive: true });
  symlinkSync("../npm/bin/npm-cli.js", join(path, "bin/npm"));
  const cwd = mkdtempSync(join(sharedDirectory(), "download-"));
  copyWorkTree(cwd);
  run(["npm", "ci", "--ignore-scripts", "--cache", join(path, "cache")], { cwd });
});

/** The variables for a copy of `node()` that is at `path`. */
export function nodeVariables(path) {
  return {
    PATH: `${path}/bin:/usr/bin:/bin`,
    npm_config_cache: `${path}/cache`,
    npm_config_offline: "true",
    npm_config_registry: run(["npm", "config", "get", "registry"]).trim(),
  };
}

/** A new copy of Debian 12 with just these packages added. */
export function minimalRoot(...packages) {
  if (!IS_ROOT) throw new Error("these tests install Debian, and need root");
  const original = cached("root-minimal", packages, (path) => install(join(path, "tree"), "bookworm", packages));
  const root = join(mkdtempSync(join(sharedDirectory(), "minimal-")), "root");
  run(["cp", "-a", join(original, "tree"), root]);
  // Debian's installer writes these, and no package does.
  writeFileSync(join(root, "etc/hosts"), "127.0.0.1 localhost\n");
  writeFileSync(join(root, "etc/resolv.conf"), "nameserver 127.0.0.1\n");
  return root;
}

// Not chroot, where the kernel refuses user namespaces. The mounts get the flags and the sharing that systemd gives
// them: a user namespace cannot clear such flags, and the machine that runs CI may lack them.
const ENTER = `ip link set lo up; mount --bind "$0" "$0"; cd "$0"
  mount -t proc proc proc; mount --rbind /sys sys; mount --rbind /dev dev; mount -t tmpfs tmpfs sys/kernel/security
  for each in proc sys; do mount -o remount,bind,nosuid,nodev,noexec ./$each; done; mount -o remount,bind,nosuid ./dev
  for each in dev/shm tmp; do mount -t tmpfs -o nosuid,nodev tmpfs $each; done
  pivot_root . mnt; cd /; hash -r; umount -l mnt; mount --make-rshared /; "$@"; exit`;

/** The command line that runs `command` with `root` as its root, and with no network but loopback. */
export function inside(root, ...command) {
  return ["unshare", "--mount", "--net", "--pid", "--fork", "--kill-child", "bash", "-ec", ENTER, root, ...command];
}
