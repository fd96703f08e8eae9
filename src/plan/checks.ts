// Checks the directories that the flags name, and finds their real paths.

import { type Bytes, quote, removalCommand, shellWord, toPaste } from "../bytes";
import { type Request, type VolumeRequest, volumeFlag } from "../cli/request";
import { Failure, type FailureKind, step } from "../failure";
import { attempt, bestEffort } from "../linux/ffi";
import {
  absolute,
  closing,
  DIRECTORY_HANDLE,
  isUnexpandedTilde,
  listDirectory,
  lstat,
  open,
  PATH_ERRNOS,
  pathOfFd,
  readLink,
  stat,
} from "../linux/files";
import { mountIdOf } from "../linux/mounts";
import { ownIds } from "../linux/processes";
import { join, split } from "../path";
import { type Host, type HostDirectory, imageLabel, OVERLAY_DIRECTORIES, sandboxLabel, VOLUME_LAYERS } from "./host";
import { refuseImageOverlap } from "./overlap";
import { checkOverlayVolumes } from "./overlay-volumes";

/** What a flag demands of its directory, and the failure for each check. */
interface Rules {
  readonly label?: () => string;
  readonly missing: FailureKind;
  readonly mayBeFile?: boolean;
  readonly owner?: FailureKind;
  readonly permissions?: readonly [bits: number, letters: string, kind: FailureKind];
}

const RULES = {
  "--image-basedir": { label: imageLabel, missing: "imageMissing", owner: "imageOwner" },
  "--sandbox-dir": {
    label: sandboxLabel,
    missing: "sandboxNotDirectory",
    owner: "sandboxOwner",
    permissions: [0o700, "rwx", "sandboxPermissions"],
  },
  "--ro-volume": {
    missing: "roSourceMissing",
    owner: "roSourceOwner",
    permissions: [0o500, "rx", "roSourcePermissions"],
  },
  "--rw-volume": {
    missing: "rwSourceMissing",
    owner: "rwSourceOwner",
    permissions: [0o700, "rwx", "rwSourcePermissions"],
  },
  "--ro-bind": { missing: "roSourceMissing", mayBeFile: true },
  "--rw-bind": { missing: "rwSourceMissing", mayBeFile: true },
  "--overlay-volume": { missing: "roSourceMissing" },
} satisfies Record<string, Rules>;

export function checkHost(request: Request): Host {
  const { pid, uid, gid } = ownIds();
  checkProc(pid);
  const host = {
    uid,
    gid,
    image: checkDirectory("--image-basedir", request.image, uid),
    sandbox: checkSandbox(request.sandbox, uid),
    volumes: request.volumes.map((volume) => ({
      request: volume,
      directory: checkDirectory(volumeFlag(volume), volume.source, uid, volume),
    })),
  };
  refuseImageOverlap(host);
  checkOverlayVolumes(host);
  return host;
}

/** Init's pid comes from /proc, and must mean the same to kill and wait4. */
function checkProc(pid: number): void {
  if (readLink("/proc/self") === String(pid)) return;
  const hint = "Mount a /proc for jbox's PID namespace, as unshare's flag --mount-proc does.";
  throw new Failure("proc", "the host's /proc belongs to another PID namespace than jbox does", hint);
}

function checkDirectory(flag: keyof typeof RULES, given: Bytes, uid: number, volume?: VolumeRequest): HostDirectory {
  const { label = () => flag, missing, mayBeFile, owner, permissions }: Rules = RULES[flag];
  const goal = (): Bytes => `use ${label()} ${quote(given)}`;
  const directory = step(missing, goal, () => findFile(given, mayBeFile ? ["O_PATH"] : DIRECTORY_HANDLE), {
    path: given,
    volume,
  });
  const subject = (): Bytes => `${label()} ${quote(directory.path)}`;
  if (!owner && bestEffort(() => stat(directory.path).identity) !== directory.status.identity) {
    const hint = "Give the program /dev/fd/N as an argument instead. jbox-run passes that descriptor on.";
    throw new Failure(missing, `cannot ${goal()}: no path leads to ${quote(directory.path)}`, hint);
  }
  if (owner && directory.status.uid !== uid) {
    const message = `${subject()} belongs to uid ${directory.status.uid}, but jbox runs as uid ${uid}`;
    throw new Failure(owner, message).about({ path: directory.path, volume });
  }
  if (permissions && (directory.status.mode & permissions[0]) !== permissions[0]) {
    const [, letters, kind] = permissions;
    const message = `${subject()} has mode ${directory.status.mode.toString(8).padStart(3, "0")}, but its owner needs ${letters}`;
    const chmod = `chmod u+${letters} ${shellWord(directory.path)}`;
    throw new Failure(kind, message, `Give the owner these permissions:${toPaste(chmod)}`);
  }
  return directory;
}

function checkSandbox(given: Bytes, uid: number): Host["sandbox"] {
  if (!attempt(() => lstat(given), ...PATH_ERRNOS)) return checkNewSandbox(given);
  const directory = checkDirectory("--sandbox-dir", given, uid);
  const { path } = directory;
  const entries = step("sandboxPermissions", "list --sandbox-dir", () => listDirectory(path));
  if (entries.length === 0) return { ...directory, exists: true };
  // Never suggest deleting what a run did not leave.
  const hint =
    entries
      .filter((name) => name !== VOLUME_LAYERS)
      .sort()
      .join("/") === OVERLAY_DIRECTORIES.join("/")
      ? `It holds a former sandbox. Once that has ended, remove it:${toPaste(removalCommand(path))}`
      : undefined;
  throw new Failure("sandboxNotEmpty", `--sandbox-dir ${quote(path)} is not empty`, hint);
}

function checkNewSandbox(given: Bytes): Host["sandbox"] {
  const goal = (): Bytes => `create ${sandboxLabel()} ${quote(given)}`;
  // A directory called ~ is never what was meant, and is dangerous to remove.
  if (isUnexpandedTilde(given)) throw new Failure("sandboxCreate", `will not ${goal()}`).about({ path: given });
  const [parentPath, name] = split(absolute(given));
  const parent = step("sandboxCreate", goal, () => findFile(parentPath), { path: parentPath });
  return { ...parent, path: join(parent.path, name), exists: false };
}

export function findFile(given: Bytes, flags = DIRECTORY_HANDLE): HostDirectory {
  const describe = (fd: number): HostDirectory => {
    const status = stat(fd);
    return { path: readLink(pathOfFd(fd)), status, mountId: status.mountId ?? mountIdOf(fd) };
  };
  return closing(open(absolute(given), flags), describe);
}
