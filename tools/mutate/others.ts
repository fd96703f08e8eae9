// The mutations for each rule that docs/images.md, docs/jbox-run.md and docs/guide.md mark.
import type { Mutations } from "./mutation";

const [INSPECT, SELECT] = ["src/image/inspect", "src/image/select"];
const [FIND, MODES, WANTED, LOADER] = [
  `${INSPECT}/find-java.ts`,
  `${INSPECT}/modes.ts`,
  `${INSPECT}/wanted.ts`,
  `${INSPECT}/loader.ts`,
];
const [RUNTIME, PACKAGES, TRIAL] = [`${SELECT}/runtime.ts`, `${SELECT}/packages.ts`, "src/image/write/trial.ts"];
const [MANIFEST, REMEDIES, SCRIPT] = ["src/image/manifest.ts", "src/run/missing/remedies.ts", "examples/run-untrusted"];

// biome-ignore format: a table
export const OTHER_RULES: Mutations = {
  "own-runtime": [
    [FIND, "findForeignEntry(home) ? undefined", "!home ? undefined", "image/privacy: refused as mixed"],
    [FIND, '["bin/java", "lib/tools.jar"]', '["bin/absent"].slice(1)', "image/privacy: beside a javac"],
    [FIND, '!relative.startsWith("/.")', "Boolean(relative)", "image/privacy: what a vendor adds"],
    [RUNTIME, "CORE.test(relative) && !holdsUsersHome(real)", "CORE.test(relative)", "image/privacy: what a vendor adds"],
    [RUNTIME, "CORE.test(relative) && !holdsUsersHome(real)", "!holdsUsersHome(real)", "image/privacy: what a vendor adds"],
  ],
  "stays-closed": [
    [MODES, "isSearchable(split(real)[0]) ?", "real ?", "image/privacy: stays private"],
    [PACKAGES, " && !isSecret(path)", "", "image/packages: and no more"],
    [PACKAGES, "MAY_BE_OWN.test(path) &&", "", "image/packages: and no more"],
    [PACKAGES, "shared.has(each)", "!each", "image/packages: and no more"],
    [`${SELECT}/security.ts`, " && isWorldReadable(path)", "", "image/ready: an NSS provider"],
    [MODES, "ACL_TAGS = [2, 4, 8]", "ACL_TAGS = [4]", "image/faithful: an ACL denies"],
    [`${SELECT}/select.ts`, "isPublic ? 0o644 : 0o600", "0o644", "image/manifest: the manifest is private"],
  ],
  "owner-only": [
    [`${SELECT}/settings.ts`, "0o1755", "0o1700", "image/contents: scripts find their directories"],
    ["src/image/write/destination.ts", ") & 0o755;", ") & 0o777;", "image/command: under umask 000"],
  ],
  "manifest": [
    [MANIFEST, "tail(realPath(image) + MANIFEST,", "tail(realPath(image + MANIFEST),", "image/manifest: neither hangs nor reads"],
    [MANIFEST, "= 32 << 10", "= 32 << 20", "image/manifest: more variables than execve"],
    [MANIFEST, ' && !value.includes("\\0")', "", "image/manifest: has bad variables"],
  ],
  "missing": [
    [REMEDIES, "return isInHome || ", "return ", "run/missing: listed apart"],
    [REMEDIES, " || !isWorldReadable(path)", "", "run/missing: listed apart"],
    [REMEDIES, "filesBelow(top).some(", "[top].some(", "run/missing: listed apart"],
    ["src/run/missing/report.ts", "MAX_LINES = 15", "MAX_LINES = 99", "run/missing: their number is bounded"],
  ],
  "nothing-run": [
    [LOADER, "search.isTrusted?.(interpreter) ?? true", "interpreter", "image/with: is not run on the host"],
    [LOADER, " || !GLIBC_LOADER.test(interpreter)", "", "image/with: is not run on the host"],
    ["src/image/helper.ts", "return name ? name +", "return name === each ? name +", "image/privacy: makes no tool write"],
  ],
  "refused-at-once": [
    [WANTED, "if (!isWithin(realPath(", "if (real || !isWithin(realPath(", "image/command: bad input is refused"],
    [WANTED, "entersKernel(absolute(path))", "path === ''", "image/command: bad input is refused"],
  ],
  "tried": [
    [TRIAL, "checkJava(java, javaHome);", "", "image/ready: a Java that fails"],
    [TRIAL, "checkProgram(path, run);", "void 0;", "image/ready: a named program"],
    [TRIAL, "lost === undefined", "lost !== ''", "image/ready: silently skip"],
  ],
  "untrusted": [
    [SCRIPT, " --net --ipc", " --ipc", "docs/run-untrusted: there is no network"],
    [SCRIPT, "--signal=KILL", "--signal=TERM", "docs/run-untrusted: ignores SIGTERM"],
    [SCRIPT, "--nproc=", "--nproc=9", "docs/run-untrusted: a program that forks"],
    [SCRIPT, ' "--as=$((limit[memory] * 1000000))"', "", "docs/run-untrusted: memory is limited"],
    [SCRIPT, "size=$((bytes - 100000)),", "size=$((bytes * 2)),", "docs/run-untrusted: the disk fills up"],
    [SCRIPT, "echo 1 >/proc", "echo 9 >/proc", "docs/run-untrusted: the disk fills up"],
    [SCRIPT, "relay stderr 64000", "relay stderr 640000", "docs/run-untrusted: no more output"],
    [SCRIPT, "if [[ -p /dev/stdin ]]", "if [[ -e /dev/stdin ]]", "docs/run-untrusted: gets only pipes"],
    [SCRIPT, "rmdir $disk/data; ", "", "docs/run-untrusted: just after unshare has forked"],
    [SCRIPT, "kill -$signal $$; ", "", "docs/run-untrusted: INT to the process group"],
    [SCRIPT, "trap '' TTIN; ", "", "docs/run-untrusted: in the background too"],
    [SCRIPT, " && find $disk/out ! -type f ! -type d -delete", "", "docs/run-untrusted: --out copies"],
    [SCRIPT, "((bytes -= size))", ":", "docs/run-untrusted: --out copies"],
  ],
};
