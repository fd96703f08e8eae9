// One run: the launch, with what has to be set up before it and cleaned up after it.

import type { Bytes } from "../bytes";
import { type Confinement, OUT_SOURCE } from "../channel";
import type { Context } from "../explain/explain";
import { Failure, type FailureKind, toFailure } from "../failure";
import { launch } from "../launcher/launch";
import type { Signals } from "../launcher/signals";
import type { FrontEnd } from "../launcher/supervise";
import * as sys from "../linux/calls";
import { terminalPath } from "../linux/descriptors";
import { succeeds } from "../linux/ffi";
import { pathOfFd } from "../linux/files";
import type { Ending } from "../linux/processes";
import { receiveDescriptor } from "../linux/sockets";
import type { Watcher } from "../linux/watch";
import { holdOutput } from "../messages";
import { findTemporaryVolume, sandboxPlaces } from "./directories/parents";
import { TemporaryDirectory } from "./directories/temporary";
import { type Verdict, Warden } from "./limits/enforce";
import type { RunRequest } from "./options/options";
import { copyOut, openOut } from "./results/out";
import { outputReserve, Quota, relayAll } from "./streams/relay";
import { passOn, refuseDirectories } from "./streams/streams";

/** After one of these, another place for the sandbox directory may work. */
const SANDBOX_DIR_FAILURES: FailureKind[] = [
  "sandboxCreate",
  "sandboxInImage",
  "optionsTooLong",
  "overlayDirectories",
  "overlay",
];

/** A failure that comes after the program has run is returned, because the figures still hold. */
export function run(
  given: RunRequest,
  context: Context,
  signals: Signals,
  watchers: Watcher[],
): { verdict: Verdict; failure: Failure | undefined } {
  const { fds, limits, isUntrusted } = given;
  refuseDirectories(fds);
  const out = given.out === undefined ? undefined : openOut(given.out, given);
  const [warden, quota] = [new Warden(limits, given.report !== undefined), new Quota(outputReserve(limits.disk.value))];
  const terminal = isUntrusted ? undefined : [0, 1, 2].map(terminalPath).find(Boolean);
  const streams = isUntrusted ? relayAll(fds, quota, warden) : fds.map(passOn);
  const confinement = confine(given, warden);
  const directories: TemporaryDirectory[] = [];
  const request = withTemporaryVolume(given, directories);
  let inside: Bytes | undefined;

  const launchIn = (sandbox: Bytes, directory?: TemporaryDirectory): Ending => {
    const join: FrontEnd["join"] = (init, { socket }) => {
      // A launch that fails removes the sandbox directory itself.
      if (directory) directories.push(directory);
      for (const each of directories) each.lock();
      for (const each of streams) each.release?.();
      const receive = (): Bytes | undefined =>
        socket === undefined ? undefined : pathOfFd(receiveDescriptor(socket) ?? -1);
      inside = receive();
      warden.begin(init, inside, receive());
      if (inside && isUntrusted && limits.disk.value) quota.storeIn(inside);
      return [() => warden.watches(), ...streams.flatMap(({ watches }) => watches ?? []), ...watchers];
    };
    const { workdir, user, symlinks } = request;
    context.request = {
      ...request,
      sandbox,
      attached: { workdir, user, symlinks, terminal, confinement, descriptors: streams },
    };
    return launch(context.request, context, { signals, isUntrusted, join });
  };
  try {
    let ending: Ending;
    try {
      ending = request.sandbox === undefined ? tryPlaces(request, context, launchIn) : launchIn(request.sandbox);
    } finally {
      holdOutput();
      warden.noteEnd();
      for (const each of streams) each.finish?.();
    }
    if (out !== undefined && inside) collect(`${inside}/${OUT_SOURCE}`, out, limits.disk.value, warden);
    return { verdict: warden.conclude(ending), failure: warden.failure };
  } finally {
    for (const each of directories) each.remove();
  }
}

function confine({ limits, isUntrusted, hasNetwork, out }: RunRequest, warden: Warden): Confinement {
  const [disk, hasOut] = [limits.disk.value, out !== undefined];
  const diskBytes = disk - (isUntrusted ? outputReserve(disk) : 0);
  return {
    hasNetwork,
    isUntrusted,
    diskBytes,
    processes: limits.processes.value,
    hasOut,
    sendsHandles: hasOut || warden.takesSamples,
  };
}

function collect(source: Bytes, out: number, diskBytes: number, warden: Warden): void {
  try {
    warden.isDiskFull = !copyOut(source, out, diskBytes || Infinity) || warden.isDiskFull;
  } catch (error) {
    warden.stop(toFailure(error));
  }
}

function tryPlaces(
  request: RunRequest,
  context: Context,
  launchIn: (sandbox: Bytes, directory: TemporaryDirectory) => Ending,
): Ending {
  let refusal = new Failure("sandboxCreate", "there is no temporary directory");
  for (const place of sandboxPlaces(request)) {
    const directory = new TemporaryDirectory(place);
    try {
      return launchIn(directory.path, directory);
    } catch (error) {
      if (!(error instanceof Failure) || context.hasStarted) throw error;
      const isFull =
        !["namespaces", "unmet"].includes(error.kind) &&
        (error.facts.errno === "ENOSPC" || error.facts.errno === "EDQUOT");
      if (!isFull && !SANDBOX_DIR_FAILURES.includes(error.kind)) throw error;
      // A refused mount says more about the host than a place that cannot be written.
      if (refusal.kind !== "overlay" || error.kind === "overlay") refusal = error;
    }
  }
  throw refusal;
}

/** Adds the new directory, if there is one, to `directories`. */
function withTemporaryVolume(request: RunRequest, directories: TemporaryDirectory[]): RunRequest {
  const found = request.sandbox === undefined && !request.limits.disk.value ? findTemporaryVolume(request) : undefined;
  const directory = found && new TemporaryDirectory(found.parent);
  if (!found || !directory || !succeeds(() => sys.mkdir(directory.path, 0o700))) return request;
  directories.push(directory);
  const { destination } = found;
  const isNamed = destination === "/tmp" || request.environment.some((each) => each.startsWith("TMPDIR="));
  return {
    ...request,
    volumes: [{ source: directory.path, destination, readOnly: false, isBind: true }, ...request.volumes],
    environment: [...request.environment, ...(isNamed ? [] : [`TMPDIR=${destination}`])],
  };
}
