// Builds a minimal image from the host's JDK, without root.
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { type Progress, run, ToolError } from "../shell";
import { jdkTool, linkRuntime } from "../workspace/jdk";
import { copy, copyLibraries } from "./copy";
import { addFonts } from "./fonts";

/** Java SE, and what servers and their libraries commonly reach for beyond it. Any that the JDK lacks is left out. */
// biome-ignore format: a list
const DEFAULT_MODULES = [
  "java.se", "jdk.charsets", "jdk.compiler", "jdk.crypto.cryptoki", "jdk.crypto.ec", "jdk.httpserver", "jdk.jdwp.agent",
  "jdk.jfr", "jdk.localedata", "jdk.management", "jdk.management.agent", "jdk.naming.dns", "jdk.net",
  "jdk.security.auth", "jdk.unsupported", "jdk.zipfs",
];
/** A shell, and what start scripts commonly call. */
// biome-ignore format: a list
const PROGRAMS = ["sh", "basename", "cat", "dirname", "env", "id", "ls", "mkdir", "readlink", "rm", "sleep", "true", "uname"];
/** What the docs' recipes and longer scripts call. One that the host lacks is left out. */
const OPTIONAL_PROGRAMS = ["chmod", "cp", "grep", "ln", "mv", "sed", "tar", "tini", "touch", "unshare"];
const PROGRAM_PATH = { PATH: "/usr/bin:/bin:/usr/sbin:/sbin" };
const JAVA_HOME = "opt/java";
const CERTIFICATE_BUNDLES = ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt"];
const ETC = {
  passwd: "root:x:0:0:root:/root:/bin/sh\nnobody:x:65534:65534:nobody:/:/bin/false\n",
  group: "root:x:0:\nnogroup:x:65534:\n",
  "nsswitch.conf": "passwd: files\ngroup: files\nhosts: files dns\n",
};

export function makeImage(directory: string, modules: string[] | undefined, progress: Progress): void {
  const existed = fs.existsSync(directory);
  if (existed && (!fs.statSync(directory).isDirectory() || fs.readdirSync(directory).length > 0)) {
    throw new ToolError(`${JSON.stringify(directory)} exists and is not an empty directory; name a new one`);
  }
  const chosen = chooseModules(modules);
  const firstCreated = fs.mkdirSync(directory, { recursive: true });
  try {
    progress(`Linking a Java runtime with ${chosen.join(", ")}`);
    addJava(directory, chosen);
    progress("Writing the class-data-sharing archive");
    run([join(directory, JAVA_HOME, "bin/java"), "-Xshare:dump"]);
    progress("Copying the shell, the libraries and their loader");
    addBase(directory);
    addOptionalPrograms(directory, progress);
    copyLibraries(directory, javaBinaries(directory));
    if (fs.existsSync(join(directory, JAVA_HOME, "lib/libawt.so"))) addFonts(directory, progress);
    progress("Copying the certificates and the UTF-8 locale");
    addCertificates(directory, progress);
    addLocale(directory, progress);
  } catch (error) {
    // Half an image would only be refused as "not empty" next time.
    const made = firstCreated ? [firstCreated] : fs.readdirSync(directory).map((name) => join(directory, name));
    for (const path of made) fs.rmSync(path, { recursive: true, force: true });
    throw error;
  }
}

/** An image without Java. */
export function addBase(image: string): void {
  for (const path of ["etc", "root", "tmp", "usr/bin"]) fs.mkdirSync(join(image, path), { recursive: true });
  fs.chmodSync(join(image, "tmp"), 0o1777);
  fs.symlinkSync("usr/bin", join(image, "bin"));
  for (const [name, content] of Object.entries(ETC)) fs.writeFileSync(join(image, "etc", name), content);
  addPrograms(image, PROGRAMS);
}

export function addPrograms(image: string, names: string[]): void {
  const paths = names.map((name) => {
    const path = Bun.which(name, PROGRAM_PATH);
    if (!path) throw new ToolError(`the host has no ${name} to copy into the image`);
    copy(path, join(image, "usr/bin", name));
    return path;
  });
  copyLibraries(image, paths);
}

function addOptionalPrograms(image: string, progress: Progress): void {
  const missing = OPTIONAL_PROGRAMS.filter((name) => !Bun.which(name, PROGRAM_PATH));
  addPrograms(
    image,
    OPTIONAL_PROGRAMS.filter((name) => !missing.includes(name)),
  );
  if (missing.length > 0) progress(`The host has no ${missing.join(" and no ")}, so neither has the image`);
}

function chooseModules(wanted: string[] | undefined): string[] {
  jdkTool("jlink");
  const available = run([jdkTool("java"), "--list-modules"]).match(/^[\w.]+/gm) as string[];
  const unknown = wanted?.find((name) => !available.includes(name));
  if (unknown !== undefined) {
    throw new ToolError(
      `the JDK has no module ${JSON.stringify(unknown)}; "java --list-modules" lists those that it has`,
    );
  }
  return wanted ?? DEFAULT_MODULES.filter((name) => available.includes(name));
}

function addJava(image: string, modules: string[]): void {
  linkRuntime(modules, join(image, JAVA_HOME));
  fs.mkdirSync(join(image, "usr/bin"), { recursive: true });
  for (const name of fs.readdirSync(join(image, JAVA_HOME, "bin"))) {
    fs.symlinkSync(`../../${JAVA_HOME}/bin/${name}`, join(image, "usr/bin", name));
  }
}

function javaBinaries(image: string): string[] {
  const names = fs.readdirSync(join(image, JAVA_HOME), { recursive: true, encoding: "utf8" });
  return names.filter((name) => /^bin\/|\.so$/.test(name)).map((name) => join(image, JAVA_HOME, name));
}

function addCertificates(image: string, progress: Progress): void {
  // Distributions keep the real trust store outside the JDK's modules.
  const store = join(dirname(jdkTool("java")), "../lib/security/cacerts");
  if (fs.existsSync(store)) copy(store, join(image, JAVA_HOME, "lib/security/cacerts"));
  else progress("The JDK has no trust store: TLS clients will trust no one");
  const bundle = CERTIFICATE_BUNDLES.find((path) => fs.existsSync(path));
  if (bundle) copy(bundle, join(image, bundle));
}

function addLocale(image: string, progress: Progress): void {
  const locale = ["/usr/lib/locale/C.utf8", "/usr/lib/locale/C.UTF-8"].find((path) => fs.existsSync(path));
  if (locale) fs.cpSync(locale, join(image, locale), { recursive: true, dereference: true });
  else progress("The host has no C.UTF-8 locale: file names will be ASCII only");
}
