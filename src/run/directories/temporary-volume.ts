// A TMPDIR in a read-write volume cannot hold the overlay, whose layers the program could then change. So a new directory in
// TMPDIR is mounted for the program's temporary files.
import type { Bytes } from "../../bytes";
import { Failure } from "../../failure";
import { variable } from "../../linux/environment";
import { bestEffort } from "../../linux/ffi";
import { listDirectory, realPath } from "../../linux/files";
import { spaceOf } from "../../linux/mounts";
import { isWithin, join } from "../../path";
import type { Options, RunRequest } from "../options/options";
import { isCramped, volumeHolding } from "./parents";
import type { TemporaryDirectories } from "./temporary";

export function withTemporaryVolume(options: Options, directories: TemporaryDirectories): RunRequest {
  const { request } = options;
  const parent = findParent(options);
  const directory = parent === undefined ? undefined : directories.create(parent);
  if (directory === undefined || directory instanceof Failure) return request;
  const destination = chooseDestination(options);
  const isNamed = destination === "/tmp" || variable("TMPDIR", request.environment) !== undefined;
  return {
    ...request,
    volumes: [{ source: directory.path, destination, readOnly: false, isBind: true }, ...request.volumes],
    environment: isNamed ? request.environment : [...request.environment, `TMPDIR=${destination}`],
  };
}

function findParent({ request, sandbox, limits }: Options): Bytes | undefined {
  const named = variable("TMPDIR");
  if (!named || sandbox !== undefined || limits.disk.value) return undefined;
  if (request.volumes.some(({ destination }) => join(destination) === "/tmp")) return undefined;
  return bestEffort(() => {
    const parent = realPath(named);
    return volumeHolding(parent, request)?.readOnly === false && !isCramped(spaceOf(parent)) ? parent : undefined;
  });
}

/** /tmp, unless the volume would hide something there. */
function chooseDestination({ request, setup }: Options): Bytes {
  const added = [...setup.symlinks.map(({ path }) => path), setup.user?.home ?? "/root"];
  const isFree = (path: Bytes): boolean =>
    !bestEffort(() => listDirectory(request.image + path))?.length &&
    !added.some((each) => isWithin(each, path)) &&
    !request.volumes.some(({ destination }) => isWithin(path, join(destination)));
  return ["/tmp", "/var/tmp"].find(isFree) ?? "/jbox-tmp";
}
