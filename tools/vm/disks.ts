// What a guest boots from: a kernel with its initramfs, and a root disk.
import * as fs from "node:fs";
import { basename, join } from "node:path";
import { cached } from "../downloads/cache";
import { type Architecture, install, unpack } from "../downloads/debian";
import { requireProgram, run } from "../shell";

const MODULES = ["virtio_pci", "virtio_blk", "crc32c_generic", "ext4", "xfs", "btrfs", "overlay", "loop"];
/** The managed guest boots Debian 13's kernel, and no guest can load a module later. */
const MORE_MODULES: Record<string, string[]> = {
  trixie: [
    "nfsd",
    "nfsv3",
    "nfsv4",
    "autofs4",
    "cifs",
    "ccm",
    "cmac",
    "ctr",
    "gcm",
    "ghash_generic",
    "sha512_generic",
    "nls_utf8",
  ],
};

// pivot_root refuses an initramfs, so this only finds the disks and leaves.
const INIT = `#!/busybox sh
set -e
for module in /modules/*; do /busybox insmod $module; done
/busybox mount -t devtmpfs devtmpfs /dev
/busybox mount -t ext4 /dev/vda /root
/busybox mount -t ext4 /dev/vdb /root/payload
/busybox mount --move /dev /root/dev
exec /busybox switch_root /root /bin/sh /payload/init
`;

// biome-ignore format: a list
const TOOLS = [
  "base-files", "bash", "bsdutils", "btrfs-progs", "coreutils", "dash", "diffutils", "e2fsprogs", "findutils", "grep",
  "gzip", "iproute2", "libc-bin", "mount", "perl-base", "sed", "strace", "tar", "util-linux", "xfsprogs",
];
/** An x86-64 guest is given the host's Java image; an arm64 one makes its own. */
const PACKAGES = { amd64: [...TOOLS, "systemd"], arm64: [...TOOLS, "busybox", "openjdk-17-jdk-headless"] };

/** What the packages' scripts would have done, as far as a guest needs it. */
const CONFIGURE = `
  mkdir -p payload dev proc sys run
  printf 'root:x:0:0::/root:/bin/sh\\nnobody:x:65534:65534::/:/bin/false\\n' >etc/passwd
  printf 'root:x:0:\\nnogroup:x:65534:\\n' >etc/group
  echo '127.0.0.1 localhost' >etc/hosts
  : >etc/resolv.conf
  : >etc/machine-id`;

/** A directory with `vmlinuz` and `initramfs`. */
export function kernel(suite: string, architecture: Architecture): string {
  // Newer kernels have this checksum built in.
  const isNeeded = (name: string): boolean => name !== "crc32c_generic" || !suite.endsWith("-backports");
  const modules = [...MODULES.filter(isNeeded), ...(MORE_MODULES[suite] ?? [])];
  return cached(`kernel-${suite}-${architecture}`, [modules, INIT], (directory) => {
    const [tree, staging] = [join(directory, "tree"), join(directory, "staging")];
    const origin = suite.endsWith("-backports") ? `/${suite}` : "";
    unpack(tree, suite, architecture, [`linux-image-${architecture}${origin}`, "busybox-static"]);
    const top = fs.existsSync(join(tree, "usr/lib/modules")) ? join(tree, "usr") : tree;
    const [release = ""] = fs.readdirSync(join(top, "lib/modules"));
    // Newer packages keep the kernel beside its modules.
    const places = [join(tree, `boot/vmlinuz-${release}`), join(top, "lib/modules", release, "vmlinuz")];
    fs.copyFileSync(places.find(fs.existsSync) ?? "", join(directory, "vmlinuz"));

    for (const name of ["modules", "dev", "root"]) fs.mkdirSync(join(staging, name), { recursive: true });
    fs.copyFileSync(join(top, "bin/busybox"), join(staging, "busybox"));
    fs.writeFileSync(join(staging, "init"), INIT, { mode: 0o755 });
    modulesInOrder(top, release, modules).forEach((path, index) => {
      const target = join(staging, "modules", `${100 + index}-${basename(path, ".xz")}`);
      run(["sh", "-c", 'xz -dcf "$0" >"$1"', path, target]);
    });
    run(["sh", "-c", `find . | ${requireProgram("cpio", "cpio")} -o -H newc >../initramfs`], { cwd: staging });
    for (const path of [tree, staging]) fs.rmSync(path, { recursive: true });
  });
}

function modulesInOrder(top: string, release: string, modules: string[]): string[] {
  run([requireProgram("depmod", "kmod"), "-b", top, release]);
  const listing = run([requireProgram("modprobe", "kmod"), "-d", top, "-S", release, "-aD", ...modules]);
  // An accelerated variant does not load on a CPU that lacks its instructions.
  return [...new Set(listing.match(/(?<=^insmod )\S+/gm))].filter((path) => !path.includes("intel"));
}

export function rootDisk(architecture: Architecture): string {
  const packages = PACKAGES[architecture];
  const directory = cached(`root-${architecture}`, [packages, CONFIGURE], (cwd) => {
    const tree = join(cwd, "tree");
    // A merged /usr, as Debian's installer makes it.
    run(["sh", "-ec", "for d in bin sbin lib lib64; do mkdir -p tree/usr/$d; ln -s usr/$d tree/$d; done"], { cwd });
    unpack(join(cwd, "unpacked"), "bookworm", architecture, packages);
    run(["sh", "-ec", "tar -cC unpacked . | tar -xC tree --keep-directory-symlink; rm -r unpacked"], { cwd });
    run(["sh", "-ec", CONFIGURE], { cwd: tree });
    makeDisk(tree, join(cwd, "disk"));
    fs.rmSync(tree, { recursive: true });
  });
  return join(directory, "disk");
}

// biome-ignore format: a list
const MANAGED_PACKAGES = [
  "apparmor", "autofs", "cifs-utils", "dbus", "fapolicyd", "iproute2", "munge", "nfs-kernel-server", "procps", "samba",
  "slurm-client", "slurmctld", "slurmd", "systemd",
];

/** Debian 13 as a cluster's administrator sets it up. The tests start each service themselves. */
export function managedDisk(): string {
  const directory = cached("root-managed", MANAGED_PACKAGES, (cwd) => {
    const tree = join(cwd, "tree");
    install(tree, "trixie", MANAGED_PACKAGES);
    run(["sh", "-ec", "mkdir payload; echo node1 >etc/hostname; : >etc/resolv.conf"], { cwd: tree });
    makeDisk(tree, join(cwd, "disk"));
    fs.rmSync(tree, { recursive: true });
  });
  return join(directory, "disk");
}

export function makeDisk(tree: string, disk: string): void {
  run([requireProgram("mke2fs", "e2fsprogs"), "-qt", "ext4", "-O", "^has_journal", "-d", tree, disk, "4G"]);
}
