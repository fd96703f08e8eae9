// Decides what is mounted where and in which order, and refuses what could not work.

import { type Bytes, quote, shellWord, toPaste } from "../bytes";
import type { OwnPaths } from "../channel";
import { OUT_SOURCE, type Plan, type Volume } from "../channel";
import { type Request, volumeFlag } from "../cli/request";
import { DEVICE_SYMLINKS, DEVICES } from "../contents";
import { Failure } from "../failure";
import { isWithin, join } from "../path";
import type { Setup } from "../setup";
import { planAddedFiles } from "./added-files";
import { compileFilter } from "./filter";
import type { Host } from "./host";
import { VOLUME_LAYERS } from "./host";
import { Layout, type Location, type Mount } from "./layout";
import { overlayOptions } from "./overlay-options";
import { ownAddress } from "./own-address";

export interface Launch {
  readonly host: Host;
  readonly plan: Plan;
  /** Where on the host the logs will be. Undefined if the program gets other streams. */
  readonly hostLogs: Bytes | undefined;
  /** Where on the host a file is that the program writes at `path`. Undefined if the file does not outlive the run. */
  readonly onHost: (path: Bytes) => Bytes | undefined;
}

type AnyMount = Volume | (Mount & { readonly source?: never; readonly readOnly?: never; readonly isFile?: never });

const OWN_MOUNTS: AnyMount[] = ["/dev/shm", "/proc", "/sys", "/old_root"].map((destination) => ({ destination }));
const OUT = {
  identity: undefined,
  destination: "/out",
  readOnly: false,
  isBind: false,
  isOverlay: false,
  layers: undefined,
  isFile: false,
};

export function makePlan(request: Request, setup: Setup, host: Host, mayAskInterfaces: boolean): Launch {
  const volumes = listVolumes(host);
  const sandbox = host.sandbox.path;
  if (setup.hasOut) volumes.unshift({ ...OUT, source: join(sandbox, OUT_SOURCE) });
  const layout = new Layout<AnyMount>(host.image.path, [...volumes, ...OWN_MOUNTS]);
  const resolve = (path: Bytes): Bytes => checkMountPoint(layout.resolve(path), () => path).path;
  const ordered = orderVolumes(volumes, layout);
  const onHost = (path: Bytes): Bytes | undefined => findOnHost(layout, sandbox, path);
  const hostLogs = setup.streams === "logs" ? (onHost("/rw-data/logs") ?? refuseLogs(layout)) : undefined;
  const ownPaths = {
    dev: resolve("/dev"),
    shm: resolve("/dev/shm"),
    proc: resolve("/proc"),
    sys: resolve("/sys"),
    oldRoot: resolve("/old_root"),
    ...(hostLogs && { logs: resolve("/rw-data/logs") }),
  };
  refuseCollisions(ordered, ownPaths);
  const plan = {
    sandbox,
    overlayOptions: overlayOptions(host.image.path, sandbox),
    volumes: ordered,
    ownPaths,
    setup,
    addedFiles: planAddedFiles(layout, setup, host, () => ownAddress(mayAskInterfaces)),
    hasTerminals: hasRoomForTerminals(ordered, ownPaths),
    filter: compileFilter(setup.pid1 === "program"),
    shmSize: request.shmSize,
    command: request.command,
    environment: request.environment,
  };
  return { host, plan, hostLogs, onHost };
}

/** The overlay volumes are numbered from 1, in the order given. */
function listVolumes({ volumes, sandbox }: Host): Volume[] {
  let overlays = 0;
  return volumes.map(({ directory, request: { destination, readOnly, isBind = false, isOverlay = false } }) => ({
    source: directory.path,
    identity: directory.status.identity,
    destination,
    readOnly,
    isBind,
    isOverlay,
    layers: isOverlay ? join(sandbox.path, VOLUME_LAYERS, `${++overlays}`) : undefined,
    isFile: directory.status.type !== "directory",
  }));
}

