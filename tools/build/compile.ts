// The one way in which a binary is built: jbox, and the empty one that the benchmark sets beside it.

/** The runtime obeys these before any of our code runs, and has no option to ignore them. */
const RUNTIME_VARIABLES = ["BUN_OPTIONS", "BUN_BE_BUN"];

export async function compile(entry: string, outfile: string, define: Record<string, string> = {}): Promise<void> {
  // Machine code, without the JIT and the unused parts of Bun. bun-types does not declare these two options yet.
  const aheadOfTime = { aot: true, trim: { locales: ["en"] } };
  await Bun.build({ entrypoints: [entry], minify: true, define, compile: { outfile, ...aheadOfTime } });
  const binary = Buffer.from(await Bun.file(outfile).arrayBuffer());
  for (const name of RUNTIME_VARIABLES) hideVariable(binary, name);
  await Bun.write(outfile, binary);
}

/** Changes one byte of the name that the runtime looks up: no variable's name can hold "=". */
function hideVariable(binary: Buffer, name: string): void {
  const literal = `\0${name}\0`;
  const at = binary.indexOf(literal);
  if (at < 0 || at !== binary.lastIndexOf(literal)) throw new Error(`this Bun does not name ${name} exactly once`);
  binary.write(literal.replace("_", "="), at);
}
