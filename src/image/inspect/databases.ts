// Reads what dpkg, RPM and conda record about the installed packages, into one form.
import { type Bytes, quote, shellWord, toPaste } from "../../bytes";
import { DEFAULT_PATH } from "../../contents";
import { ARCH } from "../../linux/arch";
import { environment, findOnPath } from "../../linux/environment";
import { bestEffort, failsWith } from "../../linux/ffi";
import { checkReadable, exists, isFile, readFile } from "../../linux/files";
import { pathAndAncestors } from "../../path";
import { runHelper, summarize } from "../helper";
import { entriesOf } from "./walk";

export interface Package {
  readonly name: Bytes;
  readonly version: Bytes;
  readonly provides: readonly Bytes[];
  /** Each dependency is a list of alternatives: names, or for RPM also paths. */
  readonly depends: readonly (readonly Bytes[])[];
  /** The oldest major version of Java that satisfies the dependencies, or 0. */
  readonly minJava: number;
  /** The paths, each between two line ends. A host has many, and one text is small and quick to search. */
  readonly files: Bytes;
  /** Set if the installer has recorded no dependencies, as mamba 2.1.1 to 2.3.2 do for an explicit lock file. */
  readonly isStub?: boolean;
}

export interface Database {
  readonly packages: Package[];
  /** Why packages or their files may be missing from the list. */
  readonly problems: Bytes[];
}

