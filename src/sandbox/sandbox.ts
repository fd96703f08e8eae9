// The code of the intermediate and of init: from the start of the intermediate to the program's execve.

import { type Connection, decode, encode, type Plan } from "../channel";
import { setCommand } from "../command";
import { explainInside } from "../explain/exec";
import { toFailure } from "../failure";
import * as sys from "../linux/calls";
import { bestEffort, debugTo } from "../linux/ffi";
import { readAll, readSome, writeAll } from "../linux/files";
import { mountIdOf } from "../linux/mounts";
import { holdOutput, releaseOutput } from "../messages";
import { addMissingFiles } from "./added-files";
import { prepareDev } from "./devices";
import { execute } from "./exec";
import { installSeccompFilter } from "./filter";
import { sendDirectories } from "./handles";
import { serveAsInit } from "./init";
import { openInputFiles } from "./input-files";
import { mountProc, mountSys } from "./kernel-views";
import { enterNamespaces, forbidUserNamespaces } from "./namespaces";
import { isolateNetwork } from "./network";
import { makeMountsPrivate, mountOverlay } from "./overlay";
import { pivot } from "./pivot";
import { detachFromCaller, dieWithLauncher, dropPrivileges } from "./privileges";
import { forbidCoreDumps, limitProcesses } from "./rlimits";
import { limitTmpfs, mountTmpfs } from "./tmpfs";
import { createOut, mountVolume } from "./volumes";

/** Returns only if the program was not started. The launcher prints the error, and ignores this status. */
export function runIntermediate(connection: Connection): number {
  const { control, replies, binary, debugDescriptor } = connection;
  setCommand(connection.command);
  try {
    // A descriptor of its own, so that --debug outlives the redirection of standard output.
    if (debugDescriptor) debugTo(sys.fcntl(debugDescriptor, "F_DUPFD_CLOEXEC", 3));
    sys.close(binary);
    // Asked now, because AppArmor refuses a confined process the files of a mount namespace that it has left.
    const loaderMount = mountIdOf("/proc/self/exe");
    if (decode(readSome(control)).name !== "createNamespaces") return 1;
    enterNamespaces(replies);
    // From here on this is init, which can do this much while the launcher maps the ids.
    detachFromCaller();
    const message = decode(readAll(control));
    return message.name === "idsMapped" ? runInit(message.plan, connection, loaderMount) : 1;
  } catch (error) {
    bestEffort(() => writeAll(replies, encode({ name: "setUpFailed", failure: explainInside(toFailure(error)) })));
    // An exit would make the launcher's next step fail, and hide the cause.
    bestEffort(() => readAll(control));
    return 1;
  }
}

/** Init, once the launcher has mapped its ids. */
function runInit(plan: Plan, connection: Connection, loaderMount: number): never {
  dieWithLauncher(connection.replies);
  // jbox creates files with exact modes; the program gets the caller's mask back.
  const host = { mountId: loaderMount, umask: sys.umask(0) };
  const { setup, ownPaths } = plan;
  // After a failure, the launcher may try another directory, and each try would repeat the warnings.
  holdOutput();

  makeMountsPrivate();
  if (setup.network === "loopback") isolateNetwork(setup.listeners, connection);
  if (!setup.allowsUserNamespaces) forbidUserNamespaces();
  if (setup.hasTmpfs) mountTmpfs(plan.sandbox);
  if (setup.hasOut) createOut(plan.sandbox);
  const root = mountOverlay(plan);
  // Without capabilities, the program could not write beside a read-only volume in its own home directory.
  for (const volume of plan.volumes) mountVolume(root, volume, setup.user && 0o750);
  prepareDev(root, plan);
  mountProc(root, ownPaths.proc);
  mountSys(root, ownPaths.sys);
  addMissingFiles(root, plan.addedFiles);
  if (setup.tmpfsBytes) limitTmpfs(plan.sandbox, setup.tmpfsBytes);
  sendDirectories(plan, connection);
  if (setup.streams !== "logs") openInputFiles(setup.streams.inputFiles, connection);
  if (setup.maxProcesses) limitProcesses(setup.maxProcesses);
  if (!setup.allowsCoreDumps) forbidCoreDumps();
  const pivoted = pivot(root, ownPaths.oldRoot);

  releaseOutput();
  dropPrivileges(setup.user !== undefined);
  installSeccompFilter(plan, connection);
  return serveAsInit(execute(pivoted, plan, host), connection);
}
