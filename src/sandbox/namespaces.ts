// unshare and fork stand in for clone, which a JavaScript runtime cannot survive.
import * as sys from "../linux/calls";
import { readFile } from "../linux/files";
import { step } from "../step";

/** As fork: 0 in the child, which is PID 1 of the new PID namespace. */
export function forkIntoNamespaces(): number {
  step("namespaces", "create the namespaces", () => sys.unshare(["CLONE_NEWNS", "CLONE_NEWUSER", "CLONE_NEWPID"]));
  // Forking is sound only now: that unshare succeeded proves that this process has a single thread.
  return step("fork", "fork the sandbox's first process", () => {
    keepMemoryAcrossFork();
    return sys.fork();
  });
}

/** The runtime marks some of its anonymous memory MADV_DONTFORK, and JavaScript crashes without it. */
function keepMemoryAcrossFork(): void {
  const anonymous = /^(\w+)-(\w+) \S+ \w+ 00:00 0 *(?:\[anon:.*)?$/gm;
  for (const [, start, end] of readFile("/proc/self/maps").matchAll(anonymous)) {
    sys.madvise(Number(`0x${start}`), Number(`0x${end}`) - Number(`0x${start}`), "MADV_DOFORK");
  }
}