/** No name and no path holds these bytes. */
const RECORD = "\x1e";
const FIELD = "\x1f";
/** AlmaLinux builds for levels of the architecture too, as in x86_64_v2. */
const RPM_ARCH = ARCH.name === "arm64" ? /^(noarch|aarch64)$/ : /^(noarch|x86_64(_v\d)?)$/;
const DEBIAN_ARCH = ARCH.name === "arm64" ? /^(all|arm64)$/ : /^(all|amd64)$/;
/** A dependency on Java, with the version in the name (java17-runtime, java-17-headless) or after it. */
const JAVA_DEPENDENCY =
  /^(?:default-j(?:re|dk)|java|jre|openjdk)(?:-?(?:1\.)?(\d+)[\d.]*)?(?:-(?:openjdk|runtime|sdk|jre|jdk|headless|devel))*(?![\w-])[ (>=]*(?:\d+:)?(?:1\.)?(\d*)/;

/** Each dependency is a list of alternatives, as the package manager writes them. */
export function minJavaOf(dependencies: readonly (readonly Bytes[])[]): number {
  const versionOf = (text: Bytes): number => {
    const [, inName, after] = JAVA_DEPENDENCY.exec(text.trim()) ?? [];
    return Number(inName ?? after ?? 0);
  };
  return dependencies.reduce((newest, choices) => Math.max(newest, Math.min(...choices.map(versionOf))), 0);
}

export function readDpkg(): Database {
  const problems: Bytes[] = [];
  const names = ["db:Status-Status", "Architecture", "Package", "Version", "Provides", "Pre-Depends", "Depends"];
  const format = [...names, "db-fsys:Files"].map((name) => `\${${name}}`).join(FIELD);
  const relations = (text = ""): Bytes[][] => (text.match(/[^,]+/g) ?? []).map((each) => each.split("|"));
  const namesIn = (choices: Bytes[]): Bytes[] => choices.map((choice) => /[\w.+-]+/.exec(choice)?.[0] ?? "");
  const packages = records(ask(problems, "dpkg-query", "--show", `--showformat=${RECORD}${format}`))
    .filter(([status = "", arch = ""]) => !/^(not-|config-)/.test(status) && DEBIAN_ARCH.test(arch))
    .map(([, , name = "", version = "", provides, early, depends, files = ""]) => ({
      name,
      version,
      provides: relations(provides).flatMap(namesIn),
      depends: relations(`${early},${depends}`).map(namesIn),
      minJava: minJavaOf(relations(depends)),
      files: `\n${files}\n`.replaceAll("\n ", "\n"),
    }));
  return { packages, problems };
}

export function readRpm(): Database {
  const problems: Bytes[] = [];
  // A query would create a database where there is none, as on a Debian that has rpm.
  if (!exists(ask(problems, "rpm", "--eval", "%{_dbpath}").trim())) return { packages: [], problems };
  const lists = [
    "%{PROVIDENAME}",
    "%{REQUIREFLAGS:deptype} %{REQUIRENAME}",
    "%{REQUIRENAME} %{REQUIREFLAGS:depflags} %{REQUIREVERSION}",
    "%{FILEFLAGS:fflags} %{FILENAMES}",
  ];
  const format = ["%{ARCH}", "%{NAME}", "%{EVR}", ...lists.map((each) => `[${each}\n]`)].join(FIELD);
  const lines = (text = ""): Bytes[] => text.match(/[^\n]+/g) ?? [];
  // What only the installation needs is left out. So are the docs (d), and ghost files (g) outside /usr and /etc.
  const isForRunning = (line: Bytes): boolean => !/^\S*(pre|post|interp|rpmlib|verify)/.test(line);
  const packages = records(ask(problems, "rpm", "--query", "--all", `--queryformat=${RECORD}${format}`))
    .filter(([arch = ""]) => RPM_ARCH.test(arch))
    .map(([, name = "", version = "", provides, requires, versioned, files = ""]) => ({
      name,
      version,
      provides: lines(provides),
      depends: lines(requires)
        .filter(isForRunning)
        .flatMap((line) => parseRelation(line.replace(/^\S* /, ""))),
      minJava: minJavaOf(lines(versioned).map((line) => [line])),
      files: `\n${files}`.replace(/\n(\w*d\w* .*|\w*g\w* (?!\/(usr|etc)\/).*)/g, "").replace(/\n\w* /g, "\n"),
    }));
  return { packages, problems };
}

/**
 * RPM also has "(a or b)" and "(a and b)". One with a condition is left out. A version names no package, and does no
 * harm.
 */
export function parseRelation(text: Bytes): Bytes[][] {
  if (!text.startsWith("(")) return [[text]];
  if (/ (if|unless) /.test(text)) return [];
  const names = (text.match(/[^ ()]+(\([^ ()]*\))*/g) ?? []).filter((word) => !/^(or|and|with|without)$/.test(word));
  return / (and|with) /.test(text) ? names.map((name) => [name]) : [names];
}

export function readConda(prefix: Bytes): Database {
  const directory = `${prefix}/conda-meta`;
  const problems: Bytes[] = [];
  const isForbidden = (path: Bytes): boolean =>
    bestEffort(() => failsWith(() => checkReadable(path), "EACCES")) === true;
  const paths = entriesOf(directory).filter((path) => path.endsWith(".json"));
  if ([directory, ...paths].some(isForbidden)) {
    const flag = toPaste(`--with ${shellWord(prefix)}`);
    problems.push(
      `you have no permission to read the records in ${quote(directory)}, so the packages' files are unknown. To copy the whole environment, add:${flag}`,
    );
  }
  const packages = paths
    .filter((path) => !isForbidden(path))
    .flatMap((path) => {
      const record = parseCondaRecord((isFile(path) && bestEffort(() => readFile(path))) || "", prefix);
      if (!record)
        problems.push(
          `conda's record ${quote(path)} is damaged, so the files of that package are unknown. Install it again.`,
        );
      return record ?? [];
    });
  return { packages, problems };
}

/** Undefined for a record that is damaged, or that names a file outside its prefix. */
export function parseCondaRecord(text: Bytes, prefix: Bytes): Package | undefined {
  try {
    const record: {
      name: string;
      version?: string;
      depends?: string[];
      license?: string;
      timestamp?: number;
      files: string[];
    } = JSON.parse(Buffer.from(text, "latin1").toString());
    if (record.files.some((file) => /(^|\/)\.\.(\/|$)|\n/.test(file))) return undefined;
    const files = record.files.map((file) => `${prefix}/${Buffer.from(file).toString("latin1")}\n`);
    const depends = (record.depends ?? []).map((each) => each.split(/[ <>=!~[]/, 1));
    const name = Buffer.from(record.name).toString("latin1");
    const version = Buffer.from(record.version ?? "").toString("latin1");
    const minJava = minJavaOf((record.depends ?? []).map((each) => [each]));
    const isStub = depends.length === 0 && record.license === "" && !record.timestamp;
    return { name, version, provides: [], depends, minJava, isStub, files: `\n${files.join("")}` };
  } catch {
    return undefined;
  }
}

/** The conda environment that holds a path. */
export function condaPrefixOf(path: Bytes): Bytes | undefined {
  return pathAndAncestors(path).findLast((each) => exists(`${each}/conda-meta`));
}

export function filesOf({ files }: Package): Bytes[] {
  return files.match(/[^\n]+/g) ?? [];
}

/** A package's list may say /bin/x for /usr/bin/x, or the other way round. */
export function spellings(path: Bytes): Bytes[] {
  const short = path.replace(/^\/usr(?=\/(s?bin|lib\w*)\/)/, "");
  return /^\/(s?bin|lib\w*)\//.test(short) ? [short, `/usr${short}`] : [path];
}

/** Empty where the host lacks the tool. dpkg-query only warns of a package whose list of files it has lost. */
function ask(problems: Bytes[], tool: Bytes, ...words: Bytes[]): Bytes {
  const path = findOnPath(tool, DEFAULT_PATH);
  if (!path) return "";
  const { status, output } = runHelper([path, ...words], environment());
  const complaint = /^(dpkg-query|error): .*/m.exec(output)?.index;
  if (status !== 0 || complaint !== undefined) {
    const [text = ""] = output.slice(complaint ?? -400).split(RECORD, 1);
    const message = summarize(text);
    problems.push(
      `${tool} reports a problem (status ${status}), so the image may lack files of its packages: ${message}`,
    );
  }
  return output;
}

function records(output: Bytes): Bytes[][] {
  return output
    .split(RECORD)
    .slice(1)
    .map((record) => record.split(FIELD));
}
