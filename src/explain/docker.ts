// Hints for those who type what Docker and podman take.
import { type Bytes, shellWord, toPaste } from "../bytes";

const OPTIONS = /^((ro|rw|z|Z|U|cached|delegated|r?private|r?shared|r?slave)(,|$))+$/;
const ENV = "Use --env-var NAME=VALUE, once for each variable.";
const NETWORK = "The network is the host's, so no port needs publishing. Drop the flag.";
const LIMITS = "jbox sets no resource limits. Run it in a systemd unit with MemoryMax= and CPUQuota=.";
const TERMINAL = "The program gets no terminal and no input from jbox. Use jbox-run, which passes both on.";
const USER =
  "The program is root inside the sandbox, and you outside. For another ID, put this in front of the command:";

// biome-ignore format: a table
const HINTS: readonly (readonly [spellings: RegExp, hint: string])[] = [
  [/^(-e|--env|-e[A-Z_][A-Z_\d]*)$/, ENV],
  [/^--env-file$/, `jbox reads no file of variables. ${ENV}`],
  [/^(-p[\d.:]*|-P|--publish(-all)?|--expose|--net(work)?)$/, NETWORK],
  [/^(-d[it]*|-[it]+d[it]*|--detach)$/, "jbox stays in the foreground. End the command line with &, or run it as a service."],
  [/^(-[it]+|--interactive|--tty)$/, TERMINAL],
  [/^--rm$/, "jbox keeps only --sandbox-dir, so remove that directory afterwards. Or use jbox-run, which cleans up by itself."],
  [/^(-m(\d.*)?|--memory(-swap)?|--cpus)$/, LIMITS],
  [/^(-u\d*|--user)$/, USER + toPaste("unshare --map-user=1000 --map-group=1000")],
  [/^--name$/, "A sandbox has no name, so drop the flag."],
  [/^--entrypoint$/, "An image has no entry point, so give the whole command."],
  [/^--init$/, `Add tini to the image, and put this in front of the command:${toPaste("tini --")}`],
];

/** `value` is what follows the flag, after "=" or as the next word. */
export function dockerFlagHint(spelling: Bytes, value: Bytes = ""): Bytes | undefined {
  if (spelling === "--mount") return volumeHint(...parseMount(value));
  if (spelling === "-v" || spelling === "--volume") return dockerVolumeHint(value.split(":"));
  if (/^-v[/.]/.test(spelling)) return dockerVolumeHint(spelling.slice(2).split(":"));
  if (/^(-w(\/.*)?|--workdir)$/.test(spelling)) {
    const directory = shellWord((spelling.startsWith("-w/") ? spelling.slice(2) : value) || "DIR");
    return `The program starts in /. Put this in front of the command:${toPaste(`sh -c 'cd "$0" && exec "$@"' ${directory}`)}\nOr use jbox-run, which has --workdir.`;
  }
  return HINTS.find(([spellings]) => spellings.test(spelling))?.[1];
}

/** For one of jbox's own volumes, split at the colons. */
export function dockerOptionsHint(parts: readonly Bytes[], readOnly: boolean): Bytes | undefined {
  const hasOptions = parts.length === 3 && OPTIONS.test(parts[2] as Bytes);
  return hasOptions ? `A volume takes no options. ${dockerVolumeHint(parts, readOnly)}` : undefined;
}

/** For SRC:DST and perhaps Docker's options, split at the colons. */
function dockerVolumeHint([source, destination, options, ...more]: readonly Bytes[], readOnly = false): Bytes {
  const given = options?.split(",") ?? [];
  if (more.length > 0 || !given.every((option) => /^\w+$/.test(option))) return volumeHint();
  return volumeHint(source, destination, given.includes("ro") || (readOnly && !given.includes("rw")));
}

export function dockerCommandHint([first, second]: readonly Bytes[]): Bytes | undefined {
  if (first !== "run" && first !== "create" && !(first === "container" && second === "run")) return undefined;
  return "jbox has no subcommands and takes no image name. Give it --image-basedir DIR, --sandbox-dir DIR and the command.";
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
    return "Use --rw-volume SRC:DST or --ro-volume SRC:DST, where SRC is a directory on the host.";
  }
  const value = [source, destination].map((path) => path.replace(/[\\:]/g, "\\$&")).join(":");
  return `Use this flag instead:${toPaste(`--${readOnly ? "ro" : "rw"}-volume ${shellWord(value)}`)}`;
}
