import { type Bytes, quote } from "./bytes";
import { type Errno, SystemError } from "./errno";

export const MOVE_SANDBOX =
  "put only the sandbox directory on a local disk (ext4, xfs or btrfs, or tmpfs with Linux 6.6 or later)";

const SEE_USAGE = "run jbox without arguments for its usage";
const YOUR_OWN = "name a directory of your own, or run jbox as this one's owner";
const FREE_SPACE = "check that the sandbox directory's file system has space and is writable";
export const POLICY = "check whether a security policy (seccomp, AppArmor, SELinux) confines jbox";
const LIMITS = "check the limits on processes, open files and memory (ulimit -a)";

/** Scripts rely on these numbers: never change or reuse one. The docs and the man page are generated from here. */
// biome-ignore format: a table
export const FAILURES = {
  noCommand: [64, "No command follows the flags", "name the program after the flags, as in: java -jar /app/app.jar"],
  unknownFlag: [65, "Unknown flag", SEE_USAGE],
  flagValue: [66, "A flag lacks its value, or has one that it does not take", SEE_USAGE],
  repeatedFlag: [67, "A single-valued flag is given twice", "give it once"],
  missingFlag: [68, "A required flag is missing", "give --image-basedir and --sandbox-dir before the command"],
  volumeSyntax: [69, "A volume is not two paths around one colon", "write SRC:DST, and \\: for a colon in a path"],
  volumeEscape: [70, "A volume has an illegal backslash", "write \\: for a colon and \\\\ for a backslash"],
  relativeDestination: [71, "A volume's destination is relative", "start the destination with /"],
  envVar: [72, "An environment variable is malformed", "write --env-var NAME=VALUE"],
  shmSize: [73, "The shared memory size is malformed or too large", "write digits and an optional k, m or g, as in 64m"],
  tooManyVolumes: [74, "There are too many volumes", "mount a directory that holds several of them"],

  imageMissing: [75, "The image is not a directory that can be reached", "name an extracted root file system, such as jbox-image makes"],
  imageOwner: [76, "The image belongs to another user", "extract the image again as yourself, without sudo, or copy it (cp -a)"],
  sandboxNotDirectory: [77, "The sandbox directory is not a directory", "name a new or an empty directory"],
  sandboxOwner: [78, "The sandbox directory belongs to another user", YOUR_OWN],
  sandboxPermissions: [79, "The sandbox directory's owner lacks rwx", "chmod u+rwx the directory"],
  sandboxNotEmpty: [80, "The sandbox directory is not empty", "name a new or an empty directory"],
  sandboxCreate: [81, "The sandbox directory cannot be created", "choose a parent directory that exists and that you can write to"],
  roSourceMissing: [82, "A read-only volume's source is not a directory that can be reached", "name a directory that exists"],
  roSourceOwner: [83, "A read-only volume's source belongs to another user", "put software into the image with jbox-image --with, and bind data below a directory of your own"],
  roSourcePermissions: [84, "A read-only volume's owner lacks r-x", "chmod u+rx the directory"],
  rwSourceMissing: [85, "A read-write volume's source is not a directory that can be reached", "create the directory first"],
  rwSourceOwner: [86, "A read-write volume's source belongs to another user", YOUR_OWN],
  rwSourcePermissions: [87, "A read-write volume's owner lacks rwx", "chmod u+rwx the directory"],
  volumeOverlapsImage: [88, "A read-write volume holds the image or lies in it", "keep the two apart, or use --ro-volume"],
  sandboxInImage: [89, "The sandbox directory lies in the image", "put the sandbox directory outside the image"],
  duplicateDestination: [90, "Two volumes have one destination", "give each volume a destination of its own"],
  reservedDestination: [91, "A volume collides with one of jbox's own mounts", "choose another destination"],
  missingMountPoint: [92, "A mount point is missing from a read-only volume", "create the directory on the host"],
  blockedPath: [93, "A file or a loop of links stands where the sandbox needs a directory", "remove it, or choose another destination"],
  optionsTooLong: [94, "The overlay's options exceed the kernel's limit", "use shorter paths for the image and the sandbox directory"],

  overlayDirectories: [95, "merged, upper or work cannot be created", FREE_SPACE],
  spawn: [96, "jbox cannot start its intermediate process", LIMITS],
  namespaces: [97, "The namespaces cannot be created", "ask the host's administrator to allow unprivileged user namespaces"],
  fork: [98, "The sandbox's init process cannot be created", LIMITS],
  setgroups: [99, "setgroups cannot be denied", POLICY],
  gidMap: [100, "The group id cannot be mapped", POLICY],
  uidMap: [101, "The user id cannot be mapped", POLICY],
  setupDied: [102, "The intermediate or the init process died during set-up", "see whether it was killed or ran out of memory (dmesg)"],
  privateMounts: [103, "The mounts cannot be made private", POLICY],
  overlay: [104, "The overlay cannot be mounted", `use Linux 5.11 or later, and ${MOVE_SANDBOX}; dmesg may say more`],
  rwVolumeMount: [105, "A read-write volume cannot be mounted", "check that nothing moves its directories while jbox starts"],
  roVolumeMount: [106, "A read-only volume cannot be mounted", "check that nothing moves its directories while jbox starts"],
  readOnly: [107, "A volume cannot be made read-only throughout", "use Linux 5.12 or later, or a source with no mounts below it"],
  shm: [108, "/dev/shm cannot be mounted", POLICY],
  devices: [109, "/dev cannot be prepared", "check the host's devices, and that the image has no directory in place of one"],
  proc: [110, "/proc cannot be mounted", POLICY],
  sys: [111, "/sys cannot be mounted", "check that the host has /sys"],
  networkFiles: [112, "/etc/hosts or /etc/resolv.conf cannot be provided", FREE_SPACE],
  bindRoot: [113, "The new root cannot be bound onto itself", POLICY],
  oldRoot: [114, "The directory for the old root cannot be created", FREE_SPACE],
  pivot: [115, "pivot_root failed", "run jbox outside a chroot or an initramfs, and where no policy forbids pivot_root"],
  chdir: [116, "The new root cannot be entered", POLICY],
  detach: [117, "The old root cannot be detached", POLICY],
  stdin: [118, "Standard input cannot be redirected", "check that the host's /dev/null can be opened"],
  logs: [119, "The logs cannot be opened as regular files", "make /rw-data/logs writable, and remove what stands in a log's place"],
  privileges: [120, "The program cannot be cut off from the caller's privileges, session or signals", POLICY],
  // 121 is taken: it meant that the runtime could not call libc.

  internal: [125, "A call that should never fail did, or jbox has a bug", "check that /proc is mounted, then report the message and a --debug trace"],
  cannotExecute: [126, "The command cannot be executed", "name an executable file that is built for this machine"],
  notFound: [127, "The command, or its interpreter, is not found", "add it to an image (jbox-image DIR --with PROGRAM), give its path inside the sandbox, or set --env-var PATH=..."],
} as const satisfies FailureTable;

export type FailureKind = keyof typeof FAILURES;
export type FailureTable = Record<string, readonly [status: number, meaning: string, remedy: string]>;

/** What is known where a failure is thrown. src/explain/ makes a hint from these, and never reads the message. */
export interface Facts {
  readonly call?: string | undefined;
  readonly errno?: Errno | undefined;
  readonly path?: Bytes;
  /** The part of the command line that is at fault. */
  readonly words?: readonly Bytes[];
  readonly signal?: number;
}

/** Thrown as it is, not as an Error: it crosses a pipe as JSON, and no user should see a stack. */
export class Failure<Kind extends string = FailureKind> {
  constructor(
    readonly kind: NoInfer<Kind>,
    readonly message: Bytes,
    /** The cause and what to do, where more is known than the table's remedy. */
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
