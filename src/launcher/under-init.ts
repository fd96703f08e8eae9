// Where init stays, the program is an ordinary process, and sandbox/init.ts is its parent.
import { decode, HALT_SIGNAL } from "../channel";
import * as sys from "../linux/calls";
import { SIGNALS } from "../linux/constants";
import { readSome } from "../linux/files";
import { type Ending, toEnding } from "../linux/processes";
import type { Child } from "./child";
import { exemptLauncher } from "./cpu-limit";
import type { Pipes } from "./pipes";
import type { Program } from "./program";
import type { Shutdown } from "./shutdown";

export function programUnderInit(init: Child, pipes: Pipes, shutdown: Shutdown): Program {
  exemptLauncher();
  let pipe = pipes.ending;
  let ending: Ending | undefined;
  const hearEnding = (fd: number): undefined => {
    const message = decode(readSome(fd));
    pipe = undefined;
    if (message.name !== "programEnded") return;
    ending = toEnding(message.waitStatus);
    shutdown.begin(() => sys.kill(init.pid, SIGNALS[HALT_SIGNAL]), message.pid);
  };
  return {
    forward: (signal) => sys.kill(init.pid, signal),
    watches() {
      const fd = pipe;
      return fd === undefined ? [] : [{ fd, act: () => hearEnding(fd) }];
    },
    ending() {
      if (init.killedFor) return { code: 0, signal: init.killedFor };
      return ending ?? init.apparentEnding();
    },
  };
}
