// The one way in which a binary is built: jbox, and the empty one that the benchmark sets beside it.
import { writeFileSync } from "node:fs";
import { ToolError } from "../shell";

/** The runtime obeys these before any of our code runs, and has no option to ignore them. */
const RUNTIME_VARIABLES = ["BUN_OPTIONS", "BUN_BE_BUN"];

/** Bytes that occur once in the runtime, and the bytes that replace their start. Both are in hexadecimal. */
type Patch = readonly [found: string, start: string];

/**
 * JavaScriptCore reserves 4 GiB for its structures before any of our code runs. Strict overcommit and `ulimit -d` count
 * that, and only a variable changes it. These are the instructions that hold the default, and the first with 8 MiB.
 */
const STRUCTURE_HEAP: Record<string, Patch> = {
  // "shl $32, %rcx" becomes "shl $23, %rcx", where %rcx holds 1. The next one reads the option structureHeapSizeInKB.
  x64: ["48c1e1208b05501f42064989c749c1e70a", "48c1e117"],
  // "mov x9, #0x100000000" becomes "mov x9, #0x800000". The last one turns that option into bytes.
  arm64: ["2900c0d2df6a38f85f0100710ad576d3", "0910a0d2"],
};

/**
 * The first garbage collection would start mimalloc's scavenger, a thread that unblocks SIGABRT, SIGSEGV and similar
 * signals and so takes them from the launcher. This is the default of the option "scavenger", with those of the next
 * five options.
 */
const SCAVENGER: Patch = [Buffer.from(BigInt64Array.of(1n, 1n, 0n, 100n, 0n, 4096n).buffer).toString("hex"), "00"];

export async function compile(entry: string, outfile: string, define: Record<string, string> = {}): Promise<void> {
  // Machine code, without the JIT and the unused parts of Bun. bun-types does not declare these two options yet.
  const aheadOfTime = { aot: true, trim: { locales: ["en"] } };
  await Bun.build({ entrypoints: [entry], minify: true, define, compile: { outfile, ...aheadOfTime } });
  const binary = Buffer.from(await Bun.file(outfile).arrayBuffer());
  // A build that fails below must not leave an unpatched binary behind.
  await Bun.file(outfile).delete();
  for (const name of RUNTIME_VARIABLES) hideVariable(binary, name);
  patch(binary, "structure heap", STRUCTURE_HEAP[process.arch]);
  patch(binary, "scavenger option", SCAVENGER);
  writeFileSync(outfile, binary, { mode: 0o777 });
}

/** Changes one byte of the name that the runtime looks up: no variable's name can hold "=". */
function hideVariable(binary: Buffer, name: string): void {
  const literal = `\0${name}\0`;
  const at = binary.indexOf(literal);
  if (at < 0 || at !== binary.lastIndexOf(literal)) throw new Error(`this Bun does not name ${name} exactly once`);
  binary.write(literal.replace("_", "="), at);
}

/** Without a patch the binary works but lacks a guard, so the build goes on only if the builder asks for that. */
export function patch(binary: Buffer, part: string, [found, start]: Patch = ["", ""]): void {
  const at = binary.indexOf(found, "hex");
  const problem = `this Bun's ${part} was not found exactly once; see tools/build/compile.ts`;
  if (at > 0 && at === binary.lastIndexOf(found, "hex")) binary.write(start, at, "hex");
  else if (process.env.JBOX_ALLOW_UNPATCHED === "1") console.error(`warning: ${problem}`);
  else throw new ToolError(`${problem}. To build without that patch, set JBOX_ALLOW_UNPATCHED=1.`);
}
