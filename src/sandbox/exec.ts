import { type Bytes, quote } from "../bytes";
import type { Plan } from "../channel";
import { DEFAULT_PATH } from "../contents";
import { Failure, step, toFailure } from "../failure";
import { ARCH } from "../linux/arch";
import * as sys from "../linux/calls";
import { findOnPath, variable } from "../linux/environment";
import { startedFiles } from "../linux/executable";
import { isFile, isRunnable } from "../linux/files";
import { mountIdOf } from "../linux/mounts";
import { type Program, spawnProgram } from "./init";
import type { Root } from "./root";
import { emptyLogs, redirectStreams, takeDescriptor } from "./streams";

/** What init records before the pivot: the mount of its own executable, and the caller's umask. */
interface FromHost {
  readonly mountId: number;
  readonly umask: number;
}

/** Returns only where init stays. */
export function execute(root: Root, { command, environment, ownPaths, setup }: Plan, host: FromHost): Program {
  const { streams, workdir, pid1 } = setup;
  const readers = ownPaths.logs === undefined ? [] : redirectStreams(root, ownPaths.logs);
  if (streams !== "logs") step("stdin", "pass the descriptors on", () => streams.descriptors.map(takeDescriptor));
  if (workdir !== undefined)
    step("chdir", `enter the working directory ${quote(workdir)}`, () => sys.chdir(workdir), { path: workdir });
  const path = findCommand(command, environment);
  const goal = (): Bytes => `execute ${quote(path)}`;
  const files = step("cannotExecute", goal, () => startedFiles(path));
  // /proc/self/exe still leads to the host, and a symlink, a #! line or an ELF header can name it.
  if (files.some((file) => file.status && mountIdOf(file.path, ownPaths.proc) === host.mountId)) {
    const hint =
      "The command or its interpreter is a symlink into /proc/self. Name a program in the image or in a volume.";
    throw new Failure("cannotExecute", `will not ${goal()}: it leads out of the sandbox`, hint);
  }
  // A launch that never runs the program should keep the last run's logs.
  const mayStart = files.every((file) => isRunnable(file.path));
  const restoreLogs = mayStart ? emptyLogs(readers, files.at(-1)?.elfMachine === ARCH.elfMachine) : undefined;
  sys.umask(host.umask);
  try {
    if (pid1 === "program") step("cannotExecute", goal, () => sys.execve(path, command, environment));
    return step("cannotExecute", goal, () => spawnProgram(path, command, environment));
  } catch (error) {
    restoreLogs?.();
    const { kind, message, facts } = toFailure(error);
    if (pid1 === "init" && facts.errno === "EAGAIN") throw new Failure("fork", message);
    const isMissing = facts.errno === "ENOENT" || facts.errno === "ENOTDIR";
    throw new Failure(isMissing ? "notFound" : kind, message).about({ ...facts, path, words: command });
  }
}

/**
 * As a shell would, but inside the sandbox. A match that is not executable is returned too, so that execve reports why.
 */
function findCommand(command: readonly Bytes[], environment: readonly Bytes[]): Bytes {
  const [name = ""] = command;
  if (name.includes("/")) return name;
  const search = variable("PATH", environment) ?? DEFAULT_PATH;
  const found = findOnPath(name, search) ?? findOnPath(name, search, isFile);
  if (found !== undefined) return found;
  // No message shows a value that the user has given to a variable.
  const where = search === DEFAULT_PATH ? `where PATH is ${quote(search)}` : "in any directory of its PATH";
  const message = `cannot find the command ${quote(name)} in the sandbox, ${where}`;
  throw new Failure("notFound", message).about({ words: command });
}
