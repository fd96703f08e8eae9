// What a JVM needs to draw text without a display.
import * as fs from "node:fs";
import { join } from "node:path";
import type { Progress } from "../shell";
import { copy, copyLibraries } from "./copy";

const FONTS = "/usr/share/fonts";
/** The families that cover Java's sans-serif, serif and monospaced, best first. Only one is copied. */
const FAMILIES = [/\/DejaVu(Sans|Serif|SansMono)(-Bold)?\.ttf$/, /\/Liberation\w+-(Regular|Bold)\.ttf$/];
const FONT_FILE = /\.(ttf|otf|ttc)$/i;

export function addFonts(image: string, progress: Progress): void {
  const [library, fonts] = [findFontconfig(), findFonts()];
  if (!library || fonts.length === 0 || !fs.existsSync("/etc/fonts/fonts.conf")) {
    const remedy = "Debian, Ubuntu: sudo apt install fontconfig fonts-dejavu-core";
    progress(`The host has no fonts, or no fontconfig: programs will not be able to draw text (${remedy})`);
    return;
  }
  progress("Copying fontconfig and the fonts");
  // The settings are mostly links into /usr/share, and a removed package can leave one dangling.
  const settings = filesBelow("/etc/fonts").filter((path) => /^\/etc\/fonts\/(fonts\.conf$|conf\.d\/)/.test(path));
  for (const path of [library, ...fonts, ...settings]) copy(path, join(image, path));
  copyLibraries(image, [library]);
  // Without a place for its cache, fontconfig complains in each run's log.
  fs.mkdirSync(join(image, "var/cache/fontconfig"), { recursive: true });
}

/** The JVM loads this library at run time, so ldd does not name it. It lies beside the C library. */
function findFontconfig(): string | undefined {
  const libc = /\/\S*(?=\/libc\.so\.6$)/m.exec(fs.readFileSync("/proc/self/maps", "utf8"))?.[0] ?? "/usr/lib";
  return [join(libc, "libfontconfig.so.1")].find(fs.existsSync);
}

function findFonts(): string[] {
  const all = filesBelow(FONTS).filter((path) => FONT_FILE.test(path));
  const families = FAMILIES.map((family) => all.filter((path) => family.test(path)));
  return families.find((found) => found.length > 0) ?? all.slice(0, 1);
}

function filesBelow(directory: string): string[] {
  const names = fs.existsSync(directory) ? fs.readdirSync(directory, { recursive: true, encoding: "utf8" }) : [];
  const paths = names.sort().map((name) => join(directory, name));
  return paths.filter((path) => fs.statSync(path, { throwIfNoEntry: false })?.isFile());
}
