/** Paths and arguments need not be UTF-8, so they travel as strings with one byte in each character. */
export type Bytes = string;

const SHORT_ESCAPES: Record<Bytes, string> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };
/**
 * The prefix of jbox's messages. It is escaped anywhere in untrusted text, because a terminal can wrap a line there.
 */
const OWN_PREFIX = /(jbox(?:-image|-run)?):(?!\/)/g;

/** Text that is safe to send to a terminal, on one line. Printable UTF-8 stays readable. */
export function printable(bytes: Bytes): Bytes {
  return bytes
    .replace(
      /[\xc2-\xf4][\x80-\xbf]+|[^ -~]/g,
      (found) => SHORT_ESCAPES[found] ?? (isPrintable(found) ? found : toOctal(found)),
    )
    .replace(OWN_PREFIX, "$1\\072");
}

/** A C string literal that is safe to send to a terminal. */
export function quote(bytes: Bytes): Bytes {
  return `"${printable(bytes.replace(/["\\]/g, "\\$&"))}"`;
}

/** One word that any POSIX shell reads back exactly, and that is safe to send to a terminal. */
export function shellWord(word: Bytes): Bytes {
  if (/^[\w/.:@=-]+$/.test(word) && !word.startsWith("=")) return word.replace(OWN_PREFIX, "$1\\:");
  if (isPrintable(word)) return `'${word.replaceAll("'", "'\\''").replace(OWN_PREFIX, "$1'':")}'`;
  // Command substitution strips trailing newlines. A trailing slash protects those in a directory's name.
  return `"$(printf '${word.replace(/[^\w/.]/g, toOctal)}${word.endsWith("\n") ? "/" : ""}')"`;
}

/** Follows a message's prose, and puts each shell command on a line of its own. */
export function toPaste(...commands: Bytes[]): Bytes {
  return commands.map((command) => `\n  ${command}`).join("");
}

function isPrintable(bytes: Bytes): boolean {
  return !/[\p{C}\p{Zl}\p{Zp}\p{Default_Ignorable_Code_Point}\ufffd]/u.test(Buffer.from(bytes, "latin1").toString());
}

export function toOctal(bytes: Bytes): string {
  return Array.from(bytes, (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, "0")}`).join("");
}

/** The command that removes a sandbox directory. The chmod is for the read-only directories of the upper layer. */
export function removalCommand(path: Bytes): Bytes {
  const word = shellWord(path);
  return `chmod -R u+rwX ${word} && rm -rf ${word}`;
}
