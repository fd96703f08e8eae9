// Hints for a host whose settings or security policy refuse jbox. The user passes them on to an administrator.

import { type Bytes, quote, shellWord } from "../bytes";
import type { Failure, FailureKind } from "../failure";
import { bestEffort } from "../linux/ffi";
import { lstat, readFile, readLink } from "../linux/files";
import { securityLabel, statusAtStart } from "../linux/processes";
import { lineage } from "../path";
import { apparmorProfile, profileName } from "./apparmor";

/** The steps that first need the user namespace or its capabilities. */
export const NAMESPACE_STEPS: FailureKind[] = ["namespaces", "setgroups", "gidMap", "uidMap", "privateMounts"];

const FILTER_HINT =
  "a system-call filter (seccomp) is active, as in a container or a hardened service; allow jbox's calls in it " +
  "(systemd: SystemCallFilter=@system-service @mount; " +
  "Docker: --security-opt seccomp=unconfined --security-opt apparmor=unconfined)";

export const KILLED_BY_FILTER =
  "a system-call filter (seccomp) kills one of jbox's calls; allow unshare, mount, umount2 and pivot_root in it " +
  "(systemd: add @mount to SystemCallFilter=), or find the call with --debug";

/** Several policies can be in force at once, and the errno does not say which one has refused. */
function allOf(...hints: (Bytes | false | undefined)[]): Bytes | undefined {
  return hints.filter(Boolean).join("; also, ") || undefined;
}

function sysctl(name: string): Bytes | undefined {
  return bestEffort(() => readFile(`/proc/sys/${name.replaceAll(".", "/")}`).trim());
}

/** Undefined unless AppArmor or SELinux confines the process. Ubuntu confines only one that has made a namespace. */
export function explainConfinement(label: Bytes): Bytes | undefined {
  const isAppArmor = /\((enforce|kill|mixed)\)$/.test(label);
  if (!isAppArmor && !/^\w+:\w+:(?!unconfined)/.test(label)) return undefined;
  const policy = isAppArmor ? "AppArmor" : "SELinux";
  return `${policy} confines jbox as ${quote(label)}, and an administrator has to allow it user namespaces and mounts`;
}

export function explainSpawnRefusal({ facts: { errno, call } }: Failure): Bytes | undefined {
  if (errno !== "EPERM" && errno !== "EACCES" && errno !== "ENOSYS") return undefined;
  const loader =
    "a policy such as fapolicyd's may forbid starting a program through the ELF loader; ask an administrator to " +
    `trust jbox (fapolicyd-cli --file add ${shellWord(readLink("/proc/self/exe"))}) and to remove the ld_so rule ` +
    "(/etc/fapolicyd/rules.d/30-patterns.rules)";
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
    return "the host has turned them off; as root, run: sysctl -w kernel.unprivileged_userns_clone=1";
  }
  const isRestricted = sysctl("kernel.apparmor_restrict_unprivileged_userns") === "1";
  return allOf(confinement, statusAtStart().isFiltered && FILTER_HINT, isRestricted && askForProfile());
}

function namespaceLimit(): Bytes {
  const off = ["user", "mnt", "pid"].map((type) => `user.max_${type}_namespaces`).find((name) => sysctl(name) === "0");
  if (off) return `the host has turned them off with ${off} = 0; as root, run: sysctl -w ${off}=15000`;
  return "too many namespaces exist or are nested; end some, or have root raise user.max_user_namespaces";
}

function askForProfile(): Bytes {
  const binary = readLink("/proc/self/exe");
  const file = `/etc/apparmor.d/${profileName(binary)}`;
  const isOpen = lineage(binary)
    .map((path) => bestEffort(() => lstat(path)))
    .some((status) => status?.uid !== 0 || status.mode & 0o022);
  const advice =
    `a user can replace ${quote(binary)} with any program, so install jbox where only root can write, such as ` +
    "/usr/local/bin, and take the profile from that binary's hint; to allow this path all the same, ";
  return (
    `AppArmor restricts user namespaces here (kernel.apparmor_restrict_unprivileged_userns = 1); ${isOpen ? advice : ""}` +
    `have root run: printf '%s\\n' ${shellWord(apparmorProfile(binary))} >${file} && apparmor_parser -r ${file}`
  );
}
