// The docs' tables, made from the tables in the source.

import { FAILURES } from "../../src/failure";
import { REFUSED } from "../../src/plan/policy";
import { flags } from "./flags";

/** The text between `<!-- NAME -->` and `<!-- end -->` in each docs page. */
export const DOC_TABLES: Record<string, [marker: string, table: string]> = {
  "docs/reference.md": [
    "flags",
    markdownTable(
      ["Flag", "Meaning"],
      flags.map(({ name, value, text }) => [`\`${`${name} ${value}`.trim()}\``, text]),
    ),
  ],
  "docs/security.md": [
    "refused",
    markdownTable(
      ["Calls", "Error", "Why"],
      REFUSED.map(([calls, ...rest]) => [calls.map((call) => `\`${call}\``).join(", "), ...rest]),
    ),
  ],
  "docs/troubleshooting.md": [
    "statuses",
    markdownTable(
      ["Status", "Meaning", "What to do"],
      Object.values(FAILURES).map((row) => row.map((cell) => String(cell).replaceAll("\\", "\\\\"))),
    ),
  ],
};

export function withTable(page: string, [marker, table]: [string, string]): string {
  return page.replace(new RegExp(`(?<=<!-- ${marker} -->\\n)[^]*?(?=<!-- end -->)`), () => table);
}

export function markdownTable(heading: string[], rows: string[][]): string {
  return [heading, heading.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |\n`).join("");
}
