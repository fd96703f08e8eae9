// What both packages hold.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { apparmorProfile, profileName } from "../../src/explain/apparmor";
import { bashCompletion } from "../manual/completion";
import { manPages } from "../manual/man";
import { ALIASES, PROJECT } from "../project";

/** Files by their paths. One whose content is an ELF program or a script becomes executable. */
export type Files = Record<string, string | Uint8Array | Link>;

export class Link {
  constructor(readonly target: string) {}
}

export const readSource = (path: string): string => readFileSync(join(PROJECT, path), "utf8");

/** The paths are below `prefix`, the place where the package is meant to be installed. */
export function contents(binary: string, prefix: string): Files {
  const installed = `${prefix}/bin/jbox`;
  const pages = readdirSync(join(PROJECT, "docs")).filter((name) => name.endsWith(".md"));
  const docs = [
    "README.md",
    "CONTRIBUTING.md",
    "SECURITY.md",
    "examples/grade",
    "examples/run-untrusted",
    ...pages.map((name) => `docs/${name}`),
  ];
  return {
    "bin/jbox": readFileSync(binary),
    ...aliasesIn("bin"),
    ...Object.fromEntries(
      Object.entries(manPages()).map(([name, page]) => [`share/man/man1/${name}.1.gz`, gzip(page)]),
    ),
    ...aliasesIn("share/bash-completion/completions"),
    "share/bash-completion/completions/jbox": bashCompletion(),
    ...Object.fromEntries(docs.map((path) => [`share/doc/jbox/${path}`, readSource(path)])),
    "share/doc/jbox/copyright": readSource("docs/third-party.md"),
    [`share/jbox/${profileName(installed)}`]:
      `# Lets every user create user namespaces through ${installed}, and confines nothing.\n` +
      `${apparmorProfile(installed)}\n`,
  };
}

function aliasesIn(directory: string): Files {
  return Object.fromEntries(ALIASES.map((alias) => [`${directory}/${alias}`, new Link("jbox")]));
}

/** Without a name or a time in the header. */
export function gzip(text: string): Uint8Array {
  return Bun.gzipSync(text, { level: 9 });
}
