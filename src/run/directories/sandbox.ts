// Starts the sandbox in --sandbox-dir, or in the first temporary directory that can hold it.

import { Failure, type FailureKind } from "../../failure";
import type { Signals } from "../../launcher/signals";
import { type Sandbox, start } from "../../launcher/start";
import type { PassedStreams, Setup } from "../../setup";
import type { Options, RunRequest } from "../options/options";
import { sandboxParents, volumeHolding } from "./parents";
import type { TemporaryDirectories } from "./temporary";

/** After one of these, another directory may work. */
const SANDBOX_DIR_FAILURES: FailureKind[] = [
  "sandboxNotDirectory",
  "sandboxOwner",
  "optionsTooLong",
  "overlayDirectories",
  "overlay",
];

export function startInFirstUsableDirectory(
  request: RunRequest,
  options: Options,
  streams: PassedStreams,
  directories: TemporaryDirectories,
  signals: Signals,
): Sandbox {
  const setup: Setup = { ...options.setup, streams };
  if (options.sandbox !== undefined) return start({ ...request, sandbox: options.sandbox }, setup, signals);
  const refusals: Failure[] = [];
  for (const parent of sandboxParents(request)) {
    const directory = directories.create(parent);
    if (directory instanceof Failure) {
      refusals.push(directory);
      continue;
    }
    // Nothing that the program writes may land below a read-only volume.
    const hasTmpfs = setup.hasTmpfs || volumeHolding(parent, request)?.readOnly === true;
    try {
      return start({ ...request, sandbox: directory.path }, { ...setup, hasTmpfs }, signals);
    } catch (error) {
      if (!isFaultOfDirectory(error)) throw error;
      directory.remove();
      refusals.push(error);
    }
  }
  // A refused mount says more about the host than a directory that cannot be written.
  const refusal = refusals.findLast(({ kind }) => kind === "overlay") ?? refusals.at(-1);
  throw refusal ?? new Failure("sandboxCreate", "there is no temporary directory outside the overlay volumes");
}

function isFaultOfDirectory(error: unknown): error is Failure {
  if (!(error instanceof Failure)) return false;
  if (SANDBOX_DIR_FAILURES.includes(error.kind)) return true;
  // An overlay that cannot create its work directory is mounted read-only.
  const isOutOfSpace = ["ENOSPC", "EDQUOT", "EROFS"].includes(error.facts.errno ?? "");
  return isOutOfSpace && error.kind !== "namespaces" && error.kind !== "unmet";
}
