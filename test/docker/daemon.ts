// A Docker daemon of the tests' own. It has no network, and keeps everything in the scratch directory.
import { mkdtempSync } from "node:fs";
import { basename, join } from "node:path";
import { requireProgram, run } from "../../tools/shell";
import { IS_ROOT, USER } from "../../tools/workspace/user";
import { until } from "../support/process";
import { sharedDirectory } from "../support/shared";

// These are the places that the daemon writes to whatever its flags say.
const START = `for place in /run /etc/docker /opt; do mount -t tmpfs tmpfs $place; done; "$@"; exit`;

/** Returns the variables with which Debian's client reaches the daemon, and a function that stops the daemon. */
export async function startDocker() {
  if (!IS_ROOT) throw new Error("npm run test:docker needs root");
  const home = mkdtempSync(join(sharedDirectory(), "docker-"));
  const cgroup = `jbox-${basename(home)}`;
  const env = { PATH: "/usr/bin:/usr/sbin", DOCKER_HOST: `unix://${home}.sock`, DOCKER_CONFIG: "/nonexistent" };
  const log = `${home}.log`;
  const daemon = Bun.spawn(
    [
      ...["unshare", "--mount", "--net", "--pid", "--fork", "--kill-child", "--mount-proc", "bash", "-ec", START, "-"],
      ...[requireProgram("dockerd", "docker.io"), "--host", env.DOCKER_HOST, "--group", String(USER.gid)],
      ...["--data-root", home, "--exec-opt", "native.cgroupdriver=cgroupfs", "--cgroup-parent", `/${cgroup}`],
      ...["--iptables=false", "--bridge=none", "--storage-driver=vfs"],
    ],
    { env, stdout: "ignore", stderr: Bun.file(log) },
  );
  const isUp = async () => {
    if (daemon.exitCode !== null) throw new Error(`dockerd has ended:\n${await Bun.file(log).text()}`);
    return Bun.spawnSync(["/usr/bin/docker", "version"], { env }).success;
  };
  const stop = async () => {
    daemon.kill("SIGKILL");
    await daemon.exited;
    const remove = ["find", "/sys/fs/cgroup", "-depth", "-type", "d", "-path", `*/${cgroup}*`, "-delete"];
    await until("the containers' cgroups are gone", () => Bun.spawnSync(remove).success);
  };
  await until("dockerd answers", isUp, 120).catch((error) => stop().then(() => Promise.reject(error)));
  return { env, stop };
}

/** Makes an image of a directory, under each of the names. */
export function importImage(env, directory, changes, ...names) {
  const flags = changes.flatMap((change) => ["--change", change]);
  const script = 'set -o pipefail; tar -cC "$0" --owner=0 --group=0 . | docker import "$@" -';
  const id = run(["bash", "-c", script, directory, ...flags], { env }).trim();
  for (const name of names) run(["/usr/bin/docker", "tag", id, name], { env });
}
