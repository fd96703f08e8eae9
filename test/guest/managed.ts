// What the tests of the managed guest share. They change the machine, so they refuse to run on any other.
import { existsSync, readFileSync } from "node:fs";
import { run } from "../../tools/shell";
import { USER } from "../../tools/workspace/user";
import { Box } from "../support/box";
import { binDirectory, once } from "../support/shared";

if (!existsSync("/payload/jbox.deb") || readFileSync("/etc/hostname", "utf8") !== "node1\n") {
  throw new Error("these tests run only in the managed guest of npm run test:kernels");
}

/** Runs a script as root. */
export const sh = (script, cwd = "/") => run(["bash", "-ec", script], { cwd });

/** The server is the guest itself. It has the names srv and nas, and exports /home. */
export const serveNfs = once("nfs", () =>
  sh(`echo '127.0.0.1 srv nas' >>/etc/hosts
    groupadd -g ${USER.gid} user; useradd -u ${USER.uid} -g ${USER.gid} -M user
    echo '/home 127.0.0.0/8(rw,async,no_subtree_check)' >/etc/exports
    printf '[nfsd]\\ngrace-time=10\\nlease-time=10\\n' >/etc/nfs.conf.d/quick.conf
    systemctl start rpcbind nfs-server`),
);

/** A box whose `jbox` is a copy of the binary at `path`. */
export function boxWithBinary(path, box = new Box()) {
  run(["install", "-D", `${binDirectory()}/jbox`, path]);
  box.env.PATH = `${path.replace(/\/jbox$/, "")}:/usr/bin`;
  return box;
}
