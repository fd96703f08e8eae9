import { basename } from "node:path";

/** Writes PATH.sha256, which `sha256sum -c` can check from the file's directory. */
export async function writeChecksum(path: string): Promise<void> {
  await Bun.write(`${path}.sha256`, `${Bun.SHA256.hash(await Bun.file(path).bytes(), "hex")}  ${basename(path)}\n`);
}
