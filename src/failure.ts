import { type Bytes, quote, toPaste } from "./bytes";
import { wording } from "./command";
import { type Errno, SystemError } from "./errno";

export const MOVE_SANDBOX = [
  "Put the sandbox directory on a local disk (ext4, xfs or btrfs, or tmpfs with Linux 6.6 or later).",
  "Set TMPDIR or --sandbox-dir to a directory on a local disk, such as ext4, xfs or btrfs.",
] as const;

const SEE_USAGE = [
  `The usage lists the flags:${toPaste("jbox --help")}`,
  `The usage lists the flags:${toPaste("jbox-run --help")}`,
] as const;
const RUN_SYNOPSIS = "Write the flags, then the image's directory, and then the command with its arguments.";
const NEEDS_KERNEL = "jbox needs Linux 5.11 or later, or RHEL 8.5 or later.";
const YOUR_OWN = "Name a directory of your own, or run jbox as this directory's owner.";
export const FREE_SPACE = "Check that the sandbox directory's file system is writable and has free space.";
export const POLICY = "Check whether a security policy (seccomp, AppArmor or SELinux) confines jbox.";
export const LIMITS = `Check the limits on processes, open files and memory:${toPaste("ulimit -a")}`;
const NOT_MOVED = "Check that nothing moves the volume's directories while jbox starts.";

/** Scripts rely on these numbers: never change or reuse one. The docs and the man page are generated from here. */
// biome-ignore format: a table
export const FAILURES = {
  noCommand: [64, "No command follows the flags", "Name the program and its arguments after the flags.", RUN_SYNOPSIS],
  unknownFlag: [65, "A flag is unknown", ...SEE_USAGE],
  flagValue: [66, "A flag lacks its value, or has one that it does not take", ...SEE_USAGE],
  repeatedFlag: [67, "A single-valued flag is given twice", "Give the flag only once."],
  missingFlag: [68, "A required flag, or jbox-run's IMAGE, is missing", "Give --image-basedir and --sandbox-dir before the command.", RUN_SYNOPSIS],
  volumeSyntax: [69, "A volume is not two paths separated by one colon", "Write SRC:DST, with \\: for a colon inside a path.", "Write SRC or SRC:DST, with \\: for a colon inside a path."],
  volumeEscape: [70, "A volume has an illegal backslash", "Write \\: for a colon and \\\\ for a backslash."],
  relativeDestination: [71, "A volume's destination is relative", "Start the destination with a slash."],
  envVar: [72, "An environment variable is malformed", "Write --env-var NAME=VALUE.", "Write --env-var NAME=VALUE, or --env-var NAME to pass your own value."],
  shmSize: [73, "The shared memory size is malformed or too large", "Write digits and an optional k, m or g, as in 64m."],
  tooManyVolumes: [74, "There are too many volumes", "Mount a directory that holds several of them."],

  imageMissing: [75, "The image is not an accessible directory", "Name an extracted root file system, such as jbox-image makes."],
  imageOwner: [76, "The image belongs to another user", "Extract the image again as yourself, without sudo, or make a copy of your own."],
  sandboxNotDirectory: [77, "The sandbox directory is not a directory", "Name a new or an empty directory."],
  sandboxOwner: [78, "The sandbox directory belongs to another user", YOUR_OWN],
  sandboxPermissions: [79, "The sandbox directory's owner lacks rwx", "Give the owner read, write and execute permission."],
  sandboxNotEmpty: [80, "The sandbox directory is not empty", "Name a new or an empty directory."],
  sandboxCreate: [81, "The sandbox directory cannot be created", "Choose a parent directory that exists and that you can write to.", "Set TMPDIR to a directory that you can write to, or choose such a parent for --sandbox-dir."],
  roSourceMissing: [82, "A read-only volume's source is not an accessible directory, or a bind's source is not accessible", "Name a directory that exists.", "Name a source that exists."],
  roSourceOwner: [83, "A read-only volume's source belongs to another user", "Use jbox-run's flag --ro-bind."],
  roSourcePermissions: [84, "A read-only volume's owner lacks r-x", "Give the owner read and execute permission."],
  rwSourceMissing: [85, "A read-write volume's source is not an accessible directory, or a bind's source is not accessible", "Create the directory first.", "Create the source first."],
  rwSourceOwner: [86, "A read-write volume's source belongs to another user", YOUR_OWN],
  rwSourcePermissions: [87, "A read-write volume's owner lacks rwx", "Give the owner read, write and execute permission."],
  volumeOverlapsImage: [88, "A read-write volume contains the image or is inside it", "Keep the image and the volume apart, or use --ro-volume."],
  sandboxInImage: [89, "The sandbox directory is inside the image, or inside an overlay volume", "Put the sandbox directory outside the image."],
  duplicateDestination: [90, "Two volumes have the same destination", "Give each volume a destination of its own."],
  reservedDestination: [91, "A volume collides with one of jbox's own mounts", "Choose another destination.", "Give the volume another destination, as in SRC:/data."],
  missingMountPoint: [92, "A mount point is missing from a read-only volume", "Create the directory on the host."],
  blockedPath: [93, "A file or a symlink loop is where the sandbox needs a directory, or a directory is where it needs a file", "Remove it, or choose another destination."],
  optionsTooLong: [94, "The overlay's mount options exceed the kernel's limit", "Use shorter paths for the image and the sandbox directory."],

  overlayDirectories: [95, "merged, upper or work cannot be created", FREE_SPACE],
  spawn: [96, "jbox cannot start its intermediate process", LIMITS],
  namespaces: [97, "The namespaces cannot be created", "Ask the host's administrator to allow unprivileged user namespaces."],
  fork: [98, "The sandbox's init process cannot be created", LIMITS],
  setgroups: [99, "setgroups cannot be denied", POLICY],
  gidMap: [100, "The group ID cannot be mapped", POLICY],
  uidMap: [101, "The user ID cannot be mapped", POLICY],
  setupDied: [102, "The intermediate or the init process died during set-up", `The kernel log may say whether it was killed or ran out of memory:${toPaste("dmesg")}`],
  privateMounts: [103, "The mounts cannot be made private", POLICY],
  overlay: [104, "The overlay cannot be mounted", `${NEEDS_KERNEL} ${MOVE_SANDBOX[0]}`, `${NEEDS_KERNEL} ${MOVE_SANDBOX[1]}`],
  rwVolumeMount: [105, "A read-write volume or an overlay volume cannot be mounted", NOT_MOVED],
  roVolumeMount: [106, "A read-only volume cannot be mounted", NOT_MOVED],
  readOnly: [107, "A mount below a volume cannot be made read-only", "Use Linux 5.12 or later, or a source with no mounts below it."],
  shm: [108, "/dev/shm cannot be mounted", POLICY],
  devices: [109, "/dev cannot be prepared", "Check the host's devices, and that the image has no directory in place of a device."],
  proc: [110, "/proc cannot be mounted", POLICY],
  sys: [111, "/sys cannot be mounted", "Check that the host has /sys."],
  networkFiles: [112, "/etc/hosts, /etc/resolv.conf or the user's entry for --keep-id cannot be provided", FREE_SPACE],
  bindRoot: [113, "The new root cannot be bind-mounted onto itself", POLICY],
  oldRoot: [114, "The directory for the old root cannot be created", FREE_SPACE],
  pivot: [115, "pivot_root failed", "Run jbox outside a chroot or an initramfs, and where no policy forbids pivot_root."],
  chdir: [116, "The new root, or jbox-run's working directory, cannot be entered", POLICY, "Give --workdir a directory that exists in the image or in a volume."],
  detach: [117, "The old root cannot be unmounted", POLICY],
  stdin: [118, "Standard input cannot be redirected, or jbox-run cannot pass a descriptor on", "Check that the host's /dev/null can be opened."],
  logs: [119, "The logs cannot be opened as regular files", "Make /rw-data/logs writable, and remove whatever has a log's name."],
  privileges: [120, "The caller's privileges, session or signal state cannot be dropped", POLICY],
  // 121 is retired: it meant that the runtime could not call libc.
  noTrace: [122, "jbox-run --missing cannot run strace", "Install strace and add it to PATH. This needs no root:\n  micromamba create -p ~/strace -c conda-forge strace && PATH=$PATH:~/strace/bin"],
  unmet: [123, "jbox-run cannot set up a limit, --allow-host, --out or --report", `${POLICY}\nOr drop the flag, if the program can do without it.`],

  internal: [125, "A system call that should never fail did, jbox has a bug, or jbox-run cannot pass the program's input or output on", "Check that /proc is mounted. If it is, report this message with a --debug trace."],
  cannotExecute: [126, "The command cannot be executed", "Name an executable file that is built for this machine."],
  notFound: [127, "The command, or its interpreter, is not found", "Give the command's path inside the sandbox, or set PATH with --env-var.\nOr make an image that has the program, with jbox-image's flag --with."],
} as const satisfies FailureTable;

