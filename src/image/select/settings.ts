// The top directories of an image, and the host's configuration files that programs expect.

import type { Bytes } from "../../bytes";
import { GROUP, PASSWD } from "../../contents";
import { environment, variable } from "../../linux/environment";
import { bestEffort } from "../../linux/ffi";
import { exists, isFile, readFile, readLink, stat } from "../../linux/files";
import { warn } from "../../messages";
import { answerTo } from "../inspect/answers";
import { filesBelow, ifReadable } from "../inspect/walk";
import { Mirror } from "./mirror";
import type { ImagePlan } from "./plan";

/** Debian's and Red Hat's places for the trusted certificates, and Red Hat's for the ciphers that Java may use. */
const TRUST_FILES = [
  "/etc/ssl/certs/ca-certificates.crt",
  "/etc/pki/tls/certs/ca-bundle.crt",
  "/etc/pki/java/cacerts",
  "/etc/crypto-policies/back-ends/java.config",
];
const SYSTEM_DATABASES = ["/etc/mime.types", "/etc/os-release", "/etc/protocols", "/etc/services", "/etc/timezone"];
const MERGED_INTO_USR = ["bin", "sbin", "lib", "lib64"];
const LOCALES = "/usr/lib/locale";
/** glibc falls back from de_AT.UTF-8 to de.utf8, so one symlink serves all the countries of a language. */
const LANGUAGES =
  "ar bg ca cs da de el en es et fa fi fr he hi hr hu id is it ja ko lt lv nb nl pl pt ro ru sk sl sr sv th tr uk vi zh";
const LOCALE_NAME = /^([a-z]{2,3}(?:_[A-Z]{2})?)(\.(?:UTF|utf)-?8)?(@\w+)?$/;
const TERMINFO = ["/etc/terminfo", "/lib/terminfo", "/usr/share/terminfo"];
const TERMINALS =
  "alacritty ansi dumb foot linux putty putty-256color rxvt rxvt-unicode rxvt-unicode-256color screen screen-256color screen.xterm-256color " +
  "st-256color tmux tmux-256color vt100 vt220 wezterm xterm xterm-256color xterm-color xterm-ghostty xterm-kitty";
const ZONES = "/usr/share/zoneinfo";

const GENERATED_FILES = {
  "/etc/passwd": PASSWD,
  "/etc/group": GROUP,
  "/etc/nsswitch.conf": "passwd: files\ngroup: files\nhosts: files dns\n",
};

export function addSkeleton(plan: ImagePlan): void {
  const layout = new Mirror(plan, "layout");
  const defaults = new Mirror(plan, "default");
  for (const path of ["/root", "/run"]) layout.directory(path);
  // The sandbox's only user owns these. Mode 1777 would let every user of the host write into the image.
  for (const path of ["/tmp", "/var/tmp"]) layout.directory(path, 0o1755);
  layout.symlink("/var/run", "/run");
  for (const name of MERGED_INTO_USR) {
    layout.directory(`/usr/${name}`);
    layout.symlink(`/${name}`, `/usr/${name}`);
  }
  for (const [path, text] of Object.entries(GENERATED_FILES)) defaults.text(path, text);
}

export function addHostSettings(image: Mirror): void {
  for (const path of [...TRUST_FILES, ...SYSTEM_DATABASES].filter(isFile)) ifReadable(path, () => image.copy(path));
  // The zones with leap seconds and the second copy of them all are left out.
  if (exists(`${ZONES}/`)) image.bringTree(ZONES, (path) => !/\/(right|posix|localtime)$/.test(path));
  const zone = findTimeZone();
  if (zone) {
    // Java takes the zone's name from the symlink's target.
    image.copy("/etc/localtime", zone);
    image.symlink("/etc/localtime", zone);
  }
  addLocales(image);
  addTerminals(image);
}

/** The terminfo entries of the common terminals, and of the user's own. */
function addTerminals(image: Mirror): void {
  const names = [
    ...TERMINALS.split(" "),
    ...(answerTo("TERM", () => variable("TERM") ?? "").match(/^\w[\w.+-]*$/) ?? []),
  ];
  const paths = TERMINFO.flatMap((directory) => names.map((name) => `${directory}/${name[0]}/${name}`));
  for (const path of paths.filter(isFile)) ifReadable(path, () => image.bring(path));
}

/** The value of LANG that suits the user, and that the image has. */
export function usersLocale(): Bytes {
  const name = variable("LC_ALL") || variable("LANG") || "";
  return LOCALE_NAME.exec(name)?.[2] ? name : "C.UTF-8";
}

/** Java takes only a locale's name and its character set from glibc, so each locale is a symlink to C.UTF-8. */
function addLocales(image: Mirror): void {
  const original = ["C.utf8", "C.UTF-8"].map((name) => `${LOCALES}/${name}`).find((path) => isFile(`${path}/LC_CTYPE`));
  if (!original) {
    warn("the host has no C.UTF-8 locale, so file names in the image will be ASCII only");
    return;
  }
  image.bringTree(original);
  const settings = answerTo("locale", () =>
    environment()
      .filter((each) => /^(LANG|LC_\w+)=/.test(each))
      .join("\0"),
  );
  const users = settings.split("\0").flatMap((each) => {
    const [, name, codeset] = LOCALE_NAME.exec(/^(?:LANG|LC_\w+)=(.*)/.exec(each)?.[1] ?? "") ?? [];
    return name ? name + (codeset ? ".utf8" : "") : [];
  });
  const usual = LANGUAGES.split(" ").map((language) => `${language}.utf8`);
  for (const name of [...usual, ...users]) image.symlink(`${LOCALES}/${name}`, original);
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
