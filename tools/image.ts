// npm run image -- WORDS builds jbox, and runs jbox-image with those words. Every failure gives status 1.
import { build } from "./build/binary";
import { main } from "./shell";

await main("image", () => {
  // Scripts run in the project's root; npm and Bun each say in their own way where they were called.
  const cwd = process.env.INIT_CWD ?? process.env.npm_config_local_prefix ?? ".";
  const { success } = Bun.spawnSync([`${build()}-image`, ...process.argv.slice(2)], {
    cwd,
    stdout: "inherit",
    stderr: "inherit",
  });
  if (!success) process.exitCode = 1;
});
