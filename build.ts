// Writes dist/: the binary, its SHA-256, the man page and the bash completion.
import { bashCompletion, manPage } from "./tools/lib/manual";

const dist = `${import.meta.dir}/dist`;

await Bun.build({
  entrypoints: [`${import.meta.dir}/src/main.ts`],
  format: "esm",
  bytecode: true,
  minify: true,
  compile: {
    outfile: `${dist}/jbox`,
    // Otherwise a file that a sandboxed program left in the working directory could run code on the host.
    autoloadBunfig: false,
    autoloadDotenv: false,
    autoloadTsconfig: false,
    autoloadPackageJson: false,
    // Compiling costs a launch more than it saves, and its thread would start before jbox can block its signals.
    jitPolicy: 10_000,
  },
});

const binary = Bun.file(`${dist}/jbox`);
await Bun.write(`${dist}/jbox.sha256`, `${Bun.SHA256.hash(await binary.bytes(), "hex")}  jbox\n`);
await Bun.write(`${dist}/jbox.1`, manPage());
await Bun.write(`${dist}/jbox.bash`, bashCompletion());
console.error(`Built dist/jbox (${Math.round(binary.size / 1e6)} MB)`);
