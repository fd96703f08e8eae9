// build.ts [NAME [DIR]] writes dist/, or DIR: the binary for this machine's architecture, its SHA-256, the symlinks for
// its other names, the man pages and the bash completion.
import { rmSync, symlinkSync } from "node:fs";
import { version } from "./package.json";
import type { Command } from "./src/command";
import { writeChecksum } from "./tools/build/checksum";
import { describeOrigin } from "./tools/build/commit";
import { compile } from "./tools/build/compile";
import { bashCompletion } from "./tools/manual/completion";
import { manPages } from "./tools/manual/man";
import { usage } from "./tools/manual/usage";
import { ALIASES } from "./tools/project";
import { main } from "./tools/shell";

const [name = "jbox", dist = `${import.meta.dir}/dist`] = process.argv.slice(2);
const binary = `${dist}/${name}`;

const text = async (command: Command): Promise<string> => JSON.stringify(await usage(command));
const texts = {
  VERSION: JSON.stringify(`${version}, ${describeOrigin()}`),
  USAGE: await text("jbox"),
  IMAGE_USAGE: await text("jbox-image"),
  RUN_USAGE: await text("jbox-run"),
};
await main("build", () => compile(`${import.meta.dir}/src/main.ts`, binary, texts));
if (process.exitCode) process.exit();
for (const alias of name === "jbox" ? ALIASES : []) {
  rmSync(`${dist}/${alias}`, { force: true });
  symlinkSync("jbox", `${dist}/${alias}`);
}

await writeChecksum(binary);
for (const [command, page] of Object.entries(manPages())) await Bun.write(`${dist}/${command}.1`, page);
await Bun.write(`${dist}/jbox.bash`, bashCompletion());
console.error(`Built dist/${name} (${Math.round(Bun.file(binary).size / 1e6)} MB)`);
