// Bun cannot compile ahead of time for another architecture, so its arm64 build runs under QEMU.
import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { packages } from "../../package-lock.json";
import { cached } from "../downloads/cache";
import { PROJECT } from "../project";
import { run, ToolError } from "../shell";

const PACKAGE = "@oven/bun-linux-aarch64";
const LIBRARIES = "/usr/aarch64-linux-gnu";

/** The pinned Bun for arm64, which npm does not install on another architecture. */
export function arm64Bun(): string {
  const { version, integrity } = packages[`node_modules/${PACKAGE}`];
  const directory = cached("bun-arm64", integrity, (cwd) => {
    const tarball = join(cwd, run(["npm", "pack", "--silent", `${PACKAGE}@${version}`], { cwd }).trim());
    if (`sha512-${Bun.SHA512.hash(readFileSync(tarball), "base64")}` !== integrity) {
      throw new ToolError(`the registry's ${PACKAGE} is not the one in package-lock.json`);
    }
    run(["tar", "-xf", tarball], { cwd });
    rmSync(tarball);
  });
  return join(directory, "package/bin/bun");
}

/** Writes dist/jbox-arm64 and its SHA-256, and returns the binary's path. */
export function buildArm64(): string {
  const bun = process.arch === "arm64" ? [process.execPath] : [emulator(), "-L", LIBRARIES, arm64Bun()];
  run([...bun, join(PROJECT, "build.ts"), "jbox-arm64"]);
  return join(PROJECT, "dist/jbox-arm64");
}

function emulator(): string {
  const qemu = Bun.which("qemu-aarch64-static") ?? Bun.which("qemu-aarch64");
  if (qemu && existsSync(join(LIBRARIES, "lib/libc.so.6"))) return qemu;
  const remedy = "sudo apt install qemu-user-static libc6-arm64-cross";
  throw new ToolError(`QEMU or arm64's C library is not installed. On Debian or Ubuntu: ${remedy}`);
}
