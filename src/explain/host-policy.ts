// Hints for a host whose settings or security policy refuse jbox. The user passes them on to an administrator.

import { type Bytes, quote, shellWord, toPaste } from "../bytes";
import type { Failure, FailureKind } from "../failure";
import { bestEffort } from "../linux/ffi";
import { lstat, readFile, readLink } from "../linux/files";
import { securityLabel, statusAtStart } from "../linux/processes";
import { pathAndAncestors } from "../path";
import { apparmorProfile, profileName } from "./apparmor";

/** The steps that first need the user namespace or its capabilities. */
export const NAMESPACE_STEPS: FailureKind[] = ["namespaces", "setgroups", "gidMap", "uidMap", "privateMounts"];

const FILTER_HINT =
  "A seccomp filter is active, as in a container or a hardened service. In a systemd unit, allow jbox's system calls with:" +
  toPaste("SystemCallFilter=@system-service @mount") +
  "\nWith Docker, add these options:" +
  toPaste("--security-opt seccomp=unconfined --security-opt apparmor=unconfined");

export const KILLED_BY_FILTER =
  "A seccomp filter has killed jbox for a system call, which --debug shows. The filter has to allow unshare, mount, " +
  "umount2 and pivot_root.\nIn a systemd unit, add @mount to SystemCallFilter=.";

/** Several policies can be in force at once, and the errno does not say which one has refused. */
function allOf(...hints: (Bytes | false | undefined)[]): Bytes | undefined {
  return hints.filter(Boolean).join("\n") || undefined;
}

function sysctl(name: string): Bytes | undefined {
  return bestEffort(() => readFile(`/proc/sys/${name.replaceAll(".", "/")}`).trim());
}

/** Undefined unless AppArmor or SELinux confines the process. Ubuntu confines only one that has made a namespace. */
export function explainConfinement(label: Bytes): Bytes | undefined {
  const isAppArmor = /\((enforce|kill|mixed)\)$/.test(label);
  if (!isAppArmor && !/^\w+:\w+:(?!unconfined)/.test(label)) return undefined;
  const policy = isAppArmor ? "AppArmor" : "SELinux";
  return `${policy} confines jbox as ${quote(label)}. An administrator has to allow user namespaces and mounts for that label.`;
}

export function explainSpawnRefusal({ facts: { errno, call } }: Failure): Bytes | undefined {
  if (errno !== "EPERM" && errno !== "EACCES" && errno !== "ENOSYS") return undefined;
  const loader =
    "A policy such as fapolicyd's may forbid starting a program through the dynamic loader. Ask an administrator to " +
    "remove the ld_so rule from /etc/fapolicyd/rules.d/30-patterns.rules, and to trust jbox:" +
    toPaste(`fapolicyd-cli --file add ${shellWord(readLink("/proc/self/exe"))}`);
  const isLoaderRefused = errno === "EPERM" && call === "posix_spawn";
  return allOf(
    isLoaderRefused && loader,
    explainConfinement(securityLabel("self")),
    statusAtStart().isFiltered && FILTER_HINT,
  );
}

export function explainNamespaceRefusal(
  { kind, facts: { errno } }: Failure,
  confinement: Bytes | undefined,
): Bytes | undefined {
  if (errno === "ENOSPC") return namespaceLimit();
  if (kind === "namespaces" && sysctl("kernel.unprivileged_userns_clone") === "0") {
    return `The host has turned unprivileged user namespaces off. Ask an administrator to run:${toPaste("sysctl -w kernel.unprivileged_userns_clone=1")}`;
  }
  const isRestricted = sysctl("kernel.apparmor_restrict_unprivileged_userns") === "1";
  return allOf(confinement, statusAtStart().isFiltered && FILTER_HINT, isRestricted && askForProfile());
}

function namespaceLimit(): Bytes {
  const off = ["user", "mnt", "pid", "net", "ipc"]
    .map((type) => `user.max_${type}_namespaces`)
    .find((name) => sysctl(name) === "0");
  const command = `sysctl -w ${off}=15000`;
  if (off)
    return `The host has turned these namespaces off with ${off} = 0. Ask an administrator to run:${toPaste(command)}`;
  return "Too many namespaces exist or are nested. End some sandboxes, or ask an administrator to raise user.max_user_namespaces.";
}

function askForProfile(): Bytes {
  const binary = readLink("/proc/self/exe");
  const file = `/etc/apparmor.d/${profileName(binary)}`;
  const isOpen = pathAndAncestors(binary)
    .map((path) => bestEffort(() => lstat(path)))
    .some((status) => status?.uid !== 0 || status.mode & 0o022);
  const advice =
    `\nThat is unsafe while a user can replace ${quote(binary)} with any program. It is better to install jbox ` +
    "where only root can write, such as /usr/local/bin, and to follow that binary's hint.";
  return (
    "AppArmor restricts user namespaces here (kernel.apparmor_restrict_unprivileged_userns = 1). Ask an administrator to run:" +
    toPaste(`printf '%s\\n' ${shellWord(apparmorProfile(binary))} >${file}`, `apparmor_parser -r ${file}`) +
    (isOpen ? advice : "")
  );
}