/** The given order, except that a volume goes before those inside it. Destinations come out resolved. */
function orderVolumes(volumes: Volume[], layout: Layout<AnyMount>): Volume[] {
  const ordered = new Map<Volume, Volume>();
  const add = (volume: Volume): void => {
    if (ordered.has(volume)) return;
    const location = layout.locationOf(volume);
    checkMountPoint(location, () => describe(volume), volume.isFile);
    if (location.within?.source !== undefined) add(location.within);
    ordered.set(volume, location.path === volume.destination ? volume : { ...volume, destination: location.path });
  };
  volumes.forEach(add);
  return [...ordered.values()];
}

function findObstacle({ status, obstacle, within }: Location<AnyMount>, isFile: boolean): string | undefined {
  // A file is mounted on a file.
  const isOnExistingFile = isFile && status !== undefined;
  if (isOnExistingFile && status.type === "directory") return "is a directory";
  if (!isOnExistingFile && obstacle) return obstacle;
  return within?.isFile ? "is below a file" : undefined;
}

function checkMountPoint(location: Location<AnyMount>, subject: () => Bytes, isFile = false): Location<AnyMount> {
  const { path, within, status, hostPath = "" } = location;
  const cause = findObstacle(location, isFile);
  if (cause) {
    throw new Failure("blockedPath", `cannot set up ${subject()}: ${quote(path)} in the sandbox ${cause}`);
  }
  if (path === "/") throw new Failure("reservedDestination", `${subject()} would be the sandbox's root`);
  if (within?.readOnly && !within.isOverlay && !status) {
    const message = `cannot set up ${subject()}: ${quote(path)} is missing from ${describe(within)}`;
    const create = `${isFile ? "install -D -m 600 /dev/null" : "mkdir -p"} ${shellWord(hostPath)}`;
    throw new Failure("missingMountPoint", message, `Create it on the host:${toPaste(create)}`);
  }
  return location;
}

function refuseCollisions(volumes: Volume[], { dev, shm, proc, sys, oldRoot }: OwnPaths): void {
  const devices = [...DEVICES, ...Object.keys(DEVICE_SYMLINKS)].map((name) => `${dev}/${name}`);
  const covered = [shm, proc, sys, oldRoot, ...devices];
  const taken = new Map<Bytes, Volume>();
  for (const volume of volumes) {
    const { destination } = volume;
    const own =
      covered.find((path) => isWithin(destination, path)) ??
      [dev, proc, sys, oldRoot].find((path) => isWithin(path, destination));
    if (own) throw new Failure("reservedDestination", `${describe(volume)} collides with jbox's own ${quote(own)}`);
    const other = taken.get(destination);
    if (other) throw new Failure("duplicateDestination", `${describe(volume)} would hide ${describe(other)}`);
    taken.set(destination, volume);
  }
}

/** False if a volume takes /dev/pts or /dev/ptmx. */
function hasRoomForTerminals(volumes: Volume[], ownPaths: OwnPaths): boolean {
  const taken = [...volumes.map((volume) => volume.destination), ...Object.values(ownPaths)];
  return !taken.some((each) => isWithin(each, `${ownPaths.dev}/pts`) || isWithin(each, `${ownPaths.dev}/ptmx`));
}

function findOnHost(layout: Layout<AnyMount>, sandbox: Bytes, path: Bytes): Bytes | undefined {
  const location = layout.resolve(path);
  const mount = layout.mountOver(location);
  if (!mount) return join(sandbox, "upper", location.path);
  if (mount.readOnly !== false) return undefined;
  return mount === location.within ? location.hostPath : mount.source;
}

function refuseLogs(layout: Layout<AnyMount>): never {
  const mount = layout.mountOver(layout.resolve("/rw-data/logs")) ?? { destination: "/" };
  const hint = "Mount a --rw-volume at /rw-data or at /rw-data/logs.";
  throw new Failure("logs", `cannot write the logs: /rw-data/logs is inside ${describe(mount)}`, hint);
}

function describe(mount: AnyMount): Bytes {
  if (mount.source === undefined) return mount.destination;
  if (mount.identity === undefined) return "--out";
  const value = `${mount.source}:${mount.destination}`;
  return `${volumeFlag(mount)} ${quote(value)}`;
}
