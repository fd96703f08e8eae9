// The launcher cannot see the sandbox's mounts, so init sends it descriptors.
import type { Bytes } from "../bytes";
import { type Connection, OUT_SOURCE, type Plan } from "../channel";
import { step } from "../failure";
import { closing, DIRECTORY_HANDLE, open } from "../linux/files";
import { sendHandle } from "../linux/sockets";
import { join } from "../path";
import type { DirectoryHandle } from "../setup";

export function sendDirectories({ sandbox, ownPaths, setup }: Plan, { handleSocket = -1 }: Connection): void {
  const paths: Record<DirectoryHandle, Bytes> = {
    sandbox,
    proc: join(sandbox, "merged", ownPaths.proc),
    out: join(sandbox, OUT_SOURCE),
  };
  for (const name of setup.handles) {
    step("unmet", "let jbox-run watch the sandbox", () =>
      closing(open(paths[name], DIRECTORY_HANDLE), (fd) => sendHandle(handleSocket, { name, fd })),
    );
  }
}
