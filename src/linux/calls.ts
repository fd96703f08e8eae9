// Every system call that jbox makes. Each throws a SystemError when it fails.

import { declare } from "./ffi";
import {
  data,
  filterProgram,
  flags,
  int,
  mode,
  nothing,
  out,
  pollFds,
  signal,
  signalSet,
  string,
  strings,
  struct,
  variables,
} from "./parameters";
import { SHAPES } from "./structures";

// Descriptors
export const openat = declare("openat", int, string, flags, mode);
export const creat = declare("creat", string, mode);
export const close = declare("close", int);
export const closeRange = declare("close_range", int, int, flags);
export const read = declare("read", int, out("buf"), int);
export const pread = declare("pread64", int, out("buf"), int, int);
export const write = declare("write", int, data, int);
export const writeMemory = declare("write", int, out("buf"), int);
export const lseek = declare("lseek", int, int, int);
export const tee = declare("tee", int, int, int, flags);
export const splice = declare("splice", int, nothing, int, nothing, int, flags);
export const ftruncate = declare("ftruncate", int, int);
export const fallocate = declare("fallocate", int, flags, int, int);
export const memfdCreate = declare("memfd_create", string, flags);
export const getdents = declare("getdents64", int, out("dirp"), int);
export const pipe2 = declare("pipe2", out("pipefd"), flags);
export const dup2 = declare("dup2", int, int);
export const fcntl = declare("fcntl", int, int, int);
export const fcntlMemory = declare("fcntl", int, int, out("arg"));
export const flock = declare("flock", int, flags);
export const poll = declare("poll", pollFds, int, int);
export const ioctl = declare("ioctl", int, int, out("argp"));

// Sockets
export const socket = declare("socket", int, flags, int);
export const bind = declare("bind", int, out("&addr"), int);
export const listen = declare("listen", int, int);
export const accept = declare("accept4", int, nothing, nothing, flags);
export const connect = declare("connect", int, out("&addr"), int);
export const setsockopt = declare("setsockopt", int, int, int, out("&optval"), int);
export const send = declare("sendto", int, out("buf"), int, flags, nothing, int);
export const recv = declare("recvfrom", int, out("buf"), int, flags, nothing, nothing);
export const shutdown = declare("shutdown", int, int);
export const socketpair = declare("socketpair", int, flags, int, out("sv"));
export const sendmsg = declare("sendmsg", int, out("&msg"), flags);
export const recvmsg = declare("recvmsg", int, out("&msg"), flags);

// Paths
export const statx = declare("statx", int, string, flags, flags, out("&statxbuf"));
export const statfs = declare("statfs", string, out("&buf"));
export const getxattr = declare("getxattr", string, string, out("value"), int);
export const removexattr = declare("removexattr", string, string);
export const access = declare("access", string, flags);
export const readlink = declare("readlink", string, out("buf"), int);
export const getcwd = declare("getcwd", out("buf"), int);
export const chdir = declare("chdir", string);
export const mkdir = declare("mkdir", string, mode);
export const mkdirat = declare("mkdirat", int, string, mode);
export const symlink = declare("symlink", string, string);
export const linkat = declare("linkat", int, string, int, string, flags);
export const renameat = declare("renameat", int, string, int, string);
export const unlinkat = declare("unlinkat", int, string, flags);
export const chmod = declare("chmod", string, mode);
export const utimensat = declare("utimensat", int, string, out("times"), flags);
export const chown = declare("chown", string, int, int);
export const umask = declare("umask", mode);

// Mounts
export const mount = declare("mount", string, string, string, flags, string);
export const mountSetattr = declare("mount_setattr", int, string, flags, struct(SHAPES.mount_attr), int);
export const umount2 = declare("umount2", string, flags);
export const pivotRoot = declare("pivot_root", string, string);

// Processes
export const posixSpawn = declare("posix_spawn", out("&pid"), string, nothing, out("&attr"), strings, variables);
export const unshare = declare("unshare", flags);
export const setTidAddress = declare("set_tid_address", nothing);
export const vfork = declare("vfork");
export const clone = declare("clone", flags, nothing, nothing, nothing, nothing);
export const execve = declare("execve", string, strings, variables);
export const wait4 = declare("wait4", int, out("&wstatus"), flags, nothing);
const exitGroup = declare("exit_group", int);
export const getpid = declare("getpid");
export const setsid = declare("setsid");
export const prctl = declare("prctl", int, int, int, int, int);
export const madvise = declare("madvise", int, int, int);
export const clockGettime = declare("clock_gettime", int, out("&tp"));
export const timerCreate = declare("timer_create", int, struct(SHAPES.sigevent), out("&timerid"));
export const timerSettime = declare("timer_settime", int, flags, struct(SHAPES.itimerspec), nothing);
export const prlimit = declare("prlimit64", int, int, out("&new_limit"), out("&old_limit"));
export const getrusage = declare("getrusage", int, out("&usage"));
export const kcmp = declare("kcmp", int, int, int, int, int);
export const schedGetaffinity = declare("sched_getaffinity", int, int, out("mask"));
export const getpagesize = declare("getpagesize");
export const uname = declare("uname", out("&buf"));

// Credentials
export const capset = declare("capset", struct(SHAPES.__user_cap_header_struct), struct(SHAPES.__user_cap_data_struct));
export const seccomp = declare("seccomp", int, flags, filterProgram);
export const prctlSetSeccomp = declare("prctl", int, int, filterProgram);
export const setresuid = declare("setresuid", int, int, int);
export const setresgid = declare("setresgid", int, int, int);
export const geteuid = declare("geteuid");
export const getegid = declare("getegid");

// Signals
export const sigaction = declare("rt_sigaction", signal, struct(SHAPES.kernel_sigaction), nothing, int);
export const sigprocmask = declare("rt_sigprocmask", int, signalSet, nothing, int);
export const signalfd = declare("signalfd4", int, signalSet, int, flags);
export const kill = declare("kill", int, signal);

/** Exits at once, because the runtime's own shutdown is slow. */
export function exit(status: number): never {
  for (;;) exitGroup(status);
}
