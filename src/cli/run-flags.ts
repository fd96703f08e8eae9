import { FLAGS, type Flag } from "./flags";

const VOLUME = { type: "string", valueHint: "SRC[:DST]", repeatable: true } as const;
const DIRECTORY = { type: "string", valueHint: "DIR", isValid: Boolean } as const;
const SECONDS = { type: "string", valueHint: "SECONDS" } as const;
const SIZE = { type: "string", valueHint: "SIZE" } as const;

/** jbox-run's flags. The scanner, the usage text, the man page and the completion all read this table. */
export const RUN_FLAGS = {
  "ro-volume": { ...VOLUME, description: "Mount SRC read-only, at DST or at its host path" },
  "rw-volume": { ...VOLUME, description: "Mount SRC read-write, at DST or at its host path" },
  "ro-bind": { ...VOLUME, description: "The same as --ro-volume, for any file or directory that you can reach" },
  "rw-bind": { ...VOLUME, description: "The same as --rw-volume, for any file or directory that you can reach" },
  "overlay-volume": {
    ...VOLUME,
    description: "Mount SRC so that the program can change it, and the host's copy stays as it is",
  },
  "keep-id": { type: "boolean", description: "Run as yourself, with your home path and no capabilities" },
  workdir: { ...DIRECTORY, description: "Start the program in this directory of the sandbox" },
  "env-var": {
    ...FLAGS["env-var"],
    valueHint: "NAME[=VALUE]",
    description: "Set an environment variable, or pass yours on",
  },
  "sandbox-dir": { ...DIRECTORY, description: "Keep the run's changes in this new or empty directory" },
  untrusted: { type: "boolean", description: "No network, protected streams, and a default for each limit" },
  "no-network": { type: "boolean", description: "Allow no network but a loopback of the sandbox's own" },
  "allow-host": {
    type: "string",
    valueHint: "NAME[:PORT]",
    repeatable: true,
    description: "As --no-network, but allow TCP connections to this host, on port 443 or on PORT",
  },
  time: { ...SECONDS, description: "Limit the wall-clock time" },
  "cpu-time": { ...SECONDS, description: "Limit the CPU time of all processes together" },
  memory: { ...SIZE, description: "Limit the resident memory of all processes together" },
  disk: { ...SIZE, description: "Limit the files that are written outside the volumes" },
  output: { ...SIZE, description: "Limit the bytes of all output streams together" },
  processes: { type: "string", valueHint: "COUNT", description: "Limit the number of processes and threads" },
  out: { ...DIRECTORY, description: "Afterwards, copy /out to this new or empty directory" },
  report: {
    type: "string",
    valueHint: "FILE",
    isValid: Boolean,
    description: "Write how the run has ended to FILE, as JSON",
  },
  missing: { type: "boolean", description: "Afterwards, list what the program looked for and the image lacks" },
  "shm-size": FLAGS["shm-size"],
  debug: { type: "boolean", description: "Print each system call on standard error" },
} as const satisfies Record<string, Flag>;
