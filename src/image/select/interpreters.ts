// Works out which programs come with a named one: those that its #! line, or a symlink in a named directory, leads to.

import { type Bytes, quote } from "../../bytes";
import type { Failure } from "../../failure";
import { startedFiles } from "../../linux/executable";
import { bestEffort } from "../../linux/ffi";
import { absolute, isRunnable, lstat, readPart, realPath } from "../../linux/files";
import { note } from "../../messages";
import { isWithin, join, split } from "../../path";
import { ImageFailure } from "../failures";
import { answerTo } from "../inspect/answers";
import { isRuntime } from "../inspect/find-java";
import type { Manager, Managers } from "../inspect/managers";
import { entersKernel, filesBelow, targetOf } from "../inspect/walk";
import { findProgram, isProgram } from "../inspect/wanted";
import { Mirror } from "./mirror";
import { type ImagePlan, JAVA } from "./plan";
import { findInImage } from "./programs";

export interface Program {
  readonly path: Bytes;
  /** Whether a user or a script calls it by its name. */
  readonly isCalledByName: boolean;
  /** False for one that a named directory merely leads to. Such a program may be broken. */
  readonly isRequired: boolean;
  readonly manager: Manager | undefined;
}

/** Collects programs, and chooses each one's package. */
export class Programs {
  private readonly found = new Map<Bytes, Program>();

  /** `named` has the programs that --with names, which a script's "#!/usr/bin/env" prefers to those on PATH. */
  constructor(
    private readonly plan: ImagePlan,
    private readonly managers: Managers,
    private readonly named: readonly Bytes[],
  ) {
    for (const path of named) this.add(path, true, true);
  }

  get all(): Program[] {
    return [...this.found.values()];
  }

  /** `tree` is the real path of a named directory. */
  addWhatTreeLeadsTo(tree: Bytes): void {
    for (const path of filesBelow(tree)) {
      const { type, mode = 0 } = bestEffort(() => lstat(path)) ?? {};
      if (type === "file" && mode & 0o111) this.addInterpreters(path, false, join(tree, "bin"));
      if (type !== "link" || entersKernel(path) || !isProgram(path) || isWithin(realPath(path), tree)) continue;
      const next = targetOf(path);
      // A symlink to another symlink in the tree is left to that one.
      const isOutside = !isWithin(realPath(split(next)[0]), tree);
      if (isOutside && !this.isProvided(next)) this.add(next, false, false);
    }
  }

  /** Whether every image has the program. */
  private isProvided(path: Bytes): boolean {
    const entry = this.plan.get(path);
    return entry?.origin === "layout" || entry?.origin === "default";
  }

  private add(path: Bytes, isCalledByName: boolean, isRequired: boolean): void {
    const known = this.found.get(path);
    if (known && isCalledByName) this.found.set(path, { ...known, isCalledByName });
    if (known || this.standsForJava(path, isRequired)) return;
    const manager = this.managers.choose(path);
    this.found.set(path, { path, isCalledByName, isRequired, manager });
    this.addInterpreters(path, isRequired, manager?.prefix && join(manager.prefix, "bin"));
  }

  /** `bin` is the directory in which the script's own installation keeps its programs. */
  private addInterpreters(path: Bytes, isRequired: boolean, bin: Bytes | undefined): void {
    const lacking = (name: Bytes): Failure<string> =>
      new ImageFailure(
        "noProgram",
        `cannot add ${quote(path)}: its interpreter ${quote(name)} is not an executable file`,
      );
    const [file, interpreter] = startedFiles(path);
    if (!interpreter) return;
    const isProvided = this.isProvided(interpreter.path);
    if (!isProvided && !isRunnable(interpreter.path) && isRequired) throw lacking(interpreter.path);
    if (file?.format !== "script") return;
    if (!isProvided && isRunnable(interpreter.path)) this.add(absolute(interpreter.path), false, isRequired);
    const name = commandOfEnv(path);
    if (name === undefined || findInImage(this.plan, name)) return;
    const candidates = name.includes("/")
      ? [name]
      : [this.named.find((each) => split(each)[1] === name), bin && join(bin, name)];
    const found = candidates.find((each) => each && isRunnable(each)) ?? findInterpreter(name, isRequired);
    if (found) this.add(absolute(found), !name.includes("/"), isRequired);
    else if (isRequired) throw lacking(name);
  }

  /** A JDK's tool runs only inside its own runtime, so the image's tool of that name takes its place. */
  private standsForJava(path: Bytes, isRequired: boolean): boolean {
    const real = realPath(path);
    const [bin, name] = split(real);
    const own = join(JAVA, "bin", name);
    const isOwn = bin === join(this.plan.javaHome, "bin");
    const isLauncher = isRuntime(split(bin)[0]) && readPart(real, 0, 65536).includes("libjli.so");
    if (!isLauncher && !(isOwn && this.plan.has(own))) return false;
    if (!isRequired) return true;
    if (!this.plan.has(own)) {
      const hint = "Set JAVA_HOME to a JDK that has the tool. With --modules, add the tool's module too.";
      throw new ImageFailure(
        "noProgram",
        `${quote(path)} is a JDK tool, and the image's Java has no ${quote(name)}`,
        hint,
      );
    }
    if (!isOwn) note(`${quote(path)} belongs to another Java, so the image's own ${quote(name)} takes its place`);
    new Mirror(this.plan, "layout").symlink(path, own);
    return true;
  }
}

/** The manifest names an interpreter that is required. For any other, --check needs the answer of the maker's PATH. */
function findInterpreter(name: Bytes, isRequired: boolean): Bytes | undefined {
  if (name.includes("/")) return undefined;
  const ask = (): Bytes => [findProgram(name) ?? []].flat().map(absolute).join();
  return (isRequired ? ask() : answerTo(`which ${name}`, ask)) || undefined;
}

/** The kernel starts only env for "#!/usr/bin/env NAME", and env then looks for NAME. */
function commandOfEnv(script: Bytes): Bytes | undefined {
  const [, rest = ""] =
    /^#![ \t]*\S*\/env[ \t]+(?:-\w*S|--split-string=)?([^\n]*)/.exec(readPart(script, 0, 256)) ?? [];
  const words = rest.replace(/(^|[ \t])-[uC][ \t]+\S+/g, "").match(/[^ \t]+/g);
  return words?.find((word) => !word.startsWith("-") && !word.includes("="));
}
