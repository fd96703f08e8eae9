import { existsSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { ToolError } from "../shell";

const INSTALL =
  "Install a JDK, 17 or later (Debian, Ubuntu: sudo apt install default-jdk-headless; " +
  "Fedora: sudo dnf install java-latest-openjdk-devel), or point JAVA_HOME at one.";

/** The path of a tool of the JDK in JAVA_HOME, or else of the one on the PATH. */
export function jdkTool(name: string): string {
  const javac = Bun.which("javac");
  const home = process.env.JAVA_HOME || (javac && join(realpathSync(javac), "../.."));
  if (!home) throw new ToolError(`no JDK was found. ${INSTALL}`);
  const path = join(home, "bin", name);
  if (!existsSync(path)) throw new ToolError(`${JSON.stringify(home)} is not a JDK: it has no bin/${name}. ${INSTALL}`);
  return path;
}
