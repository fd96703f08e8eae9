// The directories of a root, and those of the host's settings that Java reads.
import type { Bytes } from "../bytes";
import * as sys from "../linux/calls";
import { bestEffort } from "../linux/ffi";
import { isFile, readFile, readLink, stat } from "../linux/files";
import { GROUP, PASSWD } from "../plan/additions";
import { warn } from "./failures";
import { type Image, MERGED_INTO_USR } from "./image";
import { filesBelow } from "./walk";

/** Debian's and Red Hat's places for the trusted certificates, and Red Hat's for the ciphers that Java may use. */
const TRUST = [
  "/etc/ssl/certs/ca-certificates.crt",
  "/etc/pki/tls/certs/ca-bundle.crt",
  "/etc/pki/java/cacerts",
  "/etc/crypto-policies/back-ends/java.config",
];
const LOCALES = ["/usr/lib/locale/C.utf8", "/usr/lib/locale/C.UTF-8"];
const ZONES = "/usr/share/zoneinfo";

export function addSkeleton(image: Image): void {
  for (const path of ["/root", "/run", "/tmp", "/var/tmp"]) image.makeDirectory(path);
  for (const path of ["/tmp", "/var/tmp"]) sys.chmod(image.onHost(path), 0o1777);
  image.link("/var/run", "/run");
  for (const name of MERGED_INTO_USR) {
    image.makeDirectory(`/usr/${name}`);
    sys.symlink(`usr/${name}`, `${image.root}/${name}`);
  }
  image.write("/etc/passwd", PASSWD);
  image.write("/etc/group", GROUP);
  image.write("/etc/nsswitch.conf", "passwd: files\ngroup: files\nhosts: files dns\n");
}

export function addHostSettings(image: Image): void {
  for (const path of [...TRUST, "/etc/timezone"].filter(isFile)) image.copy(path);
  const zone = findTimeZone();
  if (zone) {
    // Java takes the zone's name from the link's target.
    image.copy("/etc/localtime", zone);
    image.link("/etc/localtime", zone);
  }
  const locale = LOCALES.find((path) => isFile(`${path}/LC_CTYPE`));
  if (locale) image.copyTree(locale, locale);
  else warn("the host has no C.UTF-8 locale, so file names in the image will be ASCII only");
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
