import type { ArgDef } from "citty";

export const MAX_VOLUMES = 1024;

const DIRECTORY = { type: "string", valueHint: "DIR", required: true, isValid: Boolean } as const;
const VOLUME = { type: "string", valueHint: "SRC:DST", repeatable: true } as const;

/** jbox's flags. The scanner, the usage text, the man page and the completion all read this table. */
export const FLAGS = {
  "image-basedir": { ...DIRECTORY, description: "Extracted root file system, never changed" },
  "sandbox-dir": { ...DIRECTORY, description: "New or empty directory for this run's changes" },
  "ro-volume": { ...VOLUME, description: "Mount host directory SRC at DST, read-only" },
  "rw-volume": { ...VOLUME, description: "Mount host directory SRC at DST, read-write" },
  "env-var": {
    type: "string",
    valueHint: "NAME=VALUE",
    repeatable: true,
    description: "Set an environment variable; none is inherited",
  },
  "shm-size": {
    type: "string",
    valueHint: "SIZE",
    default: "64m",
    description: "Size of /dev/shm: bytes, or with k, m or g",
  },
  debug: { type: "boolean", description: "Print each system call before it is made" },
} as const satisfies Record<string, Flag>;

export type Flag = ArgDef & { repeatable?: boolean; isValid?: (value: string) => boolean };
export type FlagName = keyof typeof FLAGS;
