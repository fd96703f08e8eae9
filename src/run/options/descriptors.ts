// Finds the caller's descriptors that a command line names as /dev/fd/N.
import type { Bytes } from "../../bytes";
import { bestEffort } from "../../linux/ffi";
import { pathOfFd, readLink } from "../../linux/files";

const DESCRIPTOR_NUMBER = /(?<=\/(?:dev|proc\/self)\/fd\/)[1-9]\d{0,8}(?!\w)/g;

export function namedDescriptors(words: readonly Bytes[]): number[] {
  const named = words.flatMap((word) => word.match(DESCRIPTOR_NUMBER) ?? []).map(Number);
  return [...new Set(named)].filter((fd) => fd > 2 && isInherited(fd));
}

/** Whether the caller has left the descriptor open. jbox-run's own signalfds and memfds do not count. */
export function isInherited(fd: number): boolean {
  const target = bestEffort(() => readLink(pathOfFd(fd)));
  return target !== undefined && !/^(anon_inode:|\/memfd:jbox-)/.test(target);
}
