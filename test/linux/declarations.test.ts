// A call that some architecture could not make is an error for tsc, not for a user.
import { expect, test } from "bun:test";
import { cpSync, mkdtempSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PROJECT } from "../../tools/project";
import { sharedDirectory } from "../support/shared";

test.each([
  ["any processor", "calls.ts", (text) => `${text}export const sync = declare("sync");\n`, '"sync"'],
  ["x86-64", "arch.ts", (text) => text.replace("setsid: 112,", ""), '"setsid"'],
  ["arm64", "arch.ts", (text) => text.replace("setsid: 157,", ""), '"setsid"'],
])("a call without a number for %s does not compile", (_, name, change, call) => {
  const cwd = mkdtempSync(join(sharedDirectory(), "tsc-"));
  for (const path of ["src", "tsconfig.json"]) cpSync(join(PROJECT, path), join(cwd, path), { recursive: true });
  symlinkSync(join(PROJECT, "node_modules"), join(cwd, "node_modules"));
  const file = join(cwd, "src/linux", name);
  writeFileSync(file, change(readFileSync(file, "utf8")));
  const errors = Bun.spawnSync(["node_modules/.bin/tsc"], { cwd }).stdout.toString();
  expect(errors).toMatch(new RegExp(`^src/linux/calls.ts.*'${call}' is not assignable.*\n$`));
});
