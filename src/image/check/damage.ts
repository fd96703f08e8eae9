// Compares an image with its own record.
import { type Bytes, quote } from "../../bytes";
import { bestEffort } from "../../linux/ffi";
import { type FileStatus, listDirectory, lstat, readLink } from "../../linux/files";
import { digestOfPath } from "../digest";
import { checkInterruption } from "../interruption";
import { type ImageRecord, RECORD, type Recorded } from "../record";

/** Returns a line for each entry. One for a directory also stands for all that is below it. */
export function findDamage(root: Bytes, { entries, keepsModes }: ImageRecord): Bytes[] {
  const lines: Bytes[] = [];
  const recordedBelow = Map.groupBy(entries.keys(), (path) => path.slice(0, path.lastIndexOf("/")));
  // The loop also visits what it adds.
  const directories = [""];
  for (const directory of directories) {
    checkInterruption();
    const paths = listBoth(root, directory, recordedBelow.get(directory) ?? []);
    if (!paths) lines.push(`${quote(directory || "/")} cannot be read in the image`);
    for (const path of paths ?? []) {
      const status = bestEffort(() => lstat(root + path));
      const fault = findFault(root + path, status, entries.get(path), keepsModes);
      if (fault) lines.push(`${quote(path)} ${fault}`);
      else if (status?.type === "directory") directories.push(path);
    }
  }
  return lines;
}

/** A directory's entries, and those that it should have. A record could name "..", which would lead out of the image. */
function listBoth(root: Bytes, directory: Bytes, recorded: readonly Bytes[]): Bytes[] | undefined {
  const present = bestEffort(() => listDirectory(root + directory))?.map((name) => `${directory}/${name}`);
  return (
    present &&
    [...new Set([...present, ...recorded])].filter((path) => path !== RECORD && !/\/\.{0,2}$/.test(path)).sort()
  );
}

function findFault(
  path: Bytes,
  status: FileStatus | undefined,
  recorded: Recorded | undefined,
  keepsModes: boolean,
): string | undefined {
  if (!recorded) return "was added to the image";
  if (!status) return "is missing from the image";
  if (status.type !== recorded.type) return "has been replaced in the image";
  if (status.type === "link")
    return bestEffort(() => readLink(path)) === recorded.content ? undefined : "has been changed in the image";
  // A copy of an image may lose a directory's sticky bit, or inherit a setgid bit.
  const bits = status.type === "directory" ? 0o777 : 0o7777;
  if (keepsModes && (status.mode ^ recorded.mode) & bits) return "has got another mode in the image";
  const digest = status.type === "file" ? digestOfPath(path) : "";
  if (digest === undefined) return "cannot be read in the image";
  return digest === recorded.content ? undefined : "has been changed in the image";
}
