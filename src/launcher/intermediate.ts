// The intermediate is the jbox binary, started again. It lives only to create the namespaces and to fork init.

import { shellWord, toPaste } from "../bytes";
import { type Connection, decode, INTERMEDIATE_ROLE } from "../channel";
import { commandName } from "../command";
import { Failure, step } from "../failure";
import * as sys from "../linux/calls";
import { SIGNALS } from "../linux/constants";
import { inspectExecutable } from "../linux/executable";
import { attempt, bestEffort } from "../linux/ffi";
import { closeOthersOnExec, open, pathOfFd, pipe, readLink, readSome } from "../linux/files";
import { usableCalls } from "../linux/optional-calls";
import { socketPair } from "../linux/sockets";
import type { Setup } from "../setup";
import { Child } from "./child";
import { Pipes } from "./pipes";

const ENVIRONMENT = [
  // Huge pages save many page faults while the runtime starts.
  "MIMALLOC_ALLOW_THP=1",
  // On a large plan the collector would start threads, and init has to stay a single thread.
  "BUN_JSC_useGC=0",
];

export function spawnIntermediate(setup: Setup, debug: boolean): [Child, Pipes] {
  const usable = usableCalls();
  // The intermediate dies after its fork, and the launcher has to inherit init.
  sys.prctl("PR_SET_CHILD_SUBREAPER", 1, 0, 0, 0);
  // If init inherited a directory descriptor, the command's path could reach the host through /proc/self/fd.
  closeOthersOnExec();
  const [control, controlEnd] = pipe();
  const [repliesEnd, replies] = pipe();
  const [endingEnd, ending] = setup.pid1 === "init" ? pipe() : [];
  const [halt, haltEnd] = setup.pid1 === "init" ? pipe() : [];
  const binary = openOwnBinary();
  const [handleSocket, handleSocketEnd] = openHandleSocket(setup) ?? [];
  const inherited = [control, replies, ending, halt, binary, handleSocket].filter((fd) => fd !== undefined);
  // The intermediate inherits each `to` as well, so that its runtime puts nothing else at that number.
  const passed = setup.streams === "logs" ? [] : setup.streams.descriptors.flatMap(({ from, to }) => [from, to]);
  for (const fd of [...inherited, ...passed]) sys.fcntl(fd, "F_SETFD", 0);
  // Started through the dynamic loader, so that /proc/self/exe never leads from the sandbox to the jbox binary.
  const loader = inspectExecutable("/proc/self/exe").interpreter ?? "";
  const connection: Connection = {
    control,
    replies,
    ending,
    halt,
    binary,
    usable,
    handleSocket,
    debugDescriptor: debug ? setup.debugDescriptor : undefined,
    command: commandName(),
  };
  const argv = [INTERMEDIATE_ROLE, pathOfFd(binary), JSON.stringify(connection)];
  const pid = Buffer.alloc(4);
  sys.posixSpawn(pid, loader, null, null, argv, ENVIRONMENT);
  for (const fd of inherited) sys.close(fd);
  const pipes = new Pipes(controlEnd, repliesEnd, endingEnd, haltEnd, handleSocketEnd);
  return [new Child("intermediate", pid.readInt32LE()), pipes];
}

/** The setup's handles are needed. An input file can do without its own, and a program that is PID 1 without the seccomp listener. */
function openHandleSocket({ handles, listeners, pid1, streams }: Setup): [number, number] | undefined {
  if (handles.length + listeners.length > 0) return step("unmet", "let jbox-run watch the sandbox", socketPair);
  if (streams !== "logs" && streams.inputFiles.length > 0) return bestEffort(socketPair);
  if (pid1 === "program" && usableCalls().includes("listener")) return bestEffort(socketPair);
  return undefined;
}

/** Has the intermediate fork init, and then ends the intermediate. */
export function forkInit(intermediate: Child, pipes: Pipes): Child {
  pipes.send({ name: "createNamespaces" });
  const answer = decode(readSome(pipes.replies));
  if (answer.name === "setUpFailed") throw answer.failure;
  // The intermediate has handed its memory to init, and must not wake up.
  sys.kill(intermediate.pid, SIGNALS.SIGKILL);
  intermediate.wait();
  if (answer.name !== "initForked" || answer.pid === 0) throw intermediate.diedDuringSetUp();
  return new Child("init", answer.pid);
}

function openOwnBinary(): number {
  const fd = attempt(() => open("/proc/self/exe", ["O_RDONLY"]), "EACCES");
  if (fd !== undefined) return fd;
  const chmod = `chmod a+r ${shellWord(readLink("/proc/self/exe"))}`;
  const hint = `Make the binary readable:${toPaste(chmod)}`;
  throw new Failure("spawn", "cannot start the intermediate process: jbox may not read its own binary", hint);
}
