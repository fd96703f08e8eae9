// build.ts [NAME] writes dist/: the binary for the processor that runs this, its SHA-256, the man page and the bash completion.
import { writeChecksum } from "./tools/build/checksum";
import { compile } from "./tools/build/compile";
import { bashCompletion } from "./tools/manual/completion";
import { manPage } from "./tools/manual/man";
import { usage } from "./tools/manual/usage";

const [name = "jbox"] = process.argv.slice(2);
const dist = `${import.meta.dir}/dist`;
const binary = `${dist}/${name}`;

await compile(`${import.meta.dir}/src/main.ts`, binary, { USAGE: JSON.stringify(await usage()) });

await writeChecksum(binary);
await Bun.write(`${dist}/jbox.1`, manPage());
await Bun.write(`${dist}/jbox.bash`, bashCompletion());
console.error(`Built dist/${name} (${Math.round(Bun.file(binary).size / 1e6)} MB)`);
