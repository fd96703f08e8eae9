// Everything that differs between architectures.

interface Architecture {
  readonly name: string;
  readonly elfMachine: number;
  readonly flags: { readonly O_DIRECTORY: number; readonly O_NOFOLLOW: number };
  /** These go through syscall(2), which every glibc has. Any other call is libc's function of that name. */
  readonly syscalls: Readonly<Record<string, number>>;
  readonly conventions: readonly Convention[];
}

// biome-ignore format: a table
export const X86_64 = {
  name: "x86-64",
  elfMachine: 62,
  flags: { O_DIRECTORY: 0o200000, O_NOFOLLOW: 0o400000 },
  syscalls: {
    read: 0, write: 1, close: 3, poll: 7, rt_sigaction: 13, rt_sigprocmask: 14, ioctl: 16, pread64: 17, access: 21,
    madvise: 28, dup2: 33, getpid: 39, sendmsg: 46, recvmsg: 47, socketpair: 53, clone: 56, execve: 59, wait4: 61, kill: 62,
    uname: 63, fcntl: 72, flock: 73, ftruncate: 77, getcwd: 79, chdir: 80, mkdir: 83, creat: 85, symlink: 88, readlink: 89,
    chmod: 90, chown: 92, umask: 95, geteuid: 107, getegid: 108, setsid: 112, setresuid: 117, setresgid: 119, capset: 126, statfs: 137,
    pivot_root: 155, prctl: 157, mount: 165, umount2: 166, getxattr: 191, removexattr: 197, getdents64: 217,
    set_tid_address: 218, timer_create: 222, timer_settime: 223, clock_gettime: 228, exit_group: 231, openat: 257, mkdirat: 258, unlinkat: 263, renameat: 264, linkat: 265, unshare: 272, splice: 275, tee: 276, utimensat: 280, signalfd4: 289,
    pipe2: 293, prlimit64: 302, seccomp: 317, memfd_create: 319, fallocate: 285, statx: 332, close_range: 436, mount_setattr: 442,
    socket: 41, connect: 42, sendto: 44, recvfrom: 45, shutdown: 48, bind: 49, listen: 50, setsockopt: 54, accept4: 288,
    getrusage: 98, sched_getaffinity: 204, kcmp: 312,
  },
  conventions: [
    { name: "x86-64", audit: 0xc000003e, column: 0 },
    { name: "x32", audit: 0xc000003e, column: 1, base: 0x40000000 },
    { name: "i386", audit: 0x40000003, column: 2 },
  ],
} satisfies Architecture;

// biome-ignore format: a table
export const ARM64 = {
  name: "arm64",
  elfMachine: 183,
  flags: { O_DIRECTORY: 0o40000, O_NOFOLLOW: 0o100000 },
  syscalls: {
    getxattr: 8, removexattr: 14, getcwd: 17, fcntl: 25, ioctl: 29, flock: 32, mkdirat: 34, unlinkat: 35, linkat: 37, renameat: 38, umount2: 39, mount: 40,
    pivot_root: 41, statfs: 43, ftruncate: 46, chdir: 49, openat: 56, close: 57, pipe2: 59, getdents64: 61, read: 63,
    write: 64, pread64: 67, signalfd4: 74, splice: 76, tee: 77, utimensat: 88, capset: 91, exit_group: 94, set_tid_address: 96, unshare: 97, timer_create: 107, timer_settime: 110, clock_gettime: 113, kill: 129,
    rt_sigaction: 134, rt_sigprocmask: 135, setresuid: 147, setresgid: 149, setsid: 157, uname: 160, umask: 166, prctl: 167, getpid: 172, geteuid: 175,
    getegid: 177, socketpair: 199, sendmsg: 211, recvmsg: 212, clone: 220, execve: 221, madvise: 233, wait4: 260, prlimit64: 261, seccomp: 277, memfd_create: 279, fallocate: 47,
    statx: 291, close_range: 436, mount_setattr: 442,
    socket: 198, bind: 200, listen: 201, connect: 203, sendto: 206, recvfrom: 207, setsockopt: 208, shutdown: 210, accept4: 242,
    sched_getaffinity: 123, getrusage: 165, kcmp: 272,
  },
  conventions: [
    { name: "arm64", audit: 0xc00000b7, column: 3 },
    { name: "arm", audit: 0x40000028, column: 4 },
  ],
} satisfies Architecture;

export const ARCH: Architecture = process.arch === "arm64" ? ARM64 : X86_64;

/** A system call ABI. Each has its own system call numbers. */
export interface Convention {
  readonly name: string;
  /** AUDIT_ARCH_*, by which a filter tells them apart. */
  readonly audit: number;
  /** Its column in NUMBERS, and what is added to each number there. */
  readonly column: number;
  readonly base?: number;
}

const _ = undefined;

/** The system calls that the seccomp filter matches, in the columns x86-64, x32, i386, arm64 and 32-bit ARM. */
// biome-ignore format: a table
export const NUMBERS = {
  kill:                   [ 62,  62,  37, 129,  37],
  tkill:                  [200, 200, 238, 130, 238],
  tgkill:                 [234, 234, 270, 131, 268],
  rt_sigqueueinfo:        [129, 524, 178, 138, 178],
  rt_tgsigqueueinfo:      [297, 536, 335, 240, 363],
  rt_sigtimedwait:        [128, 523, 177, 137, 177],
  rt_sigtimedwait_time64: [  _,   _, 421,   _, 421],
  add_key:                [248, 248, 286, 217, 309],
  request_key:            [249, 249, 287, 218, 310],
  keyctl:                 [250, 250, 288, 219, 311],
  bpf:                    [321, 321, 357, 280, 386],
  userfaultfd:            [323, 323, 374, 282, 388],
  vmsplice:               [278, 532, 316,  75, 343],
  fanotify_init:          [300, 300, 338, 262, 367],
  open_by_handle_at:      [304, 304, 342, 265, 371],
  init_module:            [175, 175, 128, 105, 128],
  finit_module:           [313, 313, 350, 273, 379],
  delete_module:          [176, 176, 129, 106, 129],
  kexec_load:             [246, 528, 283, 104, 347],
  kexec_file_load:        [320, 320,   _, 294, 401],
  iopl:                   [172, 172, 110,   _,   _],
  ioperm:                 [173, 173, 101,   _,   _],
  swapon:                 [167, 167,  87, 224,  87],
  swapoff:                [168, 168, 115, 225, 115],
  acct:                   [163, 163,  51,  89,  51],
  quotactl:               [179, 179, 131,  60, 131],
  quotactl_fd:            [443, 443, 443, 443, 443],
  vhangup:                [153, 153, 111,  58, 111],
  settimeofday:           [164, 164,  79, 170,  79],
  stime:                  [  _,   _,  25,   _,   _],
  clock_settime:          [227, 227, 264, 112, 262],
  clock_settime64:        [  _,   _, 404,   _, 404],
  bdflush:                [  _,   _, 134,   _, 134],
  lookup_dcookie:         [212, 212, 253,  18, 249],
  sysfs:                  [139, 139, 135,   _, 135],
  uselib:                 [134,   _,  86,   _,  86],
  ustat:                  [136, 136,  62,   _,  62],
} as const satisfies Record<string, readonly (number | undefined)[]>;

export type ProgramCall = keyof typeof NUMBERS;

/** Undefined where the convention has no such call. */
export function numberOf(call: ProgramCall, { column, base = 0 }: Convention): number | undefined {
  const number = NUMBERS[call][column];
  return number === undefined ? undefined : base + number;
}
