// npm run build:arm64
import { statSync } from "node:fs";
import { buildArm64 } from "./build/arm64";
import { main, progress } from "./shell";

await main("build:arm64", () =>
  progress(`Built dist/jbox-arm64 (${Math.round(statSync(buildArm64()).size / 1e6)} MB)`),
);
