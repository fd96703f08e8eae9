// Makes the plan of an image. Each entry has an origin, and plan.ts says which origin gets a contested path.

import type { Bytes } from "../../bytes";
import { DEFAULT_PATH } from "../../contents";
import { exists, isTerminal } from "../../linux/files";
import { formatManifest, MANIFEST, type Manifest } from "../../manifest";
import { say } from "../../messages";
import type { Runtime } from "../inspect/find-java";
import { isJava, type Managers } from "../inspect/managers";
import { isWorldReadable } from "../inspect/modes";
import { type Wanted, withoutPackagePrefix } from "../inspect/wanted";
import { addFonts } from "./fonts";
import type { Program } from "./interpreters";
import { addUsualLibraries, usedLibraryPath } from "./libraries";
import { Mirror } from "./mirror";
import { warnIfJavaIsTooOld } from "./packages";
import { ImagePlan } from "./plan";
import { warnOfPrivateFiles } from "./private-files";
import { addSystemPrograms, USUAL_PROGRAMS } from "./programs";
import { addJavaLibraries, addJavaSymlinks, addLinkedRuntime, addRuntime, type LinkedFile } from "./runtime";
import { addSecuritySettings } from "./security";
import { addHostSettings, addSkeleton, usersLocale } from "./settings";
import { addSoftware, addWrappers, warnOfIgnoredFiles } from "./software";

/** What the command line means on this host. */
export interface Order {
  readonly runtime: Runtime;
  readonly modules: readonly Bytes[];
  readonly wanted: readonly Wanted[];
  readonly managers: Managers;
}

export interface Selection {
  readonly plan: ImagePlan;
  /** The programs that have to start in the image. */
  readonly required: readonly Bytes[];
  readonly environment: Manifest["environment"];
}

/** `linked` has the files that jlink has made, if it has run. */
export function selectContents(order: Order, linked: readonly LinkedFile[] | undefined): Selection {
  const { runtime, wanted, managers } = order;
  const plan = new ImagePlan(runtime.home);
  const defaults = new Mirror(plan, "default");
  addSkeleton(plan);
  // jbox creates these itself, but Apptainer needs them.
  for (const path of ["/dev", "/proc", "/sys"]) defaults.directory(path);
  if (linked) addLinkedRuntime(plan, runtime, linked);
  else addRuntime(plan, runtime);
  addJavaSymlinks(plan);

  const absent = addSystemPrograms(plan, USUAL_PROGRAMS);
  if (absent.length > 0 && isTerminal(2)) say(`the host has no ${absent.join(", ")}, so neither has the image`);
  const javaLibraries = addJavaLibraries(plan);
  if (javaLibraries.some(({ user }) => user.endsWith("/libfontmanager.so"))) addFonts(defaults, javaLibraries);
  addHostSettings(defaults);
  addSecuritySettings(defaults, runtime.home);

  const { programs, libraries } = addSoftware(plan, wanted, managers);
  for (const manager of managers.all) warnIfJavaIsTooOld(manager, runtime.version);
  addUsualLibraries(plan, [...javaLibraries, ...libraries]);
  const { directories, isNeeded } = usedLibraryPath(plan, [...javaLibraries, ...libraries]);
  const neededPath = isNeeded ? directories.join(":") : undefined;
  addWrappers(plan, programs, neededPath);

  const environment = environmentFor(order, neededPath);
  addManifest(plan, order, programs, environment, directories);
  warnOfIgnoredFiles(plan, wanted);
  const named = wanted.map(({ path }) => withoutPackagePrefix(path));
  warnOfPrivateFiles(plan, [runtime.home, ...named.filter((path) => path.startsWith("/"))]);
  return { plan, environment, required: programs.filter(({ isRequired }) => isRequired).map(({ path }) => path) };
}

function environmentFor({ wanted, managers }: Order, libraryPath: Bytes | undefined): Manifest["environment"] {
  const whole = wanted
    .filter(({ kind, path }) => kind === "directory" && exists(`${path}/conda-meta`))
    .map(({ path }) => path);
  const prefixes = [
    ...new Set([...managers.all.flatMap(({ prefix, chosen }) => (chosen.size > 0 && prefix) || []), ...whole]),
  ];
  // The wrappers in /usr/local stay first, so that a named program keeps its name.
  const path = DEFAULT_PATH.split(":").toSpliced(2, 0, ...prefixes.map((prefix) => `${prefix}/bin`));
  return {
    PATH: path.join(":"),
    HOME: "/root",
    ...(prefixes[0] && { CONDA_PREFIX: prefixes[0] }),
    ...(libraryPath && { LD_LIBRARY_PATH: libraryPath }),
    LANG: usersLocale(),
  };
}

function addManifest(
  plan: ImagePlan,
  order: Order,
  programs: readonly Program[],
  environment: Manifest["environment"],
  libraryPath: readonly Bytes[],
): void {
  const { runtime, modules, wanted, managers } = order;
  // An interpreter that was found on PATH is named too, because another shell may have another PATH.
  const interpreters = programs.filter((each) => each.isCalledByName && each.isRequired);
  const values = [...new Set([...wanted, ...interpreters].map(({ path }) => path))];
  const text = formatManifest({
    java: { home: runtime.home, version: runtime.version },
    flags: [
      ...(modules.length > 0 ? [`--modules=${modules.join(",")}`] : []),
      ...values.map((path) => `--with=${path}`),
    ],
    libraryPath,
    packages: managers.all.flatMap(({ source, chosen }) =>
      [...chosen].filter((each) => !isJava(each)).map(({ name, version }) => ({ source, name, version })),
    ),
    environment,
    hasRecord: true,
  });
  // The names of private files are private too.
  const isPublic = [runtime.home, ...values].every((path) => !path.startsWith("/") || isWorldReadable(path));
  new Mirror(plan, "layout").text(MANIFEST, text, isPublic ? 0o644 : 0o600);
}
