import { type Bytes, quote } from "../bytes";
import type { Addition } from "../channel";
import { step } from "../failure";
import * as sys from "../linux/calls";
import { bestEffort } from "../linux/ffi";
import { closing, open, writeAll } from "../linux/files";
import { split } from "../path";
import type { Root } from "./root";

/** The plan has only places that lie in the overlay. The image's owner may refuse any of them. */
export function addMissingFiles(root: Root, additions: readonly Addition[]): void {
  for (const addition of additions) {
    const goal = (): Bytes => `provide ${quote(addition.path)}`;
    if (addition.isEssential) step("networkFiles", goal, () => add(root, addition));
    else bestEffort(() => add(root, addition));
  }
}

function add(root: Root, addition: Addition): void {
  if ("mode" in addition) {
    // A volume below /tmp has made it already, but not as a place for everyone.
    root.enter(addition.path, addition.mode, ({ path }) => addition.mode & 0o1000 && sys.chmod(path, addition.mode));
    return;
  }
  const [parent, name] = split(addition.path);
  root.enter(parent, 0o755, ({ path }) => {
    if ("target" in addition) sys.symlink(addition.target, `${path}/${name}`);
    else overwrite(`${path}/${name}`, addition.content);
  });
}

/** Cuts the file only afterwards, so that a full disk cannot leave less than the image had. */
function overwrite(path: Bytes, content: Bytes): void {
  closing(open(path, ["O_WRONLY", "O_CREAT", "O_NOFOLLOW", "O_NONBLOCK"], 0o644), (fd) => {
    writeAll(fd, content);
    bestEffort(() => sys.ftruncate(fd, content.length));
  });
}
