// Hints for those who type what Docker and podman take.
import { type Bytes, shellWord } from "../bytes";

const OPTIONS = /^((ro|rw|z|Z|U|cached|delegated|r?private|r?shared|r?slave)(,|$))+$/;
const ENV = "use --env-var NAME=VALUE, once for each variable";
const NETWORK = "the network is the host's, so no port needs publishing; drop the flag";
const LIMITS = "jbox sets no limits; run it under systemd's MemoryMax= and CPUQuota=";
const TERMINAL = "the program gets no terminal and no input, and its output goes to /rw-data/logs; drop the flag";

// biome-ignore format: a table
const HINTS: readonly (readonly [spellings: RegExp, hint: string])[] = [
  [/^(-e|--env|-e[A-Z_][A-Z_\d]*)$/, ENV],
  [/^--env-file$/, `jbox reads no file of variables; ${ENV}`],
  [/^(-p[\d.:]*|-P|--publish(-all)?|--expose|--net(work)?)$/, NETWORK],
  [/^(-d[it]*|-[it]+d[it]*|--detach)$/, "jbox stays in the foreground; end the line with &, or run it as a service"],
  [/^(-[it]+|--interactive|--tty)$/, TERMINAL],
  [/^--rm$/, "jbox keeps nothing but --sandbox-dir; drop the flag, and remove that directory afterwards"],
  [/^(-m(\d.*)?|--memory(-swap)?|--cpus)$/, LIMITS],
  [/^(-u\d*|--user)$/, "the program is root inside and you outside; for another id, put unshare --map-user=ID --map-group=ID in front of the command"],
  [/^--name$/, "a sandbox has no name but its --sandbox-dir; drop the flag"],
  [/^--entrypoint$/, "an image has no entry point; give the whole command after the flags"],
  [/^--init$/, "put tini into the image, and tini -- in front of the command"],
];

/** `value` is what follows the flag, after "=" or as the next word. */
export function dockerFlagHint(spelling: Bytes, value: Bytes = ""): Bytes | undefined {
  if (spelling === "--mount") return volumeHint(...parseMount(value));
  if (spelling === "-v" || spelling === "--volume") return dockerVolumeHint(value.split(":"));
  if (/^-v[/.]/.test(spelling)) return dockerVolumeHint(spelling.slice(2).split(":"));
  if (/^(-w(\/.*)?|--workdir)$/.test(spelling)) {
    const directory = shellWord((spelling.startsWith("-w/") ? spelling.slice(2) : value) || "DIR");
    return `the program starts in /; put this in front of the command: sh -c 'cd "$0" && exec "$@"' ${directory}`;
  }
  return HINTS.find(([spellings]) => spellings.test(spelling))?.[1];
}

/** For one of jbox's own volumes, split at the colons. */
export function dockerOptionsHint(parts: readonly Bytes[], readOnly: boolean): Bytes | undefined {
  const hasOptions = parts.length === 3 && OPTIONS.test(parts[2] as Bytes);
  return hasOptions ? `a volume takes no options; ${dockerVolumeHint(parts, readOnly)}` : undefined;
}

/** For SRC:DST and perhaps Docker's options, split at the colons. */
function dockerVolumeHint([source, destination, options, ...more]: readonly Bytes[], readOnly = false): Bytes {
  const given = options?.split(",") ?? [];
  if (more.length > 0 || !given.every((option) => /^\w+$/.test(option))) return volumeHint();
  return volumeHint(source, destination, given.includes("ro") || (readOnly && !given.includes("rw")));
}

export function dockerCommandHint([first, second]: readonly Bytes[]): Bytes | undefined {
  if (first !== "run" && first !== "create" && !(first === "container" && second === "run")) return undefined;
  return "jbox has no subcommands and takes no image name; write: jbox --image-basedir DIR --sandbox-dir DIR COMMAND";
}

function parseMount(value: Bytes): Parameters<typeof volumeHint> {
  const fields = value.split(",");
  const field = (names: RegExp): Bytes | undefined => fields.find((each) => names.test(each))?.replace(names, "");
  if (field(/^type=/) !== "bind") return [];
  const readOnly = fields.some((each) => /^(ro|readonly)(=true|=1)?$/.test(each));
  return [field(/^(src|source)=/), field(/^(dst|destination|target)=/), readOnly];
}

function volumeHint(source?: Bytes, destination?: Bytes, readOnly?: boolean): Bytes {
  if (!source || !destination?.startsWith("/")) {
    return "use --rw-volume SRC:DST or --ro-volume SRC:DST, with a directory of the host's as SRC";
  }
  const value = [source, destination].map((path) => path.replace(/[\\:]/g, "\\$&")).join(":");
  return `use --${readOnly ? "ro" : "rw"}-volume ${shellWord(value)}`;
}
