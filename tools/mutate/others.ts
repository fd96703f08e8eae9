// The mutations for each rule that docs/images.md, docs/jbox-run.md, docs/untrusted.md and docs/guide.md mark.
import type { Mutations } from "./mutation";

const INSPECT = "src/image/inspect";
const SELECT = "src/image/select";
const FIND = `${INSPECT}/find-java.ts`;
const MODES = `${INSPECT}/modes.ts`;
const WANTED = `${INSPECT}/wanted.ts`;
const LOADER = `${INSPECT}/loader.ts`;
const RUNTIME = `${SELECT}/runtime.ts`;
const PACKAGES = `${SELECT}/packages.ts`;
const TRIAL = "src/image/write/trial.ts";
const MANIFEST = "src/manifest.ts";
const TRUST = "src/image/advice/trust.ts";
const REMAKE = "src/image/advice/remake.ts";
const USAGE = "src/run/limits/process-usage.ts";
const MEMORY = "src/run/limits/memory.ts";
const OUT = "src/run/results/tree-copy.ts";
const REPORT = "src/run/results/report.ts";
const SCRIPT = "examples/run-untrusted";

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
    [MODES, "if (ACL_TAGS.includes(acl.charCodeAt(at))) ", "", "image/faithful: not by its owner's entry"],
    [`${SELECT}/private-files.ts`, "if (unexpected.length === 0) return;", "if (unexpected.length >= 0) return;", "image/privacy: named in a warning"],
    [`${SELECT}/private-files.ts`, " && isReadableFrom(top, path)", "", "image/privacy: named in a warning"],
  ],
  "owner-only": [
    [`${SELECT}/settings.ts`, "0o1755", "0o1700", "image/contents: scripts find their directories"],
    ["src/image/write/destination.ts", ") & 0o755;", ") & 0o777;", "image/command: under umask 000"],
  ],
  "manifest": [
    [MANIFEST, "tail(path,", "tail(realOrSame(path),", "image/manifest: neither hangs nor reads"],
    [MANIFEST, "= 32 << 10", "= 32 << 20", "image/manifest: more variables than execve"],
    [MANIFEST, ' && !value.includes("\\0")', "", "image/manifest: has bad variables"],
  ],
  "missing": [
    [TRUST, 'home !== "/"', 'home === "/"', "run/missing: listed apart"],
    [TRUST, "isWorldReadable(path) &&", "", "run/missing: listed apart"],
    [TRUST, " ?? doubtBelow(realPath(path))", "", "run/missing: holds a volume"],
    [TRUST, "return this.isMounted(path) || ", "return ", "run/missing: stays out of the command"],
    [TRUST, "|| isNew ", "", "run/missing: through a stream"],
    [TRUST, "&& othersCouldWrite(path)", "&& !path", "run/missing: stays out of the command"],
    ["src/image/advice/remedies.ts", " || trust.isMounted(path)", "", "run/missing-causes: below a volume"],
    ["src/image/advice/remedies.ts", "!trust.isWritableByProgram(reachedBy)", "true", "run/missing-causes: gets no flag to paste"],
    ["src/messages.ts", "MAX_LIST_LENGTH = 15", "MAX_LIST_LENGTH = 99", "run/missing: their number is bounded"],
  ],
  "check": [
    ["src/image/inspect/answers.ts", "if (replayed) return", 'if (replayed && !question.includes("ldd")) return', "image/check: neither the dynamic loader"],
    ["src/image/record.ts", "text.slice(end) !==", "!text && text.slice(end) !==", "image/check: /release/d"],
    ["src/image/check/damage.ts", "digest === recorded.content ?", "digest ?", "image/check: printf abcd"],
    ["src/image/write/write.ts", "isPublic ? 0o644 : 0o600", "0o644", "image/check: the record is private"],
  ],
  "allow-host": [
    ["src/run/options/options.ts", ' || hosts.length > 0 ? "loopback"', ' ? "loopback"', "run/allow-host: everything else fails"],
    ["src/plan/added-files.ts", 'mergeHosts(entries.join("\\n"), readHosts(slot.hostPath) ?? "", self)', 'mergeHosts(readHosts(slot.hostPath) ?? "", entries.join("\\n"), self)', "run/allow-host: wins over the image"],
    ["src/run/network/gateway.ts", "route.connections.length < this.share", "this.share > 0", "run/allow-host: a server that stalls"],
    ["src/linux/tcp.ts", '"SO_LINGER", [1, 0]', '"SO_LINGER", [0, 0]', "run/allow-host: a reset passes through"],
    ["src/run/network/gradle.ts", 'setup.network !== "host"', "setup.network", "run/allow-host: Gradle's daemon is true"],
  ],
  "overlay-volume": [
    ["src/sandbox/volumes.ts", "if (layers === undefined) {", "if (layers !== null) {", "run/overlay-volume: and not on the host"],
    ["src/plan/overlay-volumes.ts", "refuseSymlinksOutOf(directory.path, host);", "", "run/overlay-volume: planted gives 85"],
    ["src/plan/overlay-volumes.ts", "refuseSandboxInside(directory.path, host);", "", "run/overlay-volume: gives 89"],
    ["src/run/directories/parents.ts", "isOverlay && isWithin", "!source && isOverlay && isWithin", "run/overlay-volume: /:/host gives 81"],
  ],
  "remake": [
    [REMAKE, " && isSafe(path, isOwn)", "", "image/check: someone else's image"],
    [REMAKE, "isOwn || !trust.doubtAboutTree(path)", "true", "image/check: someone else's image"],
  ],
  "nothing-run": [
    [LOADER, "runHelper([loader, user]", "runHelper([meantFor ?? loader, user]", "image/with: a loader that a file names"],
    [LOADER, 'if (linking !== "dynamic")', "if (!linking)", "image/with: a library that a file names"],
    [`${INSPECT}/databases.ts`, "|\\n/.test(file)", "/.test(file)", "image/privacy: outside its prefix"],
    [PACKAGES, " && !leavesPrefix(path)", "", "image/privacy: outside its prefix"],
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
  "keep-id": [
    ["src/sandbox/privileges.ts", "keepsNone ? 0 : ", "", "run/keep-id: no capabilities"],
    ["src/plan/added-files.ts", "?.filter(isOther)", "", "run/keep-id: replaces those of the image"],
  ],
  "limits": [
    ["src/sandbox/network.ts", '"CLONE_NEWNET", "CLONE_NEWIPC"', '"CLONE_NEWNET"', "run/limits: out of reach"],
    ["src/sandbox/sandbox.ts", 'setup.network === "loopback"', "!setup", "run/limits: out of reach"],
    ["src/sandbox/namespaces.ts", 'max_user_namespaces", "0"', 'max_user_namespaces", "9"', "run/limits: no nested user namespace"],
    ["src/sandbox/tmpfs.ts", "used.bytes + limit", "used.bytes + 2 * limit", "run/limits: --disk bounds"],
    ["src/sandbox/rlimits.ts", "hard) + count", "hard) + count + 1", "run/limits: a shell can start"],
    ["src/sandbox/devices.ts", "const inodes = diskBytes ?", "const inodes = !size ?", "run/limits: xattrs in /dev/shm"],
    [USAGE, "{ ticks: add(field, TICKS.reaped),", "{ ticks: 0,", "run/limits: adds up orphans"],
    [USAGE, " + add(field, TICKS.reaped)", "", "run/limits: adds up short-lived"],
    [USAGE, "found.find(Boolean) ??", "found.find(() => false) ??", "run/limits: first thread has exited"],
    [MEMORY, "return anonymous + shmem;", "return anonymous + 0 * shmem;", "run/fairness: hides memory in shared memory"],
    [MEMORY, "Math.min(maxResidentBytes - this.mappedBytes, this.burstBound)", "0 * maxResidentBytes", "run/fairness: that no sample has seen"],
    [MEMORY, "Math.min(maxResidentBytes - this.mappedBytes, this.burstBound)", "maxResidentBytes", "run/fairness: a mapped file"],
    [MEMORY, "readProportionalBytes(each.resident) ?? ", "", "run/fairness: forks that only read"],
    ["src/run/limits/address-spaces.ts", "!isSharer(each, index)", "Boolean(each)", "run/fairness: counts a child of vfork"],
    ["src/run/limits/address-spaces.ts", '"ESRCH") === 0', '"ESRCH") !== -1', "run/fairness: in forks that allocate"],
    ["src/launcher/under-init.ts", "wallSeconds: this.ended?.wallSeconds", "wallSeconds: undefined", "run/fairness: while jbox-run is stopped"],
    ["src/run/limits/deadline.ts", 'usableCalls().includes("timer")', "seconds < 0", "run/limits: continues itself"],
    ["src/run/limits/meter.ts", "this.samplesOverTaskLimit > 1", "this.samplesOverTaskLimit < 0", "run/limits: whom the kernel exempts"],
  ],
  "relay": [
    ["src/run/options/options.ts", "relaysInput: isUntrusted", "relaysInput: false", "run/relay: can change neither"],
    ["src/run/options/options.ts", "relaysOutput: isUntrusted ||", "relaysOutput:", "run/relay: can change neither"],
    ["src/run/streams/streams.ts", 'groupBy(going("out"), isSameFile)', 'groupBy(going("out"), () => false)', "run/relay: order of the two streams"],
    ["src/run/streams/input.ts", "this.lent - unreadIn(this.sink)", "this.lent", "run/relay: leaves unread exactly"],
    ["src/run/streams/input.ts", "offsetOf(fd) !== 0 || ", "", "run/relay: no more of a file than"],
    ["src/sandbox/input-files.ts", "  makeReadOnly(path);\n", "", "run/relay: is a regular file"],
    ["src/run/streams/output.ts", "this.allowance.remainingBytes -= this.pending.length;", "", "run/relay: that floods"],
    ["src/run/streams/streams.ts", '["SIGTTIN", "SIGTTOU"]', '["SIGTTIN"]', "run/relay: in the background too"],
    ["src/launcher/supervise.ts", 'onSignal === "kill"', "!onSignal", "run/relay: SIGINT to the process group"],
  ],
  "results": [
    [OUT, "KEPT_BITS = 0o775", "KEPT_BITS = 0o7775", "run/results: without setuid bits"],
    [OUT, "this.room -= status.size;", "", "run/results: without setuid bits"],
    [OUT, '"O_CREAT", "O_EXCL"', '"O_CREAT"', "run/results: cannot redirect the copy"],
    [REPORT, "if (isExposed) return", "if (!real) return", "run/results: neither forges"],
    [REPORT, "isExposed(each) && !isWithin(real, each)", "!each", "run/results: changes no image"],
  ],
  "untrusted": [
    [SCRIPT, "jbox-run --untrusted --time=", "jbox-run --time=", "docs/run-untrusted: no network but a loopback"],
    [SCRIPT, "ulimit -v $((", ": $((", "docs/run-untrusted: memory is limited"],
  ],
};
