// probe.c, built for each C library and calling convention.
import { test } from "bun:test";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { ARCH } from "../../src/linux/arch";
import { requireProgram, run } from "../../tools/shell";
import { has, PACKAGES } from "./needs";
import { isPrebuilt, once } from "./shared";

export const COMPILERS = {
  "x86-64": "x86_64-linux-gnu-gcc",
  i386: "i686-linux-gnu-gcc",
  arm64: "aarch64-linux-gnu-gcc",
  arm: "arm-linux-gnueabihf-gcc",
  musl: "musl-gcc",
};

export function buildProbes(directory, names) {
  for (const name of names) {
    const compiler = requireProgram(COMPILERS[name], PACKAGES[COMPILERS[name]]);
    run([compiler, "-static", "-pthread", "-o", join(directory, name), join(import.meta.dir, "probe.c")]);
  }
}

const canHave = (name) => isPrebuilt("probes") || has(COMPILERS[name]);
const probes = once("probes", (path) => buildProbes(path, PROBES.filter(canHave)));
// Not every kernel runs 32-bit programs, so only the guests of test/kernels are given one.
const PROBES = isPrebuilt("probes") ? readdirSync(probes()) : [ARCH.name, "musl"];

/** The path of the program for the architecture's own convention. */
export const PROBE = `/probe/${ARCH.name}`;
export const probeOnHost = () => join(probes(), ARCH.name);
/** Flags that put the programs in /probe. */
export const withProbes = () => `--ro-volume ${probes()}:/probe`;
export const canProbe = canHave(ARCH.name);
export const probeTest = test.if(canProbe);

/** Declares a test for each program. `body` gets its path in the sandbox, and its name. */
export function testEachProbe(title, body) {
  for (const name of PROBES) test.if(canHave(name))(`${name}: ${title}`, () => body(`/probe/${name}`, name));
}
