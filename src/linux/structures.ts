// The kernel's structures by their fields' names. All are laid out alike on x86-64 and arm64.
import type { Bytes } from "../bytes";

export interface Shape<Field extends string> {
  readonly size: number;
  readonly fields: Readonly<Record<Field, readonly [offset: number, size: number]>>;
}

// biome-ignore format: a table, with the fields that jbox uses
export const SHAPES = {
  statx: { size: 256, fields: {
    stx_mask: [0, 4], stx_uid: [20, 4], stx_gid: [24, 4], stx_mode: [28, 2], stx_ino: [32, 8], stx_size: [40, 8], stx_blocks: [48, 8],
    "stx_ctime.tv_sec": [96, 8], "stx_ctime.tv_nsec": [104, 4], "stx_mtime.tv_sec": [112, 8], "stx_mtime.tv_nsec": [120, 4],
    stx_dev_major: [136, 4], stx_dev_minor: [140, 4], stx_mnt_id: [144, 8],
  } },
  flock: { size: 32, fields: { l_type: [0, 2] } },
  f_owner_ex: { size: 8, fields: {} },
  rusage: { size: 144, fields: {
    "ru_utime.tv_sec": [0, 8], "ru_utime.tv_usec": [8, 8], "ru_stime.tv_sec": [16, 8], "ru_stime.tv_usec": [24, 8], ru_maxrss: [32, 8],
    ru_minflt: [64, 8], ru_majflt: [72, 8],
  } },
  rlimit: { size: 16, fields: { rlim_cur: [0, 8], rlim_max: [8, 8] } },
  itimerspec: { size: 32, fields: { "it_value.tv_sec": [16, 8], "it_value.tv_nsec": [24, 8] } },
  statfs: { size: 120, fields: {
    f_type: [0, 8], f_bsize: [8, 8], f_blocks: [16, 8], f_bavail: [32, 8], f_files: [40, 8], f_ffree: [48, 8], f_flags: [80, 8],
  } },
  dirent64: { size: 280, fields: { d_reclen: [16, 2], d_name: [19, 256] } },
  utsname: { size: 390, fields: { nodename: [65, 65], release: [130, 65] } },
  pollfd: { size: 8, fields: { fd: [0, 4], events: [4, 2], revents: [6, 2] } },
  signalfd_siginfo: { size: 128, fields: { ssi_signo: [0, 4], ssi_code: [8, 4] } },
  sigevent: { size: 64, fields: { sigev_signo: [8, 4] } },
  kernel_sigaction: { size: 32, fields: { sa_handler: [0, 8] } },
  mount_attr: { size: 32, fields: { attr_set: [0, 8] } },
  __user_cap_header_struct: { size: 8, fields: { version: [0, 4], pid: [4, 4] } },
  // Two of them, for 64 capabilities; jbox keeps none of the second's.
  __user_cap_data_struct: { size: 24, fields: { effective: [0, 4], permitted: [4, 4], inheritable: [8, 4] } },
  ifconf: { size: 16, fields: { ifc_len: [0, 4], ifc_buf: [8, 8] } },
  ifreq: { size: 40, fields: { ifr_name: [0, 16], ifr_addr: [16, 16], ifr_flags: [16, 2] } },
  in6_ifreq: { size: 24, fields: { ifr6_addr: [0, 16], ifr6_prefixlen: [16, 4], ifr6_ifindex: [20, 4] } },
  rtentry: { size: 120, fields: { rt_dst: [8, 16], rt_genmask: [40, 16], rt_flags: [56, 2], rt_dev: [88, 8] } },
  // The port and the address are in network byte order.
  sockaddr_in: { size: 16, fields: { sin_family: [0, 2], sin_port: [2, 2], sin_addr: [4, 4] } },
  sockaddr_in6: { size: 28, fields: { sin6_family: [0, 2], sin6_port: [2, 2], sin6_addr: [8, 16] } },
  addrinfo: { size: 48, fields: { ai_flags: [0, 4], ai_socktype: [8, 4], ai_addrlen: [16, 4], ai_addr: [24, 8], ai_next: [40, 8] } },
  iovec: { size: 16, fields: { iov_base: [0, 8], iov_len: [8, 8] } },
  msghdr: { size: 56, fields: { msg_iov: [16, 8], msg_iovlen: [24, 8], msg_control: [32, 8], msg_controllen: [40, 8] } },
  // With one descriptor as its data.
  cmsghdr: { size: 24, fields: { cmsg_len: [0, 8], cmsg_level: [8, 4], cmsg_type: [12, 4], fd: [16, 4] } },
  sock_filter: { size: 8, fields: { code: [0, 2], jt: [2, 1], jf: [3, 1], k: [4, 4] } },
  sock_fprog: { size: 16, fields: { len: [0, 2], filter: [8, 8] } },
  seccomp_data: { size: 64, fields: { nr: [0, 4], arch: [4, 4], args: [16, 48] } },
  seccomp_notif: { size: 80, fields: { id: [0, 8], pid: [8, 4], data: [16, 64] } },
  seccomp_notif_resp: { size: 24, fields: { id: [0, 8], flags: [20, 4] } },
} as const satisfies Record<string, Shape<string>>;

/** One structure in memory: new and zeroed, or at `start` in memory that is given. */
export class Struct<Field extends string> {
  constructor(
    private readonly shape: Shape<Field>,
    readonly memory: Buffer = Buffer.alloc(shape.size),
    private readonly start = 0,
  ) {}

  /** From the start of the memory. */
  offsetOf(field: Field): number {
    return this.start + this.shape.fields[field][0];
  }

  /** Unsigned, and exact up to 2 ** 53. */
  get(field: Field): number {
    const at = this.offsetOf(field);
    const size = this.shape.fields[field][1];
    if (size < 8) return this.memory.readUIntLE(at, size);
    return this.memory.readUInt32LE(at) + this.memory.readUInt32LE(at + 4) * 2 ** 32;
  }

  /** All of a 64-bit field. */
  wide(field: Field): bigint {
    return this.memory.readBigUInt64LE(this.offsetOf(field));
  }

  text(field: Field): Bytes {
    const at = this.offsetOf(field);
    return this.memory.toString("latin1", at, this.memory.indexOf(0, at));
  }

  set(field: Field, value: number | bigint): this {
    const at = this.offsetOf(field);
    const size = this.shape.fields[field][1];
    if (size < 8) this.memory.writeUIntLE(Number(value) >>> 0, at, size);
    else this.memory.writeBigUInt64LE(BigInt(value), at);
    return this;
  }
}
