// The directories of a root, and those of the host's settings that programs expect.
import type { Bytes } from "../bytes";
import { GROUP, PASSWD } from "../contents";
import * as sys from "../linux/calls";
import { environment, variable } from "../linux/environment";
import { bestEffort } from "../linux/ffi";
import { exists, isFile, readFile, readLink, stat } from "../linux/files";
import { warn } from "../messages";
import type { Image } from "./image";
import type { Mirror } from "./mirror";
import { filesBelow, ifReadable } from "./walk";

/** Debian's and Red Hat's places for the trusted certificates, and Red Hat's for the ciphers that Java may use. */
const TRUST = [
  "/etc/ssl/certs/ca-certificates.crt",
  "/etc/pki/tls/certs/ca-bundle.crt",
  "/etc/pki/java/cacerts",
  "/etc/crypto-policies/back-ends/java.config",
];
const TABLES = ["/etc/mime.types", "/etc/os-release", "/etc/protocols", "/etc/services", "/etc/timezone"];
const MERGED_INTO_USR = ["bin", "sbin", "lib", "lib64"];
const LOCALES = "/usr/lib/locale";
/** glibc falls back from de_AT.UTF-8 to de.utf8, so one link serves all the countries of a language. */
const LANGUAGES =
  "ar bg ca cs da de el en es et fa fi fr he hi hr hu id is it ja ko lt lv nb nl pl pt ro ru sk sl sr sv th tr uk vi zh";
const LOCALE_NAME = /^([a-z]{2,3}(?:_[A-Z]{2})?)(\.(?:UTF|utf)-?8)?(@\w+)?$/;
const ZONES = "/usr/share/zoneinfo";

export function addSkeleton(image: Image): void {
  for (const path of ["/root", "/run", "/tmp", "/var/tmp"]) image.makeDirectory(path);
  for (const path of ["/tmp", "/var/tmp"]) sys.chmod(image.onHost(path), 0o1777);
  image.link("/var/run", "/run");
  for (const name of MERGED_INTO_USR) {
    image.makeDirectory(`/usr/${name}`);
    image.link(`/${name}`, `/usr/${name}`);
  }
  image.write("/etc/passwd", PASSWD);
  image.write("/etc/group", GROUP);
  image.write("/etc/nsswitch.conf", "passwd: files\ngroup: files\nhosts: files dns\n");
}

export function addHostSettings(image: Mirror): void {
  for (const path of [...TRUST, ...TABLES].filter(isFile)) ifReadable(path, () => image.copy(path));
  // The zones with leap seconds and the second copy of them all are left out.
  if (exists(`${ZONES}/`)) image.bringTree(ZONES, (path) => !/\/(right|posix|localtime)$/.test(path));
  const zone = findTimeZone();
  if (zone) {
    // Java takes the zone's name from the link's target.
    image.copy("/etc/localtime", zone);
    image.link("/etc/localtime", zone);
  }
  addLocales(image);
}

/** The value of LANG that suits the user, and that the image has. */
export function usersLocale(): Bytes {
  const name = variable("LC_ALL") || variable("LANG") || "";
  return LOCALE_NAME.exec(name)?.[2] ? name : "C.UTF-8";
}

/** Java takes only a locale's name and its character set from glibc, so each locale is a link to C.UTF-8. */
function addLocales(image: Mirror): void {
  const original = ["C.utf8", "C.UTF-8"].map((name) => `${LOCALES}/${name}`).find((path) => isFile(`${path}/LC_CTYPE`));
  if (!original) {
    warn("the host has no C.UTF-8 locale, so file names in the image will be ASCII only");
    return;
  }
  image.bringTree(original);
  const users = environment().flatMap((each) => {
    const [, name, codeset] = LOCALE_NAME.exec(/^(?:LANG|LC_\w+)=(.*)/.exec(each)?.[1] ?? "") ?? [];
    return name ? name + (codeset ? ".utf8" : "") : [];
  });
  const usual = LANGUAGES.split(" ").map((language) => `${language}.utf8`);
  for (const name of [...usual, ...users]) image.link(`${LOCALES}/${name}`, original);
}

/** The path, below ZONES, of the host's zone. Where /etc/localtime is a copy, Java too looks for its original. */
function findTimeZone(): Bytes | undefined {
  const content = bestEffort(() => readFile("/etc/localtime"));
  if (content === undefined) return undefined;
  const [, name] = /zoneinfo(\/.+)/.exec(bestEffort(() => readLink("/etc/localtime")) ?? "") ?? [];
  if (name) return ZONES + name;
  const zones = filesBelow(ZONES).filter((path) => !/\/(localtime|posixrules)$/.test(path));
  return zones.find((path) => stat(path).size === content.length && readFile(path) === content);
}
