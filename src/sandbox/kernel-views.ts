// Mounts /proc and /sys, so that the program can read about the machine but cannot change it.

import type { Bytes } from "../bytes";
import { step } from "../failure";
import * as sys from "../linux/calls";
import { attempt, failsWith, succeeds } from "../linux/ffi";
import { writeFile } from "../linux/files";
import { findMount, lockedFlags, mountIdOf } from "../linux/mounts";
import { warn } from "../messages";
import { makeReadOnly } from "./read-only";
import type { Root } from "./root";

/** The parts of /proc that act on the whole host, and that its root may write without any capability. */
const HOST_CONTROLS = ["sys", "sysrq-trigger", "irq", "bus", "fs", "acpi", "scsi", "asound"];

export function mountProc(root: Root, mountPoint: Bytes): void {
  step("proc", "mount /proc", () =>
    root.enter(mountPoint, 0o555, ({ path }) => {
      sys.mount("/proc", path, null, ["MS_BIND", "MS_REC"], null);
      const isOwn = mountOwnProc(path);
      if (!forbidCgroupNamespaces(path)) {
        warn(
          "/proc/sys is read-only or hidden, as in a container or with ProcSubset=pid, so the program may be able to change its cgroup",
        );
      }
      hideKeys(path);
      if (isOwn) {
        for (const name of HOST_CONTROLS) protect(`${path}/${name}`);
      } else {
        makeReadOnly(path);
        warn("the kernel refuses to mount a new /proc, as in a container, so the host's processes are visible");
      }
    }),
  );
}

export function mountSys(root: Root, mountPoint: Bytes): void {
  step("sys", "mount /sys", () =>
    root.enter(mountPoint, 0o555, ({ path }) => {
      sys.mount("/sys", path, null, ["MS_BIND", "MS_REC"], null);
      makeReadOnly(path);
    }),
  );
}

/** Mounts the sandbox's own proc over the host's. The kernel refuses if parts of the host's /proc are masked. */
function mountOwnProc(path: Bytes): boolean {
  const flags = ["MS_NOSUID", "MS_NODEV", "MS_NOEXEC", ...lockedFlags("/proc").atime] as const;
  const mounts = (options: string | null): boolean =>
    !failsWith(() => sys.mount("proc", path, "proc", flags, options), "EPERM");
  if (mounts(null)) return true;
  // Linux 7.3 requires subset=pid if the host has it. It is not tried otherwise, because it hides files such as
  // meminfo.
  return findMount(mountIdOf("/proc"))?.options.includes("subset=pid") === true && mounts("subset=pid");
}

/** In a new cgroup namespace, the program could mount cgroupfs again, read-write. The host's /proc may lack sys. */
function forbidCgroupNamespaces(proc: Bytes): boolean {
  const path = `${proc}/sys/user/max_cgroup_namespaces`;
  return !failsWith(() => writeFile(path, "0"), "EROFS", "ENOENT", "EACCES", "EPERM");
}

/** Keyrings have no namespace, so this file lists the caller's keys. A kernel without keyrings lacks it. */
function hideKeys(proc: Bytes): void {
  const cover = (): number => sys.mount("/dev/null", `${proc}/keys`, null, ["MS_BIND"], null);
  if (!succeeds(() => attempt(cover, "ENOENT"))) {
    warn("the host refuses to cover /proc/keys, so the program can list your keys");
  }
}

function protect(path: Bytes): void {
  if (!failsWith(() => sys.mount(path, path, null, ["MS_BIND"], null), "ENOENT")) makeReadOnly(path);
}
