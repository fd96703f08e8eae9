// The command line that boots a guest under QEMU. It needs no KVM, and the guest has no network.
import { join } from "node:path";
import type { Architecture } from "../downloads/debian";
import { requireProgram } from "../shell";
import { kernel, managedDisk, rootDisk } from "./disks";

export interface Guest {
  /** The Debian release whose kernel it boots. */
  readonly suite: string;
  readonly architecture: Architecture;
  readonly processors: number;
  /** Whether its root has NFS, AppArmor and Slurm. */
  readonly isManaged?: boolean;
}

// Nehalem is the oldest CPU that has x86-64-v2; the Cortex-A72 also runs 32-bit programs.
const MACHINES = {
  amd64: { qemu: ["qemu-system-x86_64", "qemu-system-x86"], flags: ["-cpu", "Nehalem"], console: "ttyS0" },
  arm64: {
    qemu: ["qemu-system-aarch64", "qemu-system-arm"],
    flags: ["-M", "virt", "-cpu", "cortex-a72"],
    console: "ttyAMA0",
  },
} as const;

/** The guest runs the script `init` of the `payload` disk as PID 1. Its console goes to the file `screen`. */
export function qemuCommand(guest: Guest, payload: string, screen: string): string[] {
  const { suite, architecture, processors, isManaged } = guest;
  const { qemu, flags, console } = MACHINES[architecture];
  const files = kernel(suite, architecture);
  const drive = (file: string): string[] => [
    "-drive",
    `file=${file.replaceAll(",", ",,")},format=raw,if=virtio,snapshot=on`,
  ];
  return [
    requireProgram(qemu[0], qemu[1]),
    ...flags,
    ...["-smp", String(processors), "-m", "3G", "-nodefaults", "-nic", "none", "-display", "none"],
    ...["-serial", `file:${screen}`, "-no-reboot"],
    ...["-kernel", join(files, "vmlinuz"), "-initrd", join(files, "initramfs")],
    // When PID 1 exits, the kernel panics, and QEMU ends. Emulated mitigations protect nothing and cost time.
    ...["-append", `console=${console} panic=-1 mitigations=off syscall.x32=y`],
    ...drive(isManaged ? managedDisk() : rootDisk(architecture)),
    ...drive(payload),
  ];
}
