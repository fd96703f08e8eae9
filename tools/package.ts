// npm run package [-- amd64|arm64]
import { basename, join } from "node:path";
import { buildArm64 } from "./build/arm64";
import { build } from "./build/binary";
import { writeChecksum } from "./build/checksum";
import type { Architecture } from "./downloads/debian";
import { makeDeb, makeTarball } from "./packaging/archives";
import { PROJECT } from "./project";
import { main, progress, ToolError } from "./shell";

const OWN: Architecture = process.arch === "arm64" ? "arm64" : "amd64";

await main("package", async () => {
  const architecture = process.argv.slice(2).join(" ") || OWN;
  if (architecture !== OWN && architecture !== "arm64") {
    throw new ToolError("usage: npm run package, or on x86-64 also: npm run package -- arm64");
  }
  const binary = architecture === OWN ? build() : buildArm64();
  for (const make of [makeTarball, makeDeb]) {
    const path = make(binary, architecture, join(PROJECT, "dist"));
    await writeChecksum(path);
    progress(`Wrote dist/${basename(path)} and its SHA-256`);
  }
});
