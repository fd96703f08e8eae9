// Turns a failure into its hint. Nothing in this directory decides what happens next.

import type { Bytes } from "../bytes";
import type { Flag } from "../cli/flags";
import { Failure, type FailureKind, LIMITS } from "../failure";
import { SIGNALS } from "../linux/constants";
import { bestEffort } from "../linux/ffi";
import { split } from "../path";
import { type Attempt, LaunchFailure } from "../plan/launch-failure";
import { explainCommandLine } from "./command-line";
import { explainSpawnRefusal, KILLED_BY_FILTER } from "./host-policy";
import { explainImage, makeFromJava } from "./image";
import { explainOverlayVolume } from "./overlay-volume";
import { explainDirectory, explainOverlap } from "./path";
import { blameOldKernel, explainSetUp } from "./set-up";

/**
 * These may mean that the directory is not a root file system. No check refuses one, because volumes may supply
 * everything.
 */
const WRONG_IMAGE_FAILURES: FailureKind[] = ["imageMissing", "imageOwner", "sandboxInImage", "notFound"];

type Hint = () => Bytes | false | undefined;

/** Chooses the most specific hint. Without one, the table's remedy is printed. `flags` are the command's. */
export function explain(failure: Failure, flags: Record<string, Flag>): Failure {
  const { kind, message, facts } = failure;
  const attempt = failure instanceof LaunchFailure ? failure.attempt : undefined;
  const oldKernel = attempt && isSetUpFailure(failure, attempt) && bestEffort(() => blameOldKernel(failure));
  if (oldKernel) return oldKernel;
  const isJavaMissing = kind === "notFound" && split(facts.words?.[0] ?? "")[1] === "java";
  const hints: Hint[] = [
    () => (facts.errno === "EMFILE" || facts.errno === "ENFILE") && LIMITS,
    ...(attempt ? launchHints(failure, attempt) : [() => explainCommandLine(failure, flags)]),
    () => facts.signal === SIGNALS.SIGSYS && KILLED_BY_FILTER,
    () => failure.hint,
    () => isJavaMissing && `The image has no Java in any usual place. ${makeFromJava()}`,
  ];
  const hint = hints.values().map(bestEffort).find(Boolean) || undefined;
  return new Failure(kind, message, hint, facts);
}

function launchHints(failure: Failure, attempt: Attempt): Hint[] {
  const { kind, facts } = failure;
  const { image, launch, label } = attempt;
  const isRootSupplied = launch?.plan.volumes.some(({ destination }) =>
    /^\/(usr|bin|lib\w*)(\/bin)?$/.test(destination),
  );
  const explainRefusedCall = (): Bytes | undefined =>
    launch ? explainSetUp(failure, launch, label) : explainSpawnRefusal(failure);
  return [
    () => WRONG_IMAGE_FAILURES.includes(kind) && !isRootSupplied && explainImage(image),
    () => kind === "volumeOverlapsImage" && explainOverlap(image, facts.path ?? ""),
    () => /^(image|sandbox|r[ow]Source)/.test(kind) && !launch && explainDirectory(failure),
    () => launch && explainOverlayVolume(failure, launch),
    () => isSetUpFailure(failure, attempt) && explainRefusedCall(),
  ];
}

/** Whether a system call has failed while the sandbox was being built. */
function isSetUpFailure({ kind, facts }: Failure, { launch }: Attempt): boolean {
  if (facts.errno === undefined || ["cannotExecute", "notFound", "internal"].includes(kind)) return false;
  return launch !== undefined || kind === "spawn";
}
