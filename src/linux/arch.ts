/** All that differs from one processor architecture to the next. */
export const ARCH = {
  name: "x86-64",
  elfMachine: 62,
  flags: { O_DIRECTORY: 0o200000, O_NOFOLLOW: 0o400000 },
  /** These go through syscall(2), which every glibc has and is bound once. Any other call is bound by its name. */
  // biome-ignore format: a table
  syscalls: {
    read: 0, write: 1, close: 3, poll: 7, rt_sigaction: 13, rt_sigprocmask: 14, pread64: 17, access: 21,
    dup2: 33, getpid: 39, execve: 59, wait4: 61, kill: 62, uname: 63, fcntl: 72, ftruncate: 77,
    getcwd: 79, chdir: 80, mkdir: 83, creat: 85, symlink: 88, readlink: 89, chmod: 90, chown: 92, umask: 95,
    geteuid: 107, getegid: 108, setsid: 112, capset: 126, rt_sigtimedwait: 128, statfs: 137, pivot_root: 155,
    prctl: 157, mount: 165, umount2: 166, getdents64: 217, set_tid_address: 218, exit_group: 231, openat: 257,
    mkdirat: 258, unlinkat: 263, unshare: 272, signalfd4: 289, pipe2: 293, statx: 332, close_range: 436,
    mount_setattr: 442,
  } as Record<string, number>,
} as const;
