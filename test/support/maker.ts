// A box in which the user runs jbox-image.
import { expect } from "bun:test";
import { dirname } from "node:path";
import { jdkTool } from "../../tools/workspace/jdk";
import { Box } from "./box";

/** A runtime's layout around a program of the host. Most of jbox-image's rules need no more, and it copies quickly. */
export const SMALL_JDK =
  "mkdir -p jdk/{bin,lib/security}; cp /bin/true jdk/bin/java; touch jdk/lib/{modules,security/cacerts}";

/** `image` is still free. JAVA_HOME names `jdk`, or with "real" the machine's own JDK. */
export function makerBox(setUp = "", java = "small") {
  const box = new Box(`chmod 755 .; rm image; ${SMALL_JDK}\n${setUp}`);
  box.env.JAVA_HOME = java === "real" ? dirname(dirname(jdkTool("java"))) : box.path("jdk");
  box.startMaking = (words, options) =>
    box.start(["jbox-image", ...(Array.isArray(words) ? words : words.split(" ").filter(Boolean))], options);
  box.make = async (words, options) => {
    const result = await box.startMaking(words, options).result;
    if (CHECKS_EVERY_IMAGE) await expectMatch(box, result, options);
    return result;
  };
  return box;
}

/** This would make a developer's npm test half as long again. */
const CHECKS_EVERY_IMAGE = Boolean(process.env.CI) && !process.env.JBOX_TEST_PREBUILT;

/** A new image passes --check, also in a cron job's environment. `options` stage the host, and may make their mounts again. */
async function expectMatch(box, { status, stdout }, options = {}) {
  const [, directory] = /^\S*jbox-run (.*) java -version\n$/m.exec(stdout ?? "") ?? [];
  if (status !== 0 || !directory) return;
  const check = await box.start(
    ["bash", "-c", `exec env -i HOME="$HOME" "$(command -v jbox-image)" --check ${directory}`],
    options,
  ).result;
  expect(check).toMatchObject({ status: 0, stdout: expect.stringMatching(/^The \d+ files .* match the host's\n$/) });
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
