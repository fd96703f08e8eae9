// Runs while jbox is built, so that citty stays out of the binary.
import { renderUsage } from "citty";
import { description, version } from "../../package.json";
import { FLAGS } from "../../src/cli/flags";
import { describeOrigin } from "../build/commit";
import { describeFlag, IMAGE_SYNOPSIS, imageFlags, SYNOPSIS, WHERE_DOCS_ARE } from "./flags";

const FOOTER = `jbox-image makes an image from the host's Java. It is this binary under another
name; if you lack it, run: ln -s PATH/TO/jbox jbox-image
The program's output goes to stdout.log and stderr.log in /rw-data/logs. For example:

  jbox-image ./image
  jbox --image-basedir ./image --sandbox-dir ./run1 \\
       --ro-volume ./app:/app --rw-volume ./data:/rw-data java -cp /app Hello
  cat data/logs/stdout.log
`;

function ending(): string {
  return `${WHERE_DOCS_ARE}\nThis is jbox ${version}, ${describeOrigin()}.\n`;
}

export async function usage(): Promise<string> {
  const flags = Object.entries(FLAGS).map(([name, flag]) => [name, { ...flag, description: describeFlag(flag) }]);
  const command = { type: "positional", description: "The program inside the sandbox, and its arguments" };
  const text = await renderUsage({
    meta: { name: "jbox", version, description },
    args: { ...Object.fromEntries(flags), command },
  });
  // citty colours its text even when it goes to a file, and its synopsis has no place for the program's arguments.
  const plain = Bun.stripANSI(text)
    .replace(/ +$/gm, "")
    .replace(/^USAGE .*/m, `USAGE ${SYNOPSIS}`);
  return `${plain}\n${FOOTER}\n${ending()}\n`;
}

export function imageUsage(): string {
  const rows = imageFlags.map(({ name, value, text }) => `  ${`${name} ${value}`.padEnd(17)}${text}\n`);
  return `Make an image for jbox from the host's Java, without root or a network

USAGE ${IMAGE_SYNOPSIS}

${rows.join("")}
DIR must be new or empty. The image gets the Java runtime that JAVA_HOME or PATH
names, a shell with the usual programs, and their libraries.

${ending()}`;
}
