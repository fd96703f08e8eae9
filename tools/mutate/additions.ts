// The mutations for each addition in docs/security.md.
import type { Mutations } from "./mutation";

const READ_ONLY = "src/sandbox/read-only.ts";
const VIEWS = "src/sandbox/kernel-views.ts";
const OVERLAY = "src/sandbox/overlay.ts";
const PRIVILEGES = "src/sandbox/privileges.ts";
const STREAMS = "src/sandbox/streams.ts";
const INIT = "src/sandbox/sandbox.ts";
const OVERLAP = "src/plan/overlap.ts";
const PLAN = "src/plan/plan.ts";
const LEFTOVERS = "src/linux/leftovers.ts";
const DESCRIPTORS = "src/linux/descriptors.ts";
const RUN_INIT = "src/sandbox/init.ts";
const ALIASES = "src/plan/aliases.ts";
const TRIALS = "src/linux/optional-calls.ts";

// biome-ignore format: a table
export const ADDITIONS: Mutations = {
  "recursive-read-only": [
    [READ_ONLY, '["AT_RECURSIVE"]', "[]", "e2e/volumes: mounts below a read-only volume"],
    [READ_ONLY, "remountEachBelow(mountIdOf(path));", "return;", "e2e/volumes: mounts below a read-only volume"],
    [READ_ONLY, "remountIfReachable(mount) || isCovered(mount)", "remountIfReachable(mount) || top", "e2e/volumes: out of reach"],
    ["src/linux/files.ts", 'isFilled("STATX_MNT_ID") ?', "mask ?", "e2e/rhel8: the mounts below a read-only volume"],
  ],
  "locked-flags": [[READ_ONLY, ", ...restrictions]", "]", "e2e/volumes: nosuid"]],
  "own-proc": [
    [VIEWS, "= mountOwnProc(path)", "= Boolean(path)", "e2e/isolation: /proc shows only the sandbox"],
    [VIEWS, 'options.includes("subset=pid") === true', "options !== undefined", "e2e/isolation: only where the host has that subset"],
    [VIEWS, '"MS_NOSUID", ', "", "e2e/isolation: is nosuid, nodev and noexec"],
    [VIEWS, '"MS_NODEV", ', "", "e2e/isolation: is nosuid, nodev and noexec"],
    [VIEWS, '"MS_NOEXEC", ', "", "e2e/isolation: is nosuid, nodev and noexec"],
    [VIEWS, "makeReadOnly(path);\n        warn", "warn", "e2e/isolation: where parts of /proc are masked"],
  ],
  "host-controls": [
    [VIEWS, "null);\n      makeReadOnly(path);", "null);", "e2e/isolation: every mount of /sys is read-only"],
    [VIEWS, "of HOST_CONTROLS)", "of [])", "e2e/isolation: the host's controls"],
  ],
  "cgroup-namespaces": [[VIEWS, 'writeFile(path, "0")', 'writeFile(path, "9")', "e2e/isolation: cgroups cannot be mounted afresh"]],
  "proc-keys": [[VIEWS, "      hideKeys(path);", "", "e2e/filter: neither find nor list"]],
  "devpts": [["src/sandbox/devices.ts", "if (hasTerminals)", "if (!hasTerminals)", "e2e/additions: can open a terminal"]],
  "userxattr": [["src/plan/overlay-options.ts", "},userxattr`", "}`", "e2e/isolation: the image never changes"]],
  "volatile": [
    [OVERLAY, "options + VOLATILE", "options", "e2e/debug: the whole recipe"],
    [OVERLAY, '"EIO")', '"EBADF")', "e2e/file-systems: after a write-back error"],
  ],
  "work-mode": [[OVERLAY, ", 0o700));", ", 0));", "e2e/checks: a plain rm -rf"]],
  "acls": [
    ["src/linux/changes.ts", '["default", "access"]', '["access"]', "e2e/shared-hosts: a default ACL"],
    ["src/linux/changes.ts", '["default", "access"]', '["default"]', "e2e/shared-hosts: a default ACL"],
  ],

  "no-links": [
    ["src/path.ts", 'if (target.startsWith("/")) trail = [];', "", "e2e/links: /dev/shm leads nowhere"],
    ["src/linux/files.ts", '...DIRECTORY_HANDLE, "O_NOFOLLOW"', "...DIRECTORY_HANDLE", "e2e/links: the launcher may not see"],
  ],
  "swapped-directories": [
    ["src/sandbox/root.ts", "names.length > 0 && !this.volumes.has(here)", "names.length > 0", "e2e/links: swapped for a symlink"],
    ["src/sandbox/volumes.ts", ".identity === volume.identity", ".identity !== ''", "e2e/links: a source swapped"],
    ["src/sandbox/root.ts", '"O_CREAT", "O_EXCL"], 0o640));\n      const existing = mode === undefined ? find() : attempt(find, "ENOENT");', '"O_CREAT"], 0o640));\n      const existing = mode === undefined ? find() : undefined;', "run/binds: swapped for a symlink"],
  ],
  "device-names": [
    ["src/sandbox/devices.ts", 'attempt(() => sys.unlinkat("AT_FDCWD", path, []), "ENOENT");', "", "e2e/links: in place of a device"],
  ],
  "overlap": [
    [OVERLAP, "if (overlapsImage(sandbox))", "if (!sandbox.path)", "e2e/checks: may overlap the image"],
    [OVERLAP, "request.readOnly || !overlapsImage(directory)", "directory.path", "e2e/checks: may overlap the image"],
    [ALIASES, "if (holds(mount))", "if (!mount.id)", "e2e/checks: may overlap the image"],
    [ALIASES, 'visitMount(mount, "/", open);', "void 0;", "e2e/checks: may overlap the image"],
    [ALIASES, "return existing([source]);", "return [];", "e2e/shared-hosts: through bindfs"],
    [ALIASES, "({ point }) => isWithin(origin, point)", "() => false", "e2e/shared-hosts: bindfs over a bind mount"],
    [ALIASES, 'type !== "overlay"', "type", "e2e/shared-hosts: whose upper layer is the image"],
    [OVERLAP, "(upper|lower|data)", "(upper)", "e2e/shared-hosts: a lower layer of the image"],
    [ALIASES, "below(bases).filter(isConfirmed)", "[]", "e2e/shared-hosts: a file of its own"],
    [ALIASES, "below(bases.filter(isMarked))", "[]", "e2e/shared-hosts: the work directory"],
    [ALIASES, "/^nfs4?$/", "/^$/", "plan/overlap: NFS"],
    [ALIASES, "/^(cifs|smb3)$/", "/^$/", "plan/overlap: CIFS"],
  ],
  "volume-order": [
    [PLAN, "add(location.within);", "void 0;", "e2e/volumes: volumes inside one another"],
    [PLAN, "  refuseCollisions(ordered, ownPaths);", "", "e2e/volumes: another mount would hide"],
  ],
  "mount-points": [
    ["src/sandbox/volumes.ts", "if (point.isFromImage) ", "", "e2e/volumes: gets its mode in the overlay"],
    [PLAN, "within?.readOnly && !within.isOverlay && !status", "within?.readOnly && !path", "e2e/volumes: a read-only volume lacks"],
  ],
  "opening-logs": [
    [STREAMS, '"O_NOFOLLOW", ', "", "e2e/isolation: under a log's name"],
    [STREAMS, '"O_NONBLOCK", ', "", "e2e/isolation: a FIFO under a log's name"],
    [STREAMS, ' || stat(fd).type !== "file"', "", "e2e/isolation: a FIFO that has a reader"],
  ],
  "reading-logs": [
    [LEFTOVERS, '"O_NOFOLLOW", ', "", "e2e/excerpt: a link in the log's place"],
    [LEFTOVERS, "openSubdirectory(above, each)", 'sys.openat(above, each, ["O_PATH"], 0)', "e2e/excerpt: a link in the directory's place"],
    [LEFTOVERS, '"O_NONBLOCK", ', "", "e2e/excerpt: a FIFO"],
    ["src/explain/excerpt.ts", "printable(line", "String(line", "e2e/excerpt: the excerpt is escaped"],
    ["src/bytes.ts", '"$1\\\\072"', '"$&"', "e2e/excerpt: the excerpt is escaped"],
    ["src/bytes.ts", `"$1'':"`, '"$&"', "e2e/crash-reports: does not pass for a message"],
    ["src/explain/excerpt.ts", "= 400;", "= 4e6;", "e2e/excerpt: a huge log"],
  ],
  "nul": [["src/linux/parameters.ts", 'value.includes("\\0")', "value.length < 0", "e2e/crash-reports: a NUL in the crash notice"]],
  "keeping-logs": [
    ["src/sandbox/exec.ts", "restoreLogs?.();", "", "e2e/program: a jar leaves the last run's logs"],
    ["src/sandbox/exec.ts", "files.every((file) => isRunnable(file.path))", "isRunnable(path)", "e2e/program: leaves the logs untouched"],
    [STREAMS, "copy !== undefined || isSureToStart", "index >= 0", "e2e/program: too large to keep a copy of"],
  ],
  "dev-links": [["src/sandbox/devices.ts", "link(dev, name, target);", "void 0;", "e2e/program: /dev/stderr work"]],
  "added-files": [
    [INIT, "addMissingFiles(root, plan.addedFiles);", "", "e2e/additions: are provided in the overlay"],
    ["src/plan/added-files.ts", " || layout.mountOver(location)", "", "e2e/additions: nothing is written into a volume"],
    ["src/plan/etc-hosts.ts", 'findAddress() ?? "127.0.0.1"', '"127.0.0.1"', "e2e/own-address: the default route's interface"],
  ],

  "capabilities": [
    [PRIVILEGES, "sys.capset({ version: CAPABILITY_VERSION_3, pid: 0 }, sets);", "", "e2e/isolation: init has dropped its capabilities"],
    [PRIVILEGES, "capability = 0; ;", "capability = 99; ;", "e2e/isolation: the capabilities are reduced"],
    [PRIVILEGES, 'sys.prctl("PR_SET_NO_NEW_PRIVS", 1, 0, 0, 0);', "", "e2e/isolation: the capabilities are reduced"],
  ],
  "filter": [
    [INIT, "installSeccompFilter(plan, connection);", "", "e2e/filter: each refused call"],
    ["src/plan/filter.ts", "finish(SECCOMP_RET_ERRNO | ERRNOS.ENOSYS)", "finish(SECCOMP_RET_ALLOW)", "plan/filter: any call with any arguments"],
    ["src/plan/policy.ts", '[["vmsplice"], "ENOSYS"', '[["vmsplice"], "EPERM"', "e2e/filter: vmsplice gives ENOSYS"],
    [TRIALS, "if (!statusAtStart().isFiltered)", "if (untried.length)", "e2e/filter: kills for seccomp, calls"],
    [TRIALS, "signal === SIGNALS.SIGSYS || ", "signal !== 0 || ", "e2e/guards: crashes in a trial"],
    [TRIALS, "?? untried.length", "?? 0", "e2e/guards: cannot be forked"],
    [TRIALS, "begun > 0 && ", "", "e2e/guards: killed before its first trial"],
  ],
  "spec-allow": [["src/linux/seccomp.ts", '"SECCOMP_FILTER_FLAG_SPEC_ALLOW", ', "", "e2e/filter: speculation mitigations"]],
  "session": [[PRIVILEGES, "sys.setsid();", "", "e2e/isolation: kill 0 does not reach"]],
  "descriptors": [
    ["src/linux/files.ts", "(fd) => fd > 2", "(fd) => fd > 77", "e2e/rhel8: lacks CLOSE_RANGE_CLOEXEC"],
    [PRIVILEGES, "    closeOthersOnExec();", "", "e2e/isolation: only descriptors 0, 1 and 2"],
    ["src/launcher/intermediate.ts", "  closeOthersOnExec();", "", "e2e/isolation: a directory that the caller has open"],
    [PRIVILEGES, 'processStatus("self").ignored', "[]", "e2e/isolation: no signal is ignored or blocked"],
    [PRIVILEGES, '"SIG_SETMASK"', '"SIG_BLOCK"', "e2e/isolation: no signal is ignored or blocked"],
  ],
  "streams": [
    ["src/run/streams/streams.ts", '.type !== "directory") return;', '.type !== "link") return;', "run/streams: a directory on descriptor"],
    ["src/run/streams/streams.ts", "fds.forEach(refuseDirectory);", "[0, 1, 2].forEach(refuseDirectory);", "run/streams: a named descriptor that is a directory"],
    ["src/run/options/descriptors.ts", "(anon_inode:|", "(", "run/streams: a named descriptor that is a directory"],
    ["src/launcher/intermediate.ts", "[...inherited, ...passed]", "inherited", "run/streams: each descriptor that an argument names"],
    ["src/run/streams/direct.ts", "letGo([to]);", "", "run/streams: the end of the output"],
  ],
  "own-descriptions": [
    ["src/run/streams/direct.ts", "void restoreState()", "undefined", "run/terminal: end with the run"],
    [DESCRIPTORS, "if (!wasLocked && isLocked()) unlock(fd);", "", "run/streams: outlives the run"],
    [DESCRIPTORS, 'bestEffort(() => sys.fcntl(fd, "F_SETSIG", signal));', "", "run/streams: outlives the run"],
    [DESCRIPTORS, "return isSame ? open(", "return isSame ? sys.fcntl(fd, 'F_DUPFD_CLOEXEC', 3) || open(", "run/streams: outlives the run"],
  ],
  "init": [
    [RUN_INIT, 'sys.prctl("PR_SET_DUMPABLE", 0, 0, 0, 0);', "", "run/init: neither trace init"],
    [RUN_INIT, "sys.closeRange(2, 0xffffffff, []);", "", "run/streams: the end of the output"],
    [RUN_INIT, '"POSIX_SPAWN_SETSIGDEF", ', "", "run/init: no signal ignored"],
    [RUN_INIT, '    invoke("kill", kill);', '    invoke("kill", [...kill]);', "run/init: does not grow"],
    [RUN_INIT, "program.reap(CONSTANTS.__WALL);", "0;", "run/fairness: not rounded away"],
  ],
  "terminal": [
    ["src/sandbox/devices.ts", "nameTerminal(dev, terminal);", "void 0;", "run/terminal: ttyname and /dev/tty work"],
    ["src/run/streams/streams.ts", "const terminal = direct", "const terminal = [0, 1, 2]", "run/relay: can change neither"],
  ],
  "clean-up": [
    ["src/linux/changes.ts", "        sys.chmod(pathOfFd(fd), 0o700);\n", "", "run/temporary: without permissions"],
    ["src/run/directories/dumps.ts", '.type !== "file"', '.type === "special"', "run/temporary: symlinks to the host"],
    ["src/run/directories/dumps.ts", " || kept.length === MAX_KEPT_FILES", "", "run/temporary: at most ten"],
    ["src/run/directories/parents.ts", "else if (volume || ", "else if (", "run/temporary: is inside a volume"],
    ["src/run/directories/temporary-volume.ts", "?.readOnly === false", " !== undefined", "run/temporary: below a read-only volume"],
    ["src/run/directories/sandbox.ts", "?.readOnly === true", " === null", "run/temporary: below a read-only volume"],
    ["src/run/directories/temporary.ts", "removeTree(this.safePath,", "removeTree(this.path,", "run/temporary: swaps TMPDIR"],
    ["src/run/directories/temporary.ts", "bestEffort(() => this.lock());", "", "run/temporary: systemd-tmpfiles"],
    ["src/run/results/last-output.ts", "if (this.signals.shutdownSignal) deadline", "if (!this.signals) deadline", "run/temporary: is stalled"],
    ["src/run/exit.ts", "SHUTDOWN_SIGNALS.includes(signal)", "signal === 2", "run/temporary: dies of it too"],
    ["src/run/main.ts", "new Signals(ALSO_HANDLED)", "new Signals(ALSO_HANDLED.slice(0, 1))", "run/temporary: after signal SIGALRM"],
  ],
  "masking": [
    ["src/linux/ffi.ts", "show(values, true)", "show(values)", "run/results: no message shows a variable's value"],
    ["src/launcher/start.ts", "rewriteArguments(request.masked);", "void 0;", "e2e/arguments: masked where ps reads them"]],
  "effective-ids": [["src/main.ts", "  becomeEffectiveUser();", "", "e2e/program: runs as the effective user"]],
  "scavenger": [["tools/build/compile.ts", '  patch(binary, "scavenger option", SCAVENGER);', "", "e2e/signals: no thread of the launcher"]],
  "structure-heap": [["tools/build/compile.ts", '  patch(binary, "structure heap", STRUCTURE_HEAP[process.arch]);', "", "e2e/additions: reserves little"], [TRIALS, "  keepMemoryInForks();", "", "e2e/guards: with an unlimited stack"]],
  "parent-death": [
    [INIT, "dieWithLauncher(connection.replies);", "", "e2e/lifetime: killed at any moment"],
    ["src/sandbox/namespaces.ts", "  dieWithLauncher(replies);", "", "e2e/lifetime: jbox leaves no"],
    [PRIVILEGES, "sys.exit(1);", "void 0;", "e2e/lifetime: jbox leaves nothing"],
  ],
  "loader": [
    ["src/launcher/intermediate.ts", "sys.posixSpawn(pid, loader,", "sys.posixSpawn(pid, pathOfFd(binary),", "e2e/isolation: even before the execve"],
    ["src/sandbox/exec.ts", "=== host.mountId", "=== -1", "e2e/isolation: can be /proc/self/exe"],
    ["src/sandbox/exec.ts", "file.path, ownPaths.proc)", "file.path)", "e2e/rhel8: leads to its self/exe"],
  ],
  "no-configuration": [
    ["tools/build/compile.ts", '["BUN_OPTIONS", ', "[", "e2e/runtime: with BUN_OPTIONS"],
    ["tools/build/compile.ts", ', "BUN_BE_BUN"]', "]", "e2e/runtime: with BUN_BE_BUN"],
  ],
};
