// npm run image -- DIR [--modules a,b]
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { makeImage } from "./lib/make-image";
import { main, progress, run, ToolError } from "./shell";

const USAGE = "usage: npm run image -- DIR [--modules java.base,java.sql,...]";

function parse(): { directory: string; modules: string[] | undefined } {
  const { values, positionals } = parseArgs({
    options: { modules: { type: "string" } },
    allowPositionals: true,
    strict: false,
  });
  const { modules, ...unknown } = values;
  const [directory] = positionals;
  if (!directory || positionals.length > 1 || modules === true || Object.keys(unknown).length > 0) {
    throw new ToolError(USAGE);
  }
  // Scripts run in the project's root; npm and Bun each say in their own way where they were called.
  const calledIn = process.env.INIT_CWD ?? process.env.npm_config_local_prefix ?? ".";
  return { directory: resolve(calledIn, directory), modules: modules?.toString().split(",") };
}

await main("image", () => {
  const { directory, modules } = parse();
  makeImage(directory, modules, progress);
  progress(`Done: ${JSON.stringify(directory)}, ${Number.parseInt(run(["du", "-sm", directory]), 10)} MB`);
});
