// Finds the peers that are installed, and that work for the benchmark's user.
import { existsSync, statfsSync } from "node:fs";
import { IS_ROOT } from "../workspace/user";
import { environment } from "./measure";
import { apptainer, bubblewrap, type Job, ociRuntime, podman, type Runner } from "./runners";

export interface Peer {
  readonly name: string;
  readonly runner: Runner;
  readonly version: string;
}

const CGROUP2 = 0x63677270;
const PEERS: [name: string, program: string, runner: (path: string) => Runner][] = [
  ["bubblewrap", "bwrap", (path) => bubblewrap(path, false)],
  ["bubblewrap, overlay", "bwrap", (path) => bubblewrap(path, true)],
  ["crun", "crun", ociRuntime],
  ["runc", "runc", ociRuntime],
  ["Apptainer", "apptainer", apptainer],
  ["podman", "podman", podman],
];

/** Each peer is the first of its program's copies on PATH that can run `job`. `absences` says why there is none. */
export function findPeers(job: Job): { peers: Peer[]; absences: string[] } {
  const [peers, absences]: [Peer[], string[]] = [[], []];
  const directories = `${process.env.PATH}:/usr/sbin:/sbin`.split(":");
  for (const [name, program, make] of PEERS) {
    let reason = `${program} is not on the path`;
    const works = (path: string, index: number): boolean => {
      const { success, stderr } = Bun.spawnSync(
        make(path)(job, `runs/trial-${peers.length + absences.length}-${index}`),
        { env: environment() },
      );
      reason = `it fails with: ${stderr.toString().trim().split("\n").at(-1)}`;
      return success;
    };
    const path = directories
      .map((each) => `${each}/${program}`)
      .filter(existsSync)
      .find(works);
    if (path) peers.push({ name, runner: make(path), version: versionOf(path) });
    else absences.push(`${name} is left out, because ${reason}.`);
  }
  return { peers, absences };
}

function versionOf(path: string): string {
  return Bun.spawnSync([path, "--version"], { env: environment() }).stdout.toString().split("\n", 1).join("");
}

/**
 * crun needs cgroup2 at /sys/fs/cgroup, and Apptainer needs an account for its user. For root, this is the command that
 * starts the benchmark again in a mount namespace that has both. Undefined if there is nothing to do.
 */
export function commandWithOwnMounts(user: { uid: number; gid: number }): string[] | undefined {
  if (!IS_ROOT || process.env.JBOX_BENCH_HAS_MOUNTS) return undefined;
  const cgroups = statfsSync("/sys/fs/cgroup").type === CGROUP2 ? "" : "mount -t cgroup2 none /sys/fs/cgroup";
  const script = `${cgroups}
    add() { copy=$(mktemp); { cat $1; echo $2; } >$copy; chmod 644 $copy; mount --bind $copy $1; rm $copy; }
    add /etc/passwd bench:x:${user.uid}:${user.gid}::/nonexistent:/bin/sh; add /etc/group bench:x:${user.gid}:
    JBOX_BENCH_HAS_MOUNTS=1 exec "$@"`;
  return ["unshare", "--mount", "sh", "-ec", script, "-", ...process.argv];
}
