import type { Bytes } from "../bytes";
import type { Plan } from "../channel";
import { DEVICE_SYMLINKS, DEVICES } from "../contents";
import { step } from "../failure";
import * as sys from "../linux/calls";
import { attempt, bestEffort } from "../linux/ffi";
import type { Directory, Root } from "./root";
import { inodesFor } from "./tmpfs";

export function prepareDev(root: Root, { ownPaths, shmSize, hasTerminals, setup }: Plan): void {
  const terminal = setup.streams === "logs" ? undefined : setup.streams.terminal;
  step("devices", "prepare /dev", () =>
    root.enter(ownPaths.dev, 0o755, (dev) => {
      step("shm", "mount /dev/shm", () =>
        root.enter(ownPaths.shm, 0o755, (shm) => mountShm(shm, shmSize, setup.tmpfsBytes)),
      );
      for (const name of DEVICES) bindDevice(dev, name);
      for (const [name, target] of Object.entries(DEVICE_SYMLINKS)) link(dev, name, target);
      if (terminal) nameTerminal(dev, terminal);
      if (hasTerminals) bestEffort(() => provideTerminals(root, ownPaths.dev, dev));
    }),
  );
}

function mountShm(shm: Directory, size: string, diskBytes: number): void {
  const inodes = diskBytes ? `,nr_inodes=${1 + inodesFor(diskBytes)}` : "";
  sys.mount(
    "tmpfs",
    shm.path,
    "tmpfs",
    ["MS_NOSUID", "MS_NODEV", "MS_NOEXEC", "MS_REC"],
    `mode=1755,size=${size}${inodes}`,
  );
}

function bindDevice(dev: Directory, name: string, source = `/dev/${name}`): void {
  const path = `${dev.path}/${name}`;
  // creat would follow a symlink that the image has here, and hang on a FIFO.
  attempt(() => sys.unlinkat("AT_FDCWD", path, []), "ENOENT");
  sys.close(sys.creat(path, 0o666));
  sys.mount(source, path, null, ["MS_BIND"], null);
}

/** The program has no controlling terminal, so /dev/tty has to be the device itself. ttyname finds /dev/console. */
function nameTerminal(dev: Directory, terminal: Bytes): void {
  bestEffort(() => bindDevice(dev, "console", terminal));
  bestEffort(() => sys.mount(terminal, `${dev.path}/tty`, null, ["MS_BIND"], null));
}

function link(dev: Directory, name: string, target: string): void {
  const path = `${dev.path}/${name}`;
  attempt(() => sys.unlinkat("AT_FDCWD", path, []), "ENOENT", "EISDIR");
  attempt(() => sys.symlink(target, path), "EEXIST");
}

/** Each mount of devpts has terminals of its own, and none of the host's. */
function provideTerminals(root: Root, devPath: Bytes, dev: Directory): void {
  root.enter(`${devPath}/pts`, 0o755, ({ path }) =>
    sys.mount("devpts", path, "devpts", ["MS_NOSUID", "MS_NOEXEC"], "newinstance,ptmxmode=0666,mode=0620"),
  );
  link(dev, "ptmx", "pts/ptmx");
}
