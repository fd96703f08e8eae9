// Hints for those who type what Docker and podman take.

import { type Bytes, shellWord, toPaste } from "../bytes";
import { volumeWords } from "../cli/request";
import { wording } from "../command";

const OPTIONS = /^((ro|rw|z|Z|U|cached|delegated|r?private|r?shared|r?slave)(,|$))+$/;
const ENV = "Use --env-var NAME=VALUE, once for each variable.";
const PORTS = "The network is the host's, so no port needs publishing. Drop the flag.";
const RUN_PORTS =
  "By default the program has the host's network, where no port needs publishing, so drop the flag.\n" +
  "With --untrusted, --no-network or --allow-host, nothing outside can reach its ports. Let it listen on a Unix socket in a volume.";
const RUN_NETWORK =
  "By default the program has the host's network, and --no-network or --untrusted takes that away.\n" +
  "To allow only certain hosts, with those flags too, use --allow-host NAME:PORT.";
const IN_UNIT = "Run it in a systemd unit with MemoryMax= and CPUQuota=";
const TERMINAL = "The program gets no terminal and no input from jbox. Use jbox-run, which passes both on.";

// biome-ignore format: a table
const HINTS: readonly (readonly [spellings: RegExp, forJbox: string | undefined, forRun?: string])[] = [
  [/^(-e|--env|-e[A-Z_][A-Z_\d]*)$/, ENV],
  [/^--env-file$/, `jbox reads no file of variables. ${ENV}`],
  [/^(-p[\d.:]*|-P|--publish(-all)?|--expose)$/, PORTS, RUN_PORTS],
  [/^--net(work)?$/, `${PORTS}\nFor no network, use jbox-run's flag --no-network.`, RUN_NETWORK],
  [/^(-d[it]*|-[it]+d[it]*|--detach)$/, "jbox stays in the foreground. End the command line with &, or run it as a service."],
  [/^(-[it]+|--interactive|--tty)$/, TERMINAL, "The program always gets your standard streams, so drop the flag."],
  [/^--rm$/, "jbox keeps only --sandbox-dir, so remove that directory afterwards. Or use jbox-run, which cleans up by itself.", "jbox-run always cleans up after itself, so drop the flag."],
  [/^(-m(\d.*)?|--memory(-swap)?|--cpus)$/, `jbox sets no resource limits. ${IN_UNIT}, or use jbox-run's flags --memory and --cpu-time.`, "Use --memory SIZE or --cpu-time SECONDS."],
  [/^(-u\d*|--user(ns)?)$/, "The program is root inside the sandbox, and you outside. To keep your own ID, use jbox-run's flag --keep-id."],
  [/^--(device|gpus)$/, "Pass each device with jbox-run's flag --rw-bind, as in --rw-bind /dev/nvidia0."],
  [/^--name$/, "A sandbox has no name, so drop the flag."],
  [/^--entrypoint$/, "An image has no entry point, so give the whole command."],
  [/^--init$/, `Use jbox-run, which has an init. Or put this in front of the command:${toPaste("tini --")}`, "jbox-run always has an init, so drop the flag."],
  [/^--image(-basedir)?$/, undefined, "Name the image without a flag, after the other flags."],
];

/** `value` is what follows the flag, after "=" or as the next word. */
export function dockerFlagHint(spelling: Bytes, value: Bytes = ""): Bytes | undefined {
  if (spelling === "--mount") return volumeHint(...parseMount(value));
  if (spelling === "-v" || spelling === "--volume") return dockerVolumeHint(value.split(":"));
  if (/^-v[/.]/.test(spelling)) return dockerVolumeHint(spelling.slice(2).split(":"));
  if (/^(-w(\/.*)?|--workdir)$/.test(spelling)) {
    const directory = shellWord((spelling.startsWith("-w/") ? spelling.slice(2) : value) || "DIR");
    const wrapper = `sh -c 'cd "$0" && exec "$@"' ${directory}`;
    return wording(
      `The program starts in /. Put this in front of the command:${toPaste(wrapper)}\nOr use jbox-run, which has --workdir.`,
      "Use --workdir DIR.",
    );
  }
  const [, forJbox, forRun = forJbox] = HINTS.find(([spellings]) => spellings.test(spelling)) ?? [];
  return wording(forJbox, forRun);
}

/** For one of jbox's own volumes, split at the colons. */
export function dockerOptionsHint(parts: readonly Bytes[], readOnly: boolean): Bytes | undefined {
  const hasOptions = parts.length === 3 && OPTIONS.test(parts[2] ?? "");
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
  return `Use this flag instead:${toPaste(volumeWords({ source, destination, readOnly: readOnly === true }))}`;
}