export type FailureKind = keyof typeof FAILURES;
export type FailureTable = Record<
  string,
  readonly [status: number, meaning: string, remedy: string, remedyForRun?: string]
>;

export function remedyOf([, , remedy, remedyForRun = remedy]: FailureTable[string]): string {
  return wording(remedy, remedyForRun);
}

/** What is known where a failure is thrown. src/explain/ makes a hint from these, and never reads the message. */
export interface Facts {
  readonly call?: string | undefined;
  readonly errno?: Errno | undefined;
  readonly path?: Bytes;
  /** The part of the command line that is at fault. */
  readonly words?: readonly Bytes[];
  readonly volume?:
    | { readonly destination: Bytes; readonly readOnly: boolean; readonly isOverlay?: boolean }
    | undefined;
  readonly signal?: number;
}

/** Not an Error, because it crosses a pipe as JSON, and no user should see a stack. */
export class Failure<Kind extends string = FailureKind> {
  constructor(
    readonly kind: NoInfer<Kind>,
    readonly message: Bytes,
    /** Replaces the table's remedy where more is known about the cause. */
    readonly hint?: Bytes | undefined,
    readonly facts: Facts = {},
  ) {}

  about(facts: Facts): Failure<Kind> {
    return new Failure<Kind>(this.kind, this.message, this.hint, facts);
  }
}

/**
 * Runs one step of the work. If a call in it fails, the user reads "cannot <goal>: <the call and its errno>".
 * A goal that quotes a path is a function, so that only a failure pays for the quoting.
 */
export function step<Result>(
  kind: FailureKind,
  goal: Bytes | (() => Bytes),
  action: () => Result,
  facts?: Facts,
): Result {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    const message = `cannot ${typeof goal === "string" ? goal : goal()}: ${error.describe()}`;
    throw new Failure(kind, message).about({ call: error.call, errno: error.errno, ...facts });
  }
}

export function toFailure(error: unknown): Failure {
  if (error instanceof Failure) return error;
  if (!(error instanceof SystemError)) return new Failure("internal", quote(String(error)));
  return new Failure("internal", error.describe()).about({ call: error.call, errno: error.errno });
}
