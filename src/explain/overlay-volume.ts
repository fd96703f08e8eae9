// Says why the kernel refuses an overlay volume, or a write in one. A copy of the caller's own avoids each cause.
import { type Bytes, quote, shellWord, toPaste } from "../bytes";
import type { Volume } from "../channel";
import type { Failure } from "../failure";
import { bestEffort } from "../linux/ffi";
import { listDirectory, lstat } from "../linux/files";
import { mountTable } from "../linux/mounts";
import { note } from "../messages";
import { isWithin } from "../path";
import type { Host } from "../plan/host";
import type { Launch } from "../plan/plan";

/** A source may be huge, and the search only serves a hint. */
const MAX_ENTRIES = 20_000;

export function explainOverlayVolume({ facts: { path, errno } }: Failure, launch: Launch): Bytes | undefined {
  if (errno === "EOVERFLOW") return explainForeignFiles(launch);
  const volume = launch.plan.volumes.find(({ source, isOverlay }) => isOverlay && source === path);
  if (!volume || (errno !== "EINVAL" && errno !== "ELOOP")) return undefined;
  const inner = mountTable().find(({ point }) => point !== volume.source && isWithin(point, volume.source));
  const cause = inner
    ? `The source has a mount below it (${quote(inner.type)} at ${quote(inner.point)}), which an overlay cannot have`
    : "The source's file system cannot be below an overlay, and dmesg may say why";
  return `${cause}. ${offerCopy(volume)}`;
}

/** For a run that has failed. The kernel refuses only the write itself, so the launch could not have told. */
export function noteForeignFiles(launch: Launch): void {
  const text = explainForeignFiles(launch);
  if (text) note(`a write in an overlay volume may have failed with "Value too large for defined data type".\n${text}`);
}

function explainForeignFiles({ plan, host }: Launch): Bytes | undefined {
  for (const volume of plan.volumes.filter(({ isOverlay }) => isOverlay)) {
    const found = findForeignFile(volume.source, host);
    if (found)
      return `${found}, and the sandbox can change only what has your owner and your group. ${offerCopy(volume)}`;
  }
  return undefined;
}

function findForeignFile(source: Bytes, { uid, gid }: Host): Bytes | undefined {
  // Only its owner can list a directory and keep its atime.
  const entriesOf = (directory: Bytes): Bytes[] | undefined =>
    bestEffort(() => listDirectory(directory, ["O_NOATIME"]))?.map((name) => `${directory}/${name}`);
  // The loop also visits what it adds.
  const paths = entriesOf(source) ?? [source];
  for (const path of paths) {
    const status = bestEffort(() => lstat(path));
    if (status && status.uid !== uid) return `${quote(path)} belongs to uid ${status.uid}`;
    if (status && status.gid !== gid) return `${quote(path)} has the group ${status.gid}`;
    if (status?.type === "directory" && paths.length < MAX_ENTRIES)
      paths.push(...(entriesOf(path) ?? []).slice(0, MAX_ENTRIES));
  }
  return undefined;
}

/** Without --preserve=mode, cp makes no file setuid to the caller. */
function offerCopy({ source, destination }: Volume): Bytes {
  const copy = `copy=$(mktemp -d) && cp -RP --preserve=timestamps ${shellWord(`${source}/.`)} "$copy"`;
  const flag = `--overlay-volume "$copy":${shellWord(destination.replace(/[\\:]/g, "\\$&"))}`;
  return `Make a copy of your own:${toPaste(copy)}\nThen give this flag instead:${toPaste(flag)}`;
}
