// The numbers and offsets that jbox has typed in, against each architecture's C headers.
import { expect } from "bun:test";
import { ERRNOS } from "../../src/errno";
import { ARM64, NUMBERS, numberOf, X86_64 } from "../../src/linux/arch";
import { CONSTANTS } from "../../src/linux/constants";
import { SHAPES } from "../../src/linux/structures";
import { testWith } from "../support/needs";
import { COMPILERS } from "../support/probes";

// biome-ignore format: a list
const HEADERS = [
  "errno.h", "fcntl.h", "dirent.h", "net/if.h", "net/route.h", "netdb.h", "netinet/in.h", "netinet/tcp.h", "linux/ipv6.h", "poll.h", "sched.h", "signal.h", "spawn.h", "stddef.h", "time.h", "sys/resource.h", "unistd.h", "sys/file.h", "sys/ioctl.h", "sys/mman.h", "sys/mount.h", "sys/prctl.h",
  "sys/signalfd.h", "sys/socket.h", "sys/stat.h", "sys/statfs.h", "sys/utsname.h", "sys/wait.h", "linux/capability.h",
  "linux/filter.h", "linux/kcmp.h", "linux/seccomp.h", "asm/unistd.h",
];
const holds = (claim) => `_Static_assert(${claim}, "${claim}");`;

/** Declares a test that the lines compile, with the convention's compiler. */
function compiles(title, name, lines) {
  const compiler = COMPILERS[name === "x32" ? "x86-64" : name];
  testWith(compiler)(`${name}: ${title}`, () => {
    const command = [
      compiler,
      ...(name === "x32" ? ["-D__ILP32__"] : []),
      "-D_GNU_SOURCE",
      "-fsyntax-only",
      "-xc",
      "-",
    ];
    const { exitCode, stderr } = Bun.spawnSync(command, { stdin: Buffer.from(lines.join("\n")) });
    expect({ exitCode, stderr: stderr.toString() }).toEqual({ exitCode: 0, stderr: "" });
  });
}

for (const { name, syscalls, flags, conventions } of [X86_64, ARM64]) {
  const { SIG_DFL: _, ...constants } = { ...CONSTANTS, ...ERRNOS, ...flags };
  // The headers have no kernel_sigaction; jbox doubles one structure, and adds a field to another.
  const { kernel_sigaction: __, ...shapes } = SHAPES;
  compiles("jbox's own calls, constants and structures", name, [
    ...HEADERS.map((header) => `#include <${header}>`),
    ...Object.entries(syscalls).map(([call, number]) => holds(`__NR_${call} == ${number}`)),
    ...Object.entries(constants).map(([constant, value]) => holds(`${constant} == ${value}`)),
    ...Object.entries(shapes).flatMap(([shape, { size, fields }]) => [
      holds(`sizeof(struct ${shape}) ${/cap_data|cmsghdr/.test(shape) ? "<" : "=="} ${size}`),
      ...Object.entries(fields)
        .filter(([field]) => shape !== "cmsghdr" || field !== "fd")
        .map(([field, [at, bytes]]) =>
          holds(`offsetof(struct ${shape}, ${field}) == ${at} && sizeof(((struct ${shape} *)0)->${field}) == ${bytes}`),
        ),
    ]),
  ]);

  for (const convention of conventions) {
    const claim = (call, number = numberOf(call, convention)) =>
      number === undefined ? `#ifdef __NR_${call}\n#error ${call} exists\n#endif` : holds(`__NR_${call} == ${number}`);
    compiles("the program's calls", convention.name, [
      "#include <asm/unistd.h>",
      ...Object.keys(NUMBERS).map((call) => claim(call)),
    ]);
  }
}
