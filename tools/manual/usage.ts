// Runs while jbox is built, so that citty stays out of the binary.

import { renderUsage } from "citty";
import { description, version } from "../../package.json";
import { FLAGS } from "../../src/cli/flags";
import { describeOrigin } from "../build/commit";
import { describeFlag } from "./flags";

const FOOTER = `The program's output goes to stdout.log and stderr.log in /rw-data/logs. For example:

  jbox --image-basedir ./image --sandbox-dir ./run1 \\
       --ro-volume ./app:/app --rw-volume ./data:/rw-data java -cp /app Hello
  cat data/logs/stdout.log
`;

export async function usage(): Promise<string> {
  const flags = Object.entries(FLAGS).map(([name, flag]) => [name, { ...flag, description: describeFlag(flag) }]);
  const command = { type: "positional", description: "The program inside the sandbox, and its arguments" };
  const text = await renderUsage({
    meta: { name: "jbox", version, description },
    args: { ...Object.fromEntries(flags), command },
  });
  // citty colours its text even when it goes to a file.
  return `${Bun.stripANSI(text).replace(/ +$/gm, "")}\n${FOOTER}\nThis is jbox ${version}, ${describeOrigin()}.\n\n`;
}
