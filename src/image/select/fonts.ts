// What a JVM needs to draw text without a display.
import type { Bytes } from "../../bytes";
import { isFile, realPath } from "../../linux/files";
import { warn } from "../../messages";
import { join, split } from "../../path";
import { findSystemLibrary, type Library } from "../inspect/loader";
import { filesBelow } from "../inspect/walk";
import { addDlopened } from "./libraries";
import type { Mirror } from "./mirror";

const FONTS = "/usr/share/fonts";
/** The JVM loads this library at run time, so no loader lists it. */
const FONTCONFIG = "libfontconfig.so.1";
/** The families that cover Java's sans-serif, serif and monospaced, best first. Only one is copied. */
const FAMILIES = [/\/DejaVu(Sans|Serif|SansMono)(-Bold)?\.ttf$/, /\/Liberation\w+-(Regular|Bold)\.ttf$/];
const FONT_FILE = /\.(ttf|otf|ttc)$/i;

/**
 * Takes fontconfig and the fonts from the system, or else from the prefix that supplies Java's libraries, as conda's
 * does.
 */
export function addFonts(image: Mirror, javaLibraries: readonly Library[]): void {
  const directories = new Set(javaLibraries.flatMap(({ path }) => (path ? [realPath(split(path)[0])] : [])));
  const sources = [
    { prefix: "/", library: findSystemLibrary(FONTCONFIG) ?? "" },
    ...Array.from(directories, (each) => ({ prefix: split(each)[0], library: join(each, FONTCONFIG) })),
  ].filter(({ prefix, library }) => isFile(library) && isFile(join(prefix, "etc/fonts/fonts.conf")));
  const source = sources[0];
  const fonts = chooseFonts(listFontFiles(sources.map(({ prefix }) => prefix)));
  if (!source || fonts.length === 0) {
    warn(
      "the host has no fonts or no fontconfig, so Java cannot draw text. Debian has them in fontconfig and fonts-dejavu-core.",
    );
    return;
  }
  addDlopened(image.plan, [source.library]);
  // The library has the path of its configuration files built in.
  const settings = join(source.prefix, "etc/fonts");
  image.bringTree(settings, (path) => /\/(fonts\.conf$|conf\.d(\/|$))/.test(path));
  for (const path of fonts) image.copy(path, join(FONTS, split(path)[1]));
  // Without a place for its cache, fontconfig complains in each run's log.
  image.directory(join(source.prefix, "var/cache/fontconfig"));
}

/** The files in the system's font directory, and then in those of the prefixes. */
function listFontFiles(prefixes: readonly Bytes[]): Bytes[] {
  const inPrefixes = prefixes.flatMap((prefix) => [join(prefix, "fonts"), join(prefix, "share/fonts")]);
  return [FONTS, ...inPrefixes].flatMap(filesBelow);
}

function chooseFonts(files: readonly Bytes[]): Bytes[] {
  const all = files.filter((path) => FONT_FILE.test(path));
  const families = FAMILIES.map((family) => all.filter((path) => family.test(path)));
  return families.find((found) => found.length > 0) ?? all.slice(0, 1);
}
