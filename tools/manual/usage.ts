// Runs while jbox is built, so that citty stays out of the binary.
import { renderUsage } from "citty";
import { description, version } from "../../package.json";
import { FLAGS, type Flag } from "../../src/cli/flags";
import { describeOrigin } from "../build/commit";
import {
  describeFlag,
  IMAGE_FLAGS_AND_HELP,
  IMAGE_SYNOPSIS,
  RUN_FLAGS_AND_HELP,
  RUN_SYNOPSIS,
  SYNOPSIS,
  WHERE_DOCS_ARE,
} from "./flags";

interface Command {
  readonly summary: string;
  readonly synopsis: string;
  readonly flags: Record<string, Flag>;
  readonly operand: readonly [name: string, description: string];
  readonly footer: string;
}

const COMMANDS = {
  jbox: {
    summary: description,
    synopsis: SYNOPSIS,
    flags: FLAGS,
    operand: ["command", "The program inside the sandbox, and its arguments"],
    footer: `jbox-image makes an image from the host's Java, and jbox-run runs a program with
your own standard streams. Both are symlinks to this binary, which you can create:

  ln -s jbox jbox-image && ln -s jbox jbox-run

The program's output goes to stdout.log and stderr.log in /rw-data/logs. For example:

  jbox-image ./image && mkdir data
  jbox --image-basedir ./image --sandbox-dir ./run1 \\
       --ro-volume ./app:/app --rw-volume ./data:/rw-data java -cp /app Hello
  cat data/logs/stdout.log`,
  },
  "jbox-run": {
    summary: "Run a command in a jbox sandbox, like any other command",
    synopsis: RUN_SYNOPSIS,
    flags: RUN_FLAGS_AND_HELP,
    operand: ["image", "The image's directory, followed by the command and its arguments"],
    footer: `The program gets your standard streams, and sees only the volumes that you name.
What it writes outside a read-write volume is removed after the run. For example:

  jbox-image ./image
  jbox-run --ro-volume ./app ./image java -jar ./app/app.jar

This builds a project that you do not trust:

  jbox-image ~/images/maven --with mvn && mkdir -p target
  jbox-run --keep-id --overlay-volume . --rw-volume target \\
           --allow-host repo.maven.apache.org ~/images/maven mvn package`,
  },
  "jbox-image": {
    summary: "Make an image for jbox from the host's Java, without root or a network",
    synopsis: IMAGE_SYNOPSIS,
    flags: IMAGE_FLAGS_AND_HELP,
    operand: ["dir", "A new or an empty directory"],
    footer: `The image gets the Java runtime that JAVA_HOME or PATH names, a shell with the
usual programs, and their libraries. For a program that is installed, write:

  jbox-image ./image --with mvn`,
  },
} as const satisfies Record<string, Command>;

export async function usage(name: keyof typeof COMMANDS): Promise<string> {
  const { summary, synopsis, flags, operand, footer }: Command = COMMANDS[name];
  const args = Object.entries(flags).map(([key, flag]) => [key, { ...flag, description: describeFlag(flag) }]);
  const text = await renderUsage({
    meta: { name, version, description: summary },
    args: { ...Object.fromEntries(args), [operand[0]]: { type: "positional", description: operand[1] } },
  });
  // citty colours its text even when it goes to a file, and its synopsis has no place for the program's arguments.
  const plain = Bun.stripANSI(text)
    .replace(/ +$/gm, "")
    .replace(/^USAGE .*/m, `USAGE ${synopsis}`);
  return `${plain}\n${footer}\n\n${WHERE_DOCS_ARE}\nThis is jbox ${version}, ${describeOrigin()}.\n\n`;
}
