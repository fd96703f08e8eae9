// The caller's standard streams, where the program gets them.
import { Failure } from "../failure";
import * as sys from "../linux/calls";
import { bestEffort } from "../linux/ffi";
import { closing, open, stat } from "../linux/files";

export function prepareStreams(): void {
  // The runtime has opened /dev/null in place of a closed stream, but with O_CLOEXEC.
  for (const fd of [0, 1, 2]) sys.fcntl(fd, "F_SETFD", 0);
  const name = ["input", "output", "error"].find((_, fd) => stat(fd).type === "directory");
  if (name === undefined) return;
  const hint = "Redirect the stream to a file or a pipe. To pass a directory, use --ro-volume or --rw-volume.";
  throw new Failure("stdin", `standard ${name} is a directory, which would lead out of the sandbox`, hint);
}

/** When the program closes its end of a pipe, the other end has to notice. The launcher still needs standard error. */
export function releaseStreams(): void {
  bestEffort(() => closing(open("/dev/null", ["O_RDONLY"]), (fd) => [0, 1].map((stream) => sys.dup2(fd, stream))));
}
