// The same job as a command line for each sandbox. Paths are relative to the workspace.
import { mkdirSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { USER } from "../workspace/user";

export interface Job {
  readonly command: string[];
  readonly volumes: readonly { source: string; destination: string; readOnly: boolean }[];
}

/** Makes what one run needs, before the clock starts. `directory` is an unused name of that run's own. */
export type Runner = (job: Job, directory: string) => string[];

function jboxRunner(binary: string, image: string): Runner {
  return ({ command, volumes }, directory) => [
    ...[binary, "--image-basedir", image, "--sandbox-dir", directory],
    ...volumes.flatMap((each) => [each.readOnly ? "--ro-volume" : "--rw-volume", `${each.source}:${each.destination}`]),
    ...command,
  ];
}

const jbox = jboxRunner("./jbox", "image");

const bubblewrap: Runner = ({ command, volumes }) => [
  ...["bwrap", "--unshare-user", "--unshare-pid", "--as-pid-1", "--new-session", "--die-with-parent"],
  ...["--ro-bind", "image", "/", "--dev", "/dev", "--proc", "/proc", "--ro-bind", "/sys", "/sys", "--tmpfs", "/tmp"],
  ...volumes.flatMap((each) => [each.readOnly ? "--ro-bind" : "--bind", each.source, each.destination]),
  ...command,
];

const runc: Runner = ({ command, volumes }, directory) => {
  const bind = ({ source, destination, readOnly }: Job["volumes"][number]): object => ({
    destination,
    source: resolve(source),
    options: ["rbind", "nosuid", "nodev", readOnly ? "ro" : "rw"],
  });
  const config = {
    ociVersion: "1.0.2",
    process: { args: command, cwd: "/", env: ["PATH=/usr/bin"], user: { uid: 0, gid: 0 }, noNewPrivileges: true },
    root: { path: resolve("image"), readonly: true },
    mounts: [
      { destination: "/proc", type: "proc", source: "proc" },
      ...["/dev", "/dev/shm", "/tmp"].map((destination) => ({ destination, type: "tmpfs", source: "tmpfs" })),
      ...[{ source: "/sys", destination: "/sys", readOnly: true }, ...volumes].map(bind),
    ],
    linux: {
      namespaces: ["user", "mount", "pid"].map((type) => ({ type })),
      uidMappings: [{ containerID: 0, hostID: USER.uid, size: 1 }],
      gidMappings: [{ containerID: 0, hostID: USER.gid, size: 1 }],
    },
  };
  mkdirSync(directory);
  writeFileSync(`${directory}/config.json`, JSON.stringify(config));
  return ["runc", "--root", `${directory}/state`, "run", "--bundle", directory, `jbox-bench-${process.pid}`];
};

const podman: Runner = ({ command, volumes }) => [
  ...["podman", "--runtime", "runc", "--cgroup-manager=cgroupfs", "run", "--rm", "--network=host"],
  ...volumes.flatMap((each) => ["-v", `${resolve(each.source)}:${each.destination}:${each.readOnly ? "ro" : "rw"}`]),
  ...["--rootfs", `${resolve("image")}:O`],
  ...command,
];

const noSandbox: Runner = ({ command: [program, ...words], volumes }) => [
  `image/usr/bin/${program}`,
  ...words.map((word) => volumes.find((each) => each.destination === word)?.source ?? word),
];

export const RUNNERS = { jbox, bubblewrap, runc, podman, "no sandbox": noSandbox };

/** A former jbox, on the image that its own image maker makes. */
export const former = jboxRunner("./former", "former-image");
/** The runtime's start and exit, with nothing in between. */
export const empty: Runner = () => ["./empty"];
