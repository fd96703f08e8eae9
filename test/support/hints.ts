/** The commands that a message offers for pasting: one script for each of its alternatives. */
export function commandsIn({ stderr }) {
  return (stderr.match(/(^ {2}\S.*\n)+/gm) ?? []).map((lines) => lines.replace(/^ {2}/gm, "").trimEnd());
}
