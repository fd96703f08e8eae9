// A box in which the user runs jbox-image.
import { expect } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { jdkTool } from "../../tools/workspace/jdk";
import { giveToUser } from "../../tools/workspace/user";
import { Box } from "./box";
import { binDirectory, removeAfterTest, sharedDirectory } from "./shared";

/** A runtime's layout around a program of the host. Most of jbox-image's rules need no more, and it copies quickly. */
export const SMALL_JDK =
  "mkdir -p jdk/{bin,lib/security}; cp /bin/true jdk/bin/java; touch jdk/lib/{modules,security/cacerts}";

/** `image` is still free. JAVA_HOME names `jdk`, or with "real" the machine's own JDK. */
export function makerBox(setUp = "", java = "small") {
  const box = new Box(`chmod 755 .; rm image; ${SMALL_JDK}\n${setUp}`);
  box.env.JAVA_HOME = java === "real" ? dirname(dirname(jdkTool("java"))) : box.path("jdk");
  const split = (words) => (Array.isArray(words) ? words : words.split(" ").filter(Boolean));
  box.startMaking = (words, options) => box.start(["jbox-image", ...split(words)], options);
  box.make = (words, options) => {
    // A strace that does not follow forks would trace only the shell.
    const isChecked = CHECKS_EVERY_IMAGE && /^\w/.test(split(words)[0] ?? "") && !options?.via?.includes("strace");
    return isChecked ? makeAndCheck(box, split(words), options) : box.startMaking(words, options).result;
  };
  return box;
}

/** This would make a developer's npm test much longer. */
const CHECKS_EVERY_IMAGE = Boolean(process.env.CI) && !process.env.JBOX_TEST_PREBUILT;

/** A new image passes --check on the host that `options` have set up, also without the maker's environment variables. */
async function makeAndCheck(box, words, options) {
  const log = removeAfterTest(join(sharedDirectory(), `check-${crypto.randomUUID()}`));
  writeFileSync(log, "");
  giveToUser(log);
  const check = `unset JAVA_HOME LD_LIBRARY_PATH CONDA_PREFIX LANG LC_ALL TERM; PATH=/usr/bin; ${binDirectory()}/jbox-image --check "$1"`;
  const result = await box.start(
    ["/bin/bash", "-c", `jbox-image "$@" || exit; ${check} >"$0" 2>&1; true`, log, ...words],
    options,
  ).result;
  if (result.stdout?.startsWith("The image is"))
    expect(readFileSync(log, "utf8")).toMatch(/^The \d+ files .* match the host's\n$/);
  return result;
}

/**
 * Builds lib/libNAME.so, and a program that needs it. The program exits with the library's 42, or with 0 if it has
 * arguments, as java has when jbox-image tries it.
 */
export const withLibrary = (name, program, flags = "") =>
  `mkdir -p lib bin; echo 'int answer() { return 42; }' | gcc -shared -o lib/lib${name}.so -xc -; ${linkedTo(program, `-Llib -l${name} ${flags}`)}`;

export const linkedTo = (program, flags) =>
  `echo 'int answer(); int main(int count, char **_) { return answer() - 42 * (count > 1); }' | gcc -o ${program} -xc - -xnone ${flags}`;

/** A script with these lines. */
export const script = (path, ...lines) =>
  `mkdir -p "$(dirname ${path})"; cat >${path} <<'END'\n${lines.join("\n")}\nEND\nchmod +x ${path}`;

/** A record in the conda environment `env`, whose files are created too. */
export const condaPackage = (name, files, more = {}) =>
  `mkdir -p env/conda-meta; for f in ${files.join(" ")}; do mkdir -p env/$(dirname $f); echo '#!/bin/sh' >env/$f; chmod +x env/$f; done
  echo '${JSON.stringify({ name, version: "1", files, ...more })}' >env/conda-meta/${name}.json`;

/** Replaces `jdk` by a copy of the machine's own, which a test may then change. */
export const copyOfJdk = () =>
  `rm -r jdk; mkdir jdk; cp -rL ${dirname(dirname(jdkTool("java")))}/{bin,conf,jmods,lib,release} jdk 2>/dev/null || :`;

/** What jbox-image prints on standard error for --modules. */
export const MODULES_NOTE = expect.stringMatching(
  /^jbox-image: note: jdeps cannot see .* jdk\.localedata .* jdk\.charsets .*\n$/,
);
