import { type Bytes, quote } from "../bytes";
import type { Addition } from "../channel";
import { step } from "../failure";
import * as sys from "../linux/calls";
import { bestEffort } from "../linux/ffi";
import { closing, open, writeAll } from "../linux/files";
import { split } from "../path";
import type { Root } from "./root";

/** The plan has only paths in the overlay. A write may still fail where the image's files belong to another user. */
export function addMissingFiles(root: Root, additions: readonly Addition[]): void {
  for (const addition of additions) {
    const goal = (): Bytes => `provide ${quote(addition.path)}`;
    if (addition.isEssential) step("networkFiles", goal, () => add(root, addition));
    else bestEffort(() => add(root, addition));
  }
}

function add(root: Root, addition: Addition): void {
  if ("mode" in addition) {
    // A volume below /tmp has created it already, but without mode 1777.
    root.enter(addition.path, addition.mode, ({ path }) => addition.mode & 0o1000 && sys.chmod(path, addition.mode));
    return;
  }
  const [parent, name] = split(addition.path);
  root.enter(parent, 0o755, ({ path }) => {
    if ("target" in addition) sys.symlink(addition.target, `${path}/${name}`);
    else overwrite(`${path}/${name}`, addition.content);
  });
}

/** Truncates only after writing, so that a full disk cannot leave the file emptier than the image's. */
function overwrite(path: Bytes, content: Bytes): void {
  closing(open(path, ["O_WRONLY", "O_CREAT", "O_NOFOLLOW", "O_NONBLOCK"], 0o644), (fd) => {
    writeAll(fd, content);
    bestEffort(() => sys.ftruncate(fd, content.length));
  });
}
