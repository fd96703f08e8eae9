// What a site's java.security names outside the runtime: the files that it includes, and a PKCS #11 provider such as
// NSS.
import type { Bytes } from "../../bytes";
import { isFile, readPart, realPath } from "../../linux/files";
import { join, split } from "../../path";
import { findSystemLibrary, listLibraries } from "../inspect/loader";
import { isWorldReadable } from "../inspect/modes";
import { entriesOf } from "../inspect/walk";
import { addLibraries } from "./libraries";
import type { Mirror } from "./mirror";
import { JAVA } from "./plan";

/** A file's path on the host, and the path by which the image's Java will ask for it. */
type Setting = readonly [source: Bytes, path: Bytes];

const SECURITY_DIRECTORIES = ["conf/security", "lib/security", "jre/lib/security"];
/** NSS loads these by name, and in FIPS mode it checks each against the .chk file beside it. */
const NSS_LIBRARIES = ["nss3", "softokn3", "freebl3", "freeblpriv3", "nssdbm3", "nssckbi", "nsssysinit"];

export function usesPkcs11(home: Bytes): boolean {
  return findSettings(home).providers.length > 0;
}

export function addSecuritySettings(image: Mirror, home: Bytes): void {
  const { included, providers } = findSettings(home);
  for (const [source, path] of [...included, ...providers]) image.copy(source, path);
  const files = providers.flatMap(([source]) => filesOfProvider(source)).filter(isFile);
  for (const path of files) image.bring(path);
  addLibraries(image.plan, listLibraries(files));
}

function findSettings(home: Bytes): { included: Setting[]; providers: Setting[] } {
  const first = SECURITY_DIRECTORIES.map(
    (directory): Setting => [join(home, directory, "java.security"), join(JAVA, directory, "java.security")],
  );
  const included = first.filter(([source]) => isFile(source));
  const providers: Setting[] = [];
  // The loop also visits what it adds.
  for (const file of included) {
    for (const [key, value] of parseProperties(readPart(file[0], 0, 1 << 20))) {
      const [, configuration] = /^\S*SunPKCS11[ \t]+(.+)/.exec(value) ?? [];
      if (/\.provider\.\d+$/.test(key) && configuration) providers.push(...locate(configuration, file, home));
      const found = key === "include" ? locate(value, file, home) : [];
      included.push(...found.filter(([each]) => !included.some(([other]) => realPath(other) === realPath(each))));
    }
  }
  return { included, providers };
}

/**
 * A relative path starts at the file that names it. A property other than java.home matches every name at its position.
 */
function locate(value: Bytes, namer: Setting, home: Bytes): Setting[] {
  const rest = value.replace(/^\$\{java\.home\}/, "");
  let found =
    rest === value
      ? startsOf(value, namer)
      : ["", "jre"].map((below): Setting => [join(home, below), join(JAVA, below)]);
  for (const name of rest.split("/")) {
    const choices = (directory: Bytes): Bytes[] =>
      /^\$\{[^}]*\}$/.test(name) ? entriesOf(directory).map((each) => split(each)[1]) : [name];
    found = found.flatMap(([from, to]) => choices(from).map((each): Setting => [join(from, each), join(to, each)]));
  }
  return found.filter(([each]) => isFile(each));
}

function startsOf(value: Bytes, [source, path]: Setting): Setting[] {
  if (value.startsWith("/")) return [["/", "/"]];
  return [realPath(source), source].map((each) => [split(each)[0], split(path)[0]]);
}

/** A key database that is not world-readable stays out, unless --with names it. */
function filesOfProvider(configuration: Bytes): Bytes[] {
  const settings = new Map(parseProperties(readPart(configuration, 0, 1 << 20)));
  const value = (key: string): Bytes | undefined => settings.get(key)?.replace(/^"|"$/g, "");
  const library = value("library");
  const directory = value("nssLibraryDirectory");
  // Red Hat names the database by a property, whose default is the system's.
  const database = value("nssSecmodDirectory")
    ?.replace(/^\$\{.*\}$/, "/etc/pki/nssdb")
    .replace(/^(sql|dbm):/, "");
  const isNss = [...settings.keys()].some((key) => key.startsWith("nss"));
  const nssFiles = (isNss ? NSS_LIBRARIES : [])
    .flatMap((name) => [`lib${name}.so`, `lib${name}.chk`])
    .flatMap((name) => [
      join(directory ?? "", name),
      findSystemLibrary(name) ?? "",
      findSystemLibrary(`nss/${name}`) ?? "",
    ]);
  const databaseFiles = database ? entriesOf(database).filter((path) => isFile(path) && isWorldReadable(path)) : [];
  return [library ?? "", ...nssFiles, ...databaseFiles].filter((path) => path.startsWith("/"));
}

/** As far as paths need it: comments, continued lines, any line end, and backslashes. */
export function parseProperties(text: Bytes): [key: Bytes, value: Bytes][] {
  const lines = text
    .replace(/^\xef\xbb\xbf/, "")
    .split(/\r\n?|\n/)
    .filter((line) => !/^[ \t]*[#!]/.test(line));
  return lines
    .join("\n")
    .replace(/\\\n[ \t]*/g, "")
    .split("\n")
    .flatMap((line) => {
      const [start, key] = /^[ \t]*([^=: \t]+)[ \t]*[=:]?[ \t]*/.exec(line) ?? [];
      const value = line
        .slice(start?.length)
        .replace(/\\(.)/g, "$1")
        .replace(/(?<![ \t])[ \t]+$/, "");
      return key ? [[key, value]] : [];
    });
}
