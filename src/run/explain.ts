// Words a failure of the launch for jbox-run's command line.
import { type Bytes, toPaste } from "../bytes";
import { suggestFlag } from "../explain/command-line";
import { dockerFlagHint } from "../explain/docker";
import { type Context, explain } from "../explain/explain";
import { Failure, type FailureKind, MOVE_SANDBOX } from "../failure";
import { RUN_FLAGS } from "./flags";

const SYNOPSIS = "Write the flags, then the image's directory, and then the command with its arguments.";
const SEE_USAGE = `The usage lists the flags:${toPaste("jbox-run --help")}`;

/** These replace the remedies in jbox's table. */
const REMEDIES: Partial<Record<FailureKind, Bytes>> = {
  noCommand: SYNOPSIS,
  missingFlag: SYNOPSIS,
  unknownFlag: SEE_USAGE,
  flagValue: SEE_USAGE,
  volumeSyntax: "Write SRC or SRC:DST, with \\: for a colon inside a path.",
  envVar: "Write --env-var NAME=VALUE, or --env-var NAME to pass your own value.",
  sandboxCreate: "Set TMPDIR to a directory that you can write to, or choose such a parent for --sandbox-dir.",
  reservedDestination: "Give the volume another destination, as in SRC:/data.",
};

/** Flags of jbox's and of Docker's that jbox-run has no need for, or spells in another way. */
const OTHER_FLAGS: readonly (readonly [spellings: RegExp, hint: string])[] = [
  [/^--image(-basedir)?$/, "Name the image without a flag, after the other flags."],
  [/^-w(\/.*)?$/, "Use --workdir DIR."],
  [/^(-[it]+|--interactive|--tty)$/, "The program always gets your standard streams, so drop the flag."],
  [/^--rm$/, "jbox-run always cleans up after itself, so drop the flag."],
];

export function explainForRun(failure: Failure, context: Context): Failure {
  const { kind, message, hint, facts } = explain(failure, context);
  const [spelling, value] = kind === "unknownFlag" ? (facts.words ?? []) : [];
  const flagHint = (flag: Bytes): Bytes | undefined =>
    OTHER_FLAGS.find(([spellings]) => spellings.test(flag))?.[1] ??
    dockerFlagHint(flag, value) ??
    suggestFlag(flag, RUN_FLAGS);
  const workdirHint =
    kind === "chdir" && facts.path && "Give --workdir a directory that exists in the image or in a volume.";
  const found = workdirHint || (spelling ? flagHint(spelling) : hint);
  const move = "Set TMPDIR or --sandbox-dir to a directory on a local disk, such as ext4, xfs or btrfs.";
  return new Failure(kind, message, found?.replace(MOVE_SANDBOX, move) ?? REMEDIES[kind], facts);
}
