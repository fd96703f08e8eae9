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

/** A binary's position in memory changes its time by up to a tenth, so several take turns. */
export const COPIES = 7;

function jboxRunner(binary: string, image: string): Runner {
  let turn = 0;
  return ({ command, volumes }, directory) => [
    ...[`${binary}.${turn++ % COPIES}`, "--image-basedir", image, "--sandbox-dir", directory],
    ...volumeFlags(volumes),
    ...command,
  ];
}

export const jbox = jboxRunner("./jbox", "image");

/** Each copy is a directory with a symlink named jbox-run. The time includes the removal of the sandbox directory. */
function frontEnd(directory: string, image: string, flags: string[]): Runner {
  let turn = 0;
  return ({ command, volumes }) => [
    `./${directory}.${turn++ % COPIES}/jbox-run`,
    ...flags,
    ...volumeFlags(volumes),
    image,
    ...command,
  ];
}

export const jboxRun = (image: string, ...flags: string[]): Runner => frontEnd("run", image, flags);
export const formerRun = (...flags: string[]): Runner => frontEnd("former-run", "former-image", flags);

function volumeFlags(volumes: Job["volumes"]): string[] {
  return volumes.flatMap((each) => [
    each.readOnly ? "--ro-volume" : "--rw-volume",
    `${each.source}:${each.destination}`,
  ]);
}

export function bubblewrap(program: string, hasOverlay: boolean): Runner {
  return ({ command, volumes }, directory) => {
    const [upper, work] = [`${directory}/upper`, `${directory}/work`];
    if (hasOverlay) for (const path of [upper, work]) mkdirSync(path, { recursive: true });
    return [
      ...[program, "--unshare-user", "--unshare-pid", "--as-pid-1", "--new-session", "--die-with-parent"],
      ...(hasOverlay
        ? ["--overlay-src", "image", "--overlay", upper, work, "/"]
        : ["--ro-bind", "image", "/", "--tmpfs", "/tmp"]),
      ...["--dev", "/dev", "--proc", "/proc", "--ro-bind", "/sys", "/sys"],
      ...volumes.flatMap((each) => [each.readOnly ? "--ro-bind" : "--bind", each.source, each.destination]),
      ...command,
    ];
  };
}

export function ociRuntime(program: string): Runner {
  return (job, directory) => {
    mkdirSync(directory);
    writeFileSync(`${directory}/config.json`, JSON.stringify(ociConfiguration(job)));
    return [program, "--root", resolve(directory, "state"), "run", "--bundle", directory, `jbox-bench-${process.pid}`];
  };
}

function ociConfiguration({ command, volumes }: Job): object {
  const bind = ({ source, destination, readOnly }: Job["volumes"][number]): object => ({
    destination,
    source: resolve(source),
    options: ["rbind", "nosuid", "nodev", readOnly ? "ro" : "rw"],
  });
  return {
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
}

export function apptainer(program: string): Runner {
  return ({ command, volumes }) => [
    ...[
      program,
      "--quiet",
      "exec",
      "--userns",
      "--contain",
      "--pid",
      "--no-init",
      "--cleanenv",
      "--no-home",
      "--writable-tmpfs",
    ],
    ...volumes.flatMap((each) => ["--bind", bindOption(each)]),
    ...["image", ...command],
  ];
}

export function podman(program: string): Runner {
  return ({ command, volumes }) => [
    ...[program, "--runtime", "runc", "--cgroup-manager=cgroupfs", "run", "--rm", "--network=host"],
    ...volumes.flatMap((each) => ["-v", bindOption(each)]),
    ...["--rootfs", `${resolve("image")}:O`, ...command],
  ];
}

function bindOption({ source, destination, readOnly }: Job["volumes"][number]): string {
  return `${resolve(source)}:${destination}:${readOnly ? "ro" : "rw"}`;
}

export const noSandbox: Runner = ({ command: [program, ...words], volumes }) => [
  `image/usr/bin/${program}`,
  ...words.map((word) => volumes.find((each) => each.destination === word)?.source ?? word),
];

/** A former jbox, on the image that its own image maker makes. */
export const former = jboxRunner("./former", "former-image");
/** The runtime's start and exit, with nothing in between. */
export const empty: Runner = () => ["./empty"];
