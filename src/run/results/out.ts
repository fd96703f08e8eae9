// --out: checks the directory before the run, and has /out copied into it afterwards.

import { type Bytes, quote } from "../../bytes";
import { Failure, toFailure } from "../../failure";
import { Interrupted, type Signals } from "../../launcher/signals";
import type { Sandbox } from "../../launcher/start";
import * as sys from "../../linux/calls";
import { attempt } from "../../linux/ffi";
import { DIRECTORY_HANDLE, exists, listDirectory, open, realOrSame, realPath, withoutDots } from "../../linux/files";
import { listOf, say } from "../../messages";
import { isWithin, join, pathAndAncestors } from "../../path";
import { isInImage } from "../directories/in-image";
import type { Problem } from "../limits/verdict";
import type { Options } from "../options/options";
import { type LeftOut, OVER_LIMIT, TreeCopy } from "./tree-copy";

/** Returns a descriptor for the directory, which the program may be able to rename. */
export function openOut({ out: given, request: { image }, report }: Options): number | undefined {
  if (given === undefined) return undefined;
  const hint = "Give --out a new or an empty directory outside the image.";
  const refuse = (cause: Bytes): Failure => new Failure("unmet", `cannot use --out ${quote(given)}: ${cause}`, hint);
  try {
    const path = withoutDots(given);
    const missing = pathAndAncestors(path).filter((each) => !exists(each));
    if (isInImage(missing[0] ?? join(path, "entry"), image)) throw refuse("it is inside the image");
    for (const each of missing) attempt(() => sys.mkdir(each, 0o777), "EEXIST");
    if (!holdsOnly(realPath(path), report === undefined ? "" : realOrSame(report))) throw refuse("it is not empty");
    sys.access(path, ["W_OK", "X_OK"]);
    return open(path, DIRECTORY_HANDLE);
  } catch (error) {
    throw error instanceof Failure ? error : refuse(toFailure(error).message);
  }
}

/** The file of --report has been created already, and may be in the directory. */
function holdsOnly(directory: Bytes, report: Bytes): boolean {
  return listDirectory(directory)
    .map((name) => join(directory, name))
    .every((path) => path === report || (isWithin(report, path) && holdsOnly(path, report)));
}

export function copyOut(sandbox: Sandbox, out: number | undefined, diskBytes: number, signals: Signals): Problem[] {
  const source = sandbox.handles.get("out");
  if (source === undefined || out === undefined) return [];
  try {
    const copy = new TreeCopy(source, out, diskBytes || Infinity, () => signals.throwIfInterrupted());
    const leftOut = copy.run(mountPointsIn(sandbox));
    if (leftOut.length > 0) say(`these entries of /out are left out:${listOf(leftOut.map(describe), 5)}`);
    return leftOut.some(({ reason }) => reason === OVER_LIMIT) ? ["full disk"] : [];
  } catch (error) {
    if (error instanceof Interrupted) {
      say("a signal has ended the copy of /out, which is incomplete");
      return [error];
    }
    const hint = "Check that the directory of --out is writable and has free space.";
    return [new Failure("internal", `cannot copy all of /out: ${toFailure(error).message}`, hint)];
  }
}

/** As paths below /out, which is the only volume without an identity. */
function mountPointsIn({ launch: { plan } }: Sandbox): Bytes[] {
  const out = plan.volumes.find(({ identity }) => identity === undefined)?.destination ?? "/out";
  return plan.volumes.flatMap(({ destination }) =>
    destination.startsWith(`${out}/`) ? destination.slice(out.length) : [],
  );
}

function describe({ path, reason }: LeftOut): Bytes {
  const shown = path.length > 200 ? `${path.slice(0, 200)}...` : path;
  return `${quote(`/out${shown}`)} ${reason}`;
}
