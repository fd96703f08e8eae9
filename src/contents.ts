// What every sandbox has.
export const DEVICES = ["null", "zero", "full", "random", "urandom", "tty"];
export const DEVICE_SYMLINKS = {
  fd: "/proc/self/fd",
  stdin: "/proc/self/fd/0",
  stdout: "/proc/self/fd/1",
  stderr: "/proc/self/fd/2",
};
export const LOGS = ["stdout.log", "stderr.log"] as const;
export const PASSWD = "root:x:0:0:root:/root:/bin/sh\nnobody:x:65534:65534:nobody:/:/bin/false\n";
export const GROUP = "root:x:0:\nnogroup:x:65534:\n";
/** Where a command is looked for, unless the program is given a PATH. */
export const DEFAULT_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";
