// Chooses the lines of a log that say why a program failed, and makes them safe for a terminal.
import { type Bytes, printable } from "../bytes";

const MAX_LINES = 10;
const MAX_LINE_LENGTH = 400;
const FRAME = /^\s+(at |\.\.\. \d+ )/;
const CAUSE = /^\s*(Caused by|Suppressed): /;
/**
 * Patterns for a stack trace's first line, the most reliable first. The lines of a message may look like the last kind
 * too.
 */
const HEADS = [/^Exception in thread /, /^[\w$.]*(Exception|Error|Throwable)(:|$)/, /^([\w$]+\.)+[A-Z][\w$]*(:|$)/];

export function excerpt(log: Bytes): Bytes {
  const lines = log.match(/[^\r\n]+/g)?.filter((line) => /[^ \t]/.test(line)) ?? [];
  const cut = lines.map((line) => (line.length > MAX_LINE_LENGTH ? `${line.slice(0, MAX_LINE_LENGTH)}...` : line));
  return choose(cut)
    .map((line) => `  | ${printable(line.replaceAll("\t", "    "))}\n`)
    .join("");
}

/** The last lines. If a stack trace reaches into them: its exception, its causes, other text, and the top frames. */
function choose(lines: Bytes[]): Bytes[] {
  const tail = Math.max(0, lines.length - MAX_LINES);
  const lastFrame = lines.findLastIndex((line) => FRAME.test(line));
  if (lastFrame < tail) return lines.slice(tail);
  const head = findHead(lines.slice(0, lastFrame + 1));
  let depth = 0;
  const ranked = lines.map((line, index) => {
    depth = FRAME.test(line) ? depth + 1 : 0;
    return { line, index, rank: rankOf(line, index === head, depth) };
  });
  const best = ranked
    .slice(head < 0 ? tail : Math.min(head, tail))
    .sort((a, b) => a.rank - b.rank || b.index - a.index);
  return best
    .slice(0, MAX_LINES)
    .sort((a, b) => a.index - b.index)
    .map(({ line }) => line);
}

/** The lines of the lowest ranks are shown. `depth` counts the frames since the last other line. */
function rankOf(line: Bytes, isHead: boolean, depth: number): number {
  if (isHead) return -2;
  if (line.startsWith("Caused by: ")) return -1;
  return depth;
}

/** The line that names the exception of the trace with which the lines end, or -1. */
function findHead(lines: Bytes[]): number {
  const startsText = (line: Bytes, index: number): boolean =>
    !FRAME.test(line) && !CAUSE.test(line) && (index === 0 || FRAME.test(lines[index - 1] ?? ""));
  const start = Math.max(0, lines.findLastIndex(startsText));
  const matches = HEADS.map((head) => lines.findIndex((line, index) => index >= start && head.test(line)));
  return matches.find((index) => index >= 0) ?? -1;
}
