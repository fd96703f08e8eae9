// Says why a command cannot be run, where execve's errno misleads. Only init can see the sandbox's files.
import { type Bytes, quote, shellWord, toPaste } from "../bytes";
import type { Errno } from "../errno";
import { Failure } from "../failure";
import { ARCH } from "../linux/arch";
import { type StartedFile, startedFiles } from "../linux/executable";
import { bestEffort } from "../linux/ffi";
import { isFile, listDirectory } from "../linux/files";
import { split } from "../path";

// biome-ignore format: a table
const ELF_MACHINES: Record<number, string> = {
  3: "32-bit x86", 8: "MIPS", 20: "32-bit PowerPC", 21: "ppc64", 22: "s390x", 40: "32-bit ARM", 62: "x86-64",
  183: "arm64 (aarch64)", 243: "RISC-V", 258: "LoongArch",
};

/** The hint that init can give. The launcher adds what it can see of the host. */
export function explainInside(failure: Failure): Failure {
  const { kind, message, hint, facts } = failure;
  const { path, errno, words } = facts;
  if (!words) return failure;
  const find = (): Bytes | undefined =>
    path === undefined ? explainMissingCommand(words) : explainExec(errno, startedFiles(path), words);
  return new Failure(kind, message, bestEffort(find) ?? hint, facts);
}

export function explainExec(
  errno: Errno | undefined,
  files: StartedFile[],
  command: readonly Bytes[],
): Bytes | undefined {
  if (errno === "ENOENT" || errno === "ENOTDIR") return missingFile(files, command);
  if (errno === "ENOEXEC") return wrongFormat(files);
  return errno === "EACCES" ? notPermitted(files) : undefined;
}

export function explainMissingCommand(command: readonly Bytes[]): Bytes | undefined {
  const [name = ""] = command;
  const [first = "", ...rest] = name.match(/[^ \t\n]+/g) ?? [];
  const isAssignment = (word: Bytes): boolean => /^[A-Za-z_]\w*=/.test(word);
  if (isAssignment(name) && (command.length > 1 || rest.length === 0)) {
    const end = command.findIndex((word) => !isAssignment(word));
    const flags = command.slice(0, Math.max(1, end)).map((word) => `--env-var ${shellWord(word)}`);
    return `Only a shell sets an environment variable that way. Use these flags instead:${toPaste(flags.join(" "))}`;
  }
  // A space may also be part of a path.
  if (rest.length === 0 || (first.includes("/") && !isAssignment(first) && !isFile(first))) return findJava(name);
  const withShell = `sh -c ${shellWord(name)}`;
  if (/[\\'"$`|&;<>*]/.test(name) || isAssignment(name))
    return `The whole command is one quoted word. Have a shell read it:${toPaste(withShell)}`;
  return `The whole command is one quoted word. Drop the quotes:${toPaste([first, ...rest, ...command.slice(1)].map(shellWord).join(" "))}`;
}

/** Looks where images usually keep a JDK's tools. */
function findJava(path: Bytes): Bytes | undefined {
  const [, name] = split(path);
  const below = (parent: Bytes): Bytes[] =>
    (bestEffort(() => listDirectory(parent)) ?? []).sort().map((entry) => `${parent}/${entry}`);
  const homes = ["/opt/java/openjdk", ...["/usr/lib/jvm", "/usr/java", "/opt", "/usr/local"].flatMap(below), "/usr"];
  const found = homes.map((home) => `${home}/bin/${name}`).find(isFile);
  return found && `The image has ${quote(found)}. Run that, or add its directory to PATH with --env-var.`;
}

function missingFile(files: StartedFile[], command: readonly Bytes[]): Bytes | undefined {
  const [missing, user] = files.toReversed();
  if (!missing || missing.status) return undefined;
  if (!user) return explainMissingCommand(command);
  const role = user.format === "script" ? "#! interpreter" : "ELF loader";
  const cause = `${quote(user.path)} exists, but its ${role} ${quote(missing.path)} is not in the sandbox`;
  if (missing.path.endsWith("\r")) return `${cause}. The script has Windows line endings (CRLF), so convert them.`;
  return `${cause}. Add it to the image with jbox-image's flag --with.${user.format === "elf" ? "\nOr use a program that is built for the image's C library." : ""}`;
}

function wrongFormat(files: StartedFile[]): Bytes | undefined {
  const file = files.find(({ format }) => format !== "script") ?? files[0];
  if (!file) return undefined;
  const { path, elfMachine } = file;
  if (elfMachine === undefined) {
    return `${quote(path)} is neither an ELF program nor a script with a #! line. A jar needs java -jar in front of it, and a script needs sh.`;
  }
  if (elfMachine === ARCH.elfMachine) return `${quote(path)} is damaged, or is not a program. Copy it again.`;
  const machine = ELF_MACHINES[elfMachine] ?? `ELF machine ${elfMachine}`;
  return `${quote(path)} is built for ${machine}, but this host is ${ARCH.name}. Use an image for ${ARCH.name}.`;
}

function notPermitted(files: StartedFile[]): Bytes {
  for (const { path, status } of files) {
    if (status && status.type !== "file") return `${quote(path)} is not a regular file. Name a program.`;
    if (status && !(status.mode & 0o111)) {
      return `${quote(path)} is not executable. Give it execute permission, or put java -jar in front of a jar.`;
    }
  }
  return "The file is on a noexec mount, or belongs to another user. Run a copy of your own.";
}
