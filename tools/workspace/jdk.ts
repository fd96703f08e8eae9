import { existsSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { run, ToolError } from "../shell";

const INSTALL =
  "Install a JDK, 17 or later (Debian, Ubuntu: sudo apt install default-jdk-headless; " +
  "Fedora: sudo dnf install java-latest-openjdk-devel java-latest-openjdk-jmods), or point JAVA_HOME at one.";

/** The path of a tool of the JDK in JAVA_HOME, or else of the one on the PATH. */
export function jdkTool(name: string): string {
  const jlink = Bun.which("jlink");
  const home = process.env.JAVA_HOME || (jlink && join(realpathSync(jlink), "../.."));
  if (!home) throw new ToolError(`no JDK was found. ${INSTALL}`);
  const path = join(home, "bin", name);
  if (!existsSync(path)) throw new ToolError(`${JSON.stringify(home)} is not a JDK: it has no bin/${name}. ${INSTALL}`);
  return path;
}

/** Writes a Java runtime with these modules. */
export function linkRuntime(modules: string[], output: string): void {
  const jlink = jdkTool("jlink");
  try {
    run([jlink, "--add-modules", modules.join(","), "--no-header-files", "--no-man-pages", "--output", output]);
  } catch (error) {
    // Asked only now, because some builds of JDK 24 and later can link without jmods.
    const home = join(realpathSync(jlink), "../..");
    const canLink = existsSync(join(home, "jmods/java.base.jmod")) || /image enabled/.test(run([jlink, "--help"]));
    if (canLink) throw error;
    throw new ToolError(`the JDK in ${JSON.stringify(home)} lacks the jmods that jlink needs. ${INSTALL}`);
  }
}
