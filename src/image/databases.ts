// Reads what dpkg, RPM and conda record about the installed packages, into one form.
import type { Bytes } from "../bytes";
import { DEFAULT_PATH } from "../contents";
import { ARCH } from "../linux/arch";
import { environment, findOnPath } from "../linux/environment";
import { bestEffort } from "../linux/ffi";
import { exists, readFile } from "../linux/files";
import { runHelper } from "./helper";
import { entriesOf } from "./walk";

export interface Package {
  readonly name: Bytes;
  readonly provides: readonly Bytes[];
  /** Each dependency is a list of alternatives: names, or for RPM also paths. */
  readonly depends: readonly (readonly Bytes[])[];
  readonly recommends: readonly (readonly Bytes[])[];
  /** The paths, each between two line ends. A host has many, and one text is small and quick to search. */
  readonly files: Bytes;
}

/** No name and no path holds these bytes. */
const [RECORD, FIELD] = ["\x1e", "\x1f"];
const [DEBIAN_MACHINE, RPM_MACHINE] = ARCH.name === "arm64" ? ["arm64", "aarch64"] : ["amd64", "x86_64"];

export function readDpkg(): Package[] {
  const names = ["db:Status-Status", "Architecture", "Package", "Provides", "Pre-Depends", "Depends", "Recommends"];
  const format = [...names, "db-fsys:Files"].map((name) => `\${${name}}`).join(FIELD);
  const relations = (text = ""): Bytes[][] =>
    (text.match(/[^,]+/g) ?? []).map((each) => each.split("|").map((choice) => /[\w.+-]+/.exec(choice)?.[0] ?? ""));
  return records(ask("dpkg-query", "--show", `--showformat=${RECORD}${format}`))
    .filter(
      ([status = "", machine = ""]) => !/^(not-|config-)/.test(status) && ["all", DEBIAN_MACHINE].includes(machine),
    )
    .map(([, , name = "", provides, early, depends, recommends, files = ""]) => ({
      name,
      provides: relations(provides).flat(),
      depends: [...relations(early), ...relations(depends)],
      recommends: relations(recommends),
      files: `\n${files}\n`.replaceAll("\n ", "\n"),
    }));
}

export function readRpm(): Package[] {
  // A query would create a database where there is none, as on a Debian that has rpm.
  if (!exists(ask("rpm", "--eval", "%{_dbpath}").trim())) return [];
  const lists = [
    "%{PROVIDENAME}",
    "%{REQUIREFLAGS:deptype} %{REQUIRENAME}",
    "%{RECOMMENDNAME}",
    "%{FILEFLAGS:fflags} %{FILENAMES}",
  ];
  const format = ["%{ARCH}", "%{NAME}", ...lists.map((each) => `[${each}\n]`)].join(FIELD);
  const lines = (text = ""): Bytes[] => text.match(/[^\n]+/g) ?? [];
  // What only the installation needs is left out. So are the docs, and a file that is merely claimed outside /usr.
  const isForRunning = (line: Bytes): boolean => !/^\S*(pre|post|interp|rpmlib|verify)/.test(line);
  return records(ask("rpm", "--query", "--all", `--queryformat=${RECORD}${format}`))
    .filter(([machine = ""]) => ["noarch", RPM_MACHINE].includes(machine))
    .map(([, name = "", provides, requires, recommends, files = ""]) => ({
      name,
      provides: lines(provides),
      depends: lines(requires)
        .filter(isForRunning)
        .flatMap((line) => parseRelation(line.replace(/^\S* /, ""))),
      recommends: lines(recommends).flatMap(parseRelation),
      files: `\n${files}`.replace(/\n(\w*d\w* .*|\w*g\w* (?!\/usr\/).*)/g, "").replace(/\n\w* /g, "\n"),
    }));
}

/** RPM also has "(a or b)" and "(a and b)". One with a condition is left out. A version names no package, and does no harm. */
export function parseRelation(text: Bytes): Bytes[][] {
  if (!text.startsWith("(")) return [[text]];
  if (/ (if|unless) /.test(text)) return [];
  const names = (text.match(/[^ ()]+(\([^ ()]*\))*/g) ?? []).filter((word) => !/^(or|and|with|without)$/.test(word));
  return / (and|with) /.test(text) ? names.map((name) => [name]) : [names];
}

export function readConda(prefix: Bytes): Package[] {
  const paths = entriesOf(`${prefix}/conda-meta`).filter((path) => path.endsWith(".json"));
  return paths.flatMap((path) => parseCondaRecord(bestEffort(() => readFile(path)) ?? "", prefix) ?? []);
}

/** Undefined for a record that is damaged. */
export function parseCondaRecord(text: Bytes, prefix: Bytes): Package | undefined {
  try {
    const record: { name: string; depends?: string[]; files: string[] } = JSON.parse(
      Buffer.from(text, "latin1").toString(),
    );
    const files = record.files.map((file) => `${prefix}/${Buffer.from(file).toString("latin1")}\n`);
    const depends = (record.depends ?? []).map((each) => each.split(/[ <>=!~[]/, 1));
    return { name: String(record.name), provides: [], depends, recommends: [], files: `\n${files.join("")}` };
  } catch {
    return undefined;
  }
}

/** Empty where the host lacks the tool. */
function ask(tool: Bytes, ...words: Bytes[]): Bytes {
  const path = findOnPath(tool, DEFAULT_PATH);
  return path ? runHelper([path, ...words], environment()).output : "";
}

function records(output: Bytes): Bytes[][] {
  return output
    .split(RECORD)
    .slice(1)
    .map((record) => record.split(FIELD));
}
