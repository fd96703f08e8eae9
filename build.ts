// build.ts [NAME [DIR]] writes dist/, or DIR: the binary for the processor that runs this, its SHA-256, the link jbox-image, the man
// pages and the bash completion.
import { rmSync, symlinkSync } from "node:fs";
import { writeChecksum } from "./tools/build/checksum";
import { compile } from "./tools/build/compile";
import { bashCompletion } from "./tools/manual/completion";
import { manPages } from "./tools/manual/man";
import { usage } from "./tools/manual/usage";
import { main } from "./tools/shell";

const [name = "jbox", dist = `${import.meta.dir}/dist`] = process.argv.slice(2);
const binary = `${dist}/${name}`;

const texts = { USAGE: JSON.stringify(await usage("jbox")), IMAGE_USAGE: JSON.stringify(await usage("jbox-image")) };
await main("build", () => compile(`${import.meta.dir}/src/main.ts`, binary, texts));
if (process.exitCode) process.exit();
if (name === "jbox") {
  rmSync(`${dist}/jbox-image`, { force: true });
  symlinkSync("jbox", `${dist}/jbox-image`);
}

await writeChecksum(binary);
for (const [command, page] of Object.entries(manPages())) await Bun.write(`${dist}/${command}.1`, page);
await Bun.write(`${dist}/jbox.bash`, bashCompletion());
console.error(`Built dist/${name} (${Math.round(Bun.file(binary).size / 1e6)} MB)`);
