// Debian's packages, from wherever this machine's apt gets them.
import { requireProgram, run, ToolError } from "../shell";

export type Architecture = "amd64" | "arm64";

export function hostSuite(): string {
  return run(["sh", "-c", '. /etc/os-release; printf %s "$VERSION_CODENAME"']);
}

export function mirror(): string {
  const query = ["--format", "$(REPO_URI)", `Release: ${hostSuite()}`, "Origin: Debian"];
  const [url] = run(["apt-get", "indextargets", ...query]).split("\n");
  if (!url) throw new ToolError("apt knows no Debian mirror; use a Debian host, and run apt-get update");
  return url;
}

/** Unpacks packages and what they depend on. It runs none of their scripts, so any architecture will do. */
export function unpack(directory: string, suite: string, architecture: Architecture, packages: string[]): void {
  bootstrap(directory, suite, packages, ["--variant=extract", `--architectures=${architecture}`]);
}

/** Makes a minimal root for this architecture, with the packages installed and their scripts run. */
export function install(directory: string, suite: string, packages: string[]): void {
  bootstrap(directory, suite, packages, ["--variant=minbase", "--mode=root"]);
}

/** A suite such as trixie-backports supplies the packages that name it, as in NAME/trixie-backports. */
function bootstrap(directory: string, suite: string, packages: string[], options: string[]): void {
  const base = suite.replace(/-backports$/, "");
  const sources = [...new Set([base, suite])].map((each) => `deb ${mirror()} ${each} main`);
  const proxy = run(["apt-config", "dump", "Acquire::http::Proxy"]).trim();
  run([
    // In namespaces of its own, so that no mount or process of the installation outlives it.
    ...["unshare", "--mount", "--pid", "--fork", "--mount-proc"],
    requireProgram("mmdebstrap", "mmdebstrap"),
    ...[...options, `--include=${packages.join(",")}`],
    ...(proxy ? [`--aptopt=${proxy}`] : []),
    ...[base, directory, ...(base === suite ? [mirror()] : sources)],
  ]);
}
