// --out: copies the regular files and the directories that the program has left in /out.

import { type Bytes, quote } from "../../bytes";
import { Failure, toFailure } from "../../failure";
import type { Sandbox } from "../../launcher/start";
import * as sys from "../../linux/calls";
import { copyData } from "../../linux/copy";
import { attempt, failsWith } from "../../linux/ffi";
import {
  closing,
  DIRECTORY_HANDLE,
  exists,
  listDirectory,
  lstat,
  open,
  openSubdirectory,
  pathOfFd,
  realOrSame,
  realPath,
  withoutDots,
} from "../../linux/files";
import { listOf, say } from "../../messages";
import { components, join, pathAndAncestors } from "../../path";
import { isInImage } from "../directories/in-image";
import type { Problem } from "../limits/verdict";
import type { Options } from "../options/options";

/** Few tools can handle a longer path, and each directory is reached from the top. */
const MAX_PATH_LENGTH = 3500;
const MAX_DEPTH = 100;
const DIRECTORY_SIZE = 4096;
const OVER_LIMIT = "exceeds --disk";

/** Returns a descriptor for the directory, which the program may be able to rename. */
export function openOut({ out: given, request: { image }, report }: Options): number | undefined {
  if (given === undefined) return undefined;
  const refuse = (cause: Bytes): Failure =>
    new Failure(
      "unmet",
      `cannot use --out ${quote(given)}: ${cause}`,
      "Give --out a new or an empty directory outside the image.",
    );
  try {
    const path = withoutDots(given);
    const missing = pathAndAncestors(path).filter((each) => !exists(each));
    if (isInImage(missing[0] ?? join(path, "entry"), image)) throw refuse("it is inside the image");
    for (const each of missing) attempt(() => sys.mkdir(each, 0o777), "EEXIST");
    // The file of --report has been created already, and may be in here.
    const isReport = (name: Bytes): boolean =>
      report !== undefined && join(realPath(path), name) === realOrSame(report);
    if (!listDirectory(path).every(isReport)) throw refuse("it is not empty");
    sys.access(path, ["W_OK", "X_OK"]);
    return open(path, DIRECTORY_HANDLE);
  } catch (error) {
    throw error instanceof Failure ? error : refuse(toFailure(error).message);
  }
}

export function copyOut({ handles }: Sandbox, out: number | undefined, diskBytes: number): Problem[] {
  const source = handles.get("out");
  if (source === undefined || out === undefined) return [];
  try {
    return copyTree(pathOfFd(source), out, diskBytes || Infinity) ? [] : ["full disk"];
  } catch (error) {
    return [toFailure(error)];
  }
}

/** Sparse files and hard links can add up to more than the disk holds. Returns whether all has fitted into `bytes`. */
function copyTree(source: Bytes, out: number, bytes: number): boolean {
  const directories = [""];
  const leftOut: { path: Bytes; reason: string }[] = [];
  let room = bytes;
  /** Returns why the entry is left out, if it is. */
  const copy = (from: Bytes, to: Bytes, path: Bytes): string | undefined => {
    const { type, size, mode } = lstat(from);
    if (type !== "file" && type !== "directory") return "is neither a regular file nor a directory";
    if (path.length > MAX_PATH_LENGTH || components(path).length > MAX_DEPTH) return "is nested too deeply";
    const cost = type === "file" ? size : DIRECTORY_SIZE;
    if (cost > room) return OVER_LIMIT;
    room -= cost;
    sys.chmod(from, 0o700);
    if (failsWith(() => create(from, to, type, size, mode), "EEXIST")) return "exists already";
    if (type === "directory") directories.push(path);
    return undefined;
  };
  const copyEntries = (directory: Bytes, from: number, to: number): void => {
    for (const name of listDirectory(pathOfFd(from)).sort()) {
      const path = `${directory}/${name}`;
      const reason = copy(`${pathOfFd(from)}/${name}`, `${pathOfFd(to)}/${name}`, path);
      if (reason) leftOut.push({ path, reason });
    }
  };
  try {
    sys.chmod(source, 0o700);
    // The loop also visits what it adds.
    for (const path of directories)
      closing(openSubdirectory("AT_FDCWD", `${source}/.${path}`), (from) =>
        closing(openSubdirectory(out, `.${path}`), (to) => copyEntries(path, from, to)),
      );
  } catch (error) {
    const hint = "Check that the directory of --out is writable and has free space.";
    throw new Failure("internal", `cannot copy all of /out: ${toFailure(error).message}`, hint);
  }
  const describe = ({ path, reason }: (typeof leftOut)[number]): Bytes => `${showPath(path)} ${reason}`;
  if (leftOut.length > 0) say(`these entries of /out are left out:${listOf(leftOut.map(describe), 5)}`);
  return !leftOut.some(({ reason }) => reason === OVER_LIMIT);
}

function showPath(path: Bytes): Bytes {
  return quote(path.length > 200 ? `/out${path.slice(0, 200)}...` : `/out${path}`);
}

function create(from: Bytes, to: Bytes, type: "file" | "directory", size: number, mode: number): void {
  if (type === "file") copyFile(from, to, size, (mode & 0o777) | 0o600);
  else sys.mkdir(to, (mode & 0o777) | 0o700);
}

function copyFile(from: Bytes, to: Bytes, size: number, mode: number): number {
  return closing(open(from, ["O_RDONLY", "O_NOFOLLOW", "O_NONBLOCK"]), (source) =>
    closing(open(to, ["O_WRONLY", "O_CREAT", "O_EXCL"], mode), (target) => copyData(source, target, size)),
  );
}
