// The mutations for each rule that docs/images.md and docs/guide.md mark.
import type { Mutations } from "./mutation";

const [FIND, MODES, RUNTIME] = ["src/image/find-java.ts", "src/image/modes.ts", "src/image/runtime.ts"];
const [PACKAGES, TRIAL, WANTED] = ["src/image/packages.ts", "src/image/trial.ts", "src/image/wanted.ts"];
const [LIBRARIES, SCRIPT] = ["src/image/libraries.ts", "examples/run-untrusted"];

// biome-ignore format: a table
export const OTHER_RULES: Mutations = {
  "own-runtime": [
    [FIND, "findSignOfOthers(home) ? undefined", "!home ? undefined", "image/privacy: refused as mixed"],
    [FIND, '["bin/java", "lib/tools.jar"]', '["bin/absent"].slice(1)', "image/privacy: beside a javac"],
    [FIND, '!relative.startsWith("/.")', "Boolean(relative)", "image/privacy: what a vendor adds"],
    [RUNTIME, "CORE.test(relative) && !holdsUsersHome(real)", "CORE.test(relative)", "image/privacy: what a vendor adds"],
    [RUNTIME, "CORE.test(relative) && !holdsUsersHome(real)", "!holdsUsersHome(real)", "image/privacy: what a vendor adds"],
  ],
  "stays-closed": [
    [MODES, "isSearchable(split(real)[0]) ?", "real ?", "image/privacy: stays closed"],
    [PACKAGES, "listed.delete(path)", "listed.has(path)", "image/packages: and no more"],
    [PACKAGES, "MAY_BE_OWN.test(path) &&", "", "image/packages: and no more"],
    [PACKAGES, "shared.has(each)", "!each", "image/packages: and no more"],
    ["src/image/security.ts", " && isPublic(path)", "", "image/ready: an NSS provider"],
  ],
  "nothing-run": [
    [LIBRARIES, "this.isTrusted(interpreter) ?", "interpreter ?", "image/with: is not run on the host"],
    [LIBRARIES, " || !GLIBC_LOADER.test(interpreter)", "", "image/with: is not run on the host"],
    ["src/image/helper.ts", "return name ? name +", "return name === each ? name +", "image/privacy: makes no tool write"],
  ],
  "refused-at-once": [
    [WANTED, "if (!isWithin(realPath(", "if (real || !isWithin(realPath(", "image/command: bad input is refused"],
    [WANTED, "OF_KERNEL.test(real) || ", "", "image/command: bad input is refused"],
  ],
  "tried": [
    [TRIAL, "checkJava(java, image.javaHome);", "", "image/ready: a Java that fails"],
    [TRIAL, "checkProgram(path, run);", "void 0;", "image/ready: a named program"],
    [TRIAL, "lost === undefined", "lost !== ''", "image/ready: pass over in silence"],
  ],
  "untrusted": [
    [SCRIPT, " --net --ipc", " --ipc", "docs/run-untrusted: there is no network"],
    [SCRIPT, " --kill-child", "", "docs/run-untrusted: ignores TERM"],
    [SCRIPT, "--nproc=", "--nproc=9", "docs/run-untrusted: a program that forks"],
    [SCRIPT, ' "--as=$((limit[memory] * 1000000))"', "", "docs/run-untrusted: memory is limited"],
    [SCRIPT, "size=$bytes,", "size=$((bytes * 2)),", "docs/run-untrusted: the disk fills up"],
    [SCRIPT, "echo 1 >/proc", "echo 9 >/proc", "docs/run-untrusted: the disk fills up"],
    [SCRIPT, "size < bytes ? bytes - size : 0", "bytes", "docs/run-untrusted: no more output"],
    [SCRIPT, '"$bytes" <&4', '"$bytes" "$disk/data/logs/stdout.log"', "docs/run-untrusted: a link in a log's place"],
    [SCRIPT, '  kill -s "$1" $$\n', "", "docs/run-untrusted: INT to the process group"],
    [SCRIPT, 'do : >"$0"; done', "do :; done", "docs/run-untrusted: may open /dev/stdin"],
  ],
};
