// The docs' tables, made from the tables in the source.

import { FAILURES, type FailureTable } from "../../src/failure";
import { IMAGE_FAILURES } from "../../src/image/failures";
import { REFUSED } from "../../src/plan/policy";
import { type FlagEntry, flags, imageFlags, runFlags } from "./flags";

/** The text between `<!-- MARKER -->` and `<!-- end -->` in a page of the docs. */
export const DOC_TABLES: [page: string, marker: string, table: string][] = [
  ["docs/reference.md", "flags", flagTable(flags)],
  ["docs/jbox-run.md", "flags", flagTable(runFlags)],
  ["docs/images.md", "flags", flagTable(imageFlags)],
  ["docs/images.md", "statuses", statusTable(IMAGE_FAILURES)],
  ["docs/troubleshooting.md", "statuses", statusTable(FAILURES)],
  [
    "docs/security.md",
    "refused",
    markdownTable(
      ["Calls", "Error", "Why"],
      REFUSED.map(([calls, ...rest]) => [calls.map((call) => `\`${call}\``).join(", "), ...rest]),
    ),
  ],
];

function flagTable(entries: readonly FlagEntry[]): string {
  return markdownTable(
    ["Flag", "Meaning"],
    entries.map(({ name, value, text }) => [`\`${`${name} ${value}`.trim()}\``, text]),
  );
}

/** Without the remedies, which each failure prints and the man pages list. */
function statusTable(failures: FailureTable): string {
  return markdownTable(
    ["Status", "Meaning"],
    Object.values(failures).map(([status, meaning]) => [String(status), meaning]),
  );
}

export function withTable(page: string, marker: string, table: string): string {
  return page.replace(new RegExp(`(?<=<!-- ${marker} -->\\n)[^]*?(?=<!-- end -->)`), () => table);
}

export function markdownTable(heading: string[], rows: string[][]): string {
  return [heading, heading.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |\n`).join("");
}
