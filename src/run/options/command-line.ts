// Reads as much of jbox-run's command line as --report needs. options.ts checks the rest.
import type { Bytes } from "../../bytes";
import { checkVolumeCount, parseVolume, type VolumeRequest } from "../../cli/request";
import { RUN_FLAGS } from "../../cli/run-flags";
import { scan, UsageWanted } from "../../cli/scan";
import { withoutDots } from "../../linux/files";
import type { Symlink } from "../../setup";
import { namedDescriptors } from "./descriptors";
import { withCallersValues } from "./environment";
import { spellBothWays } from "./paths";

export type RunFlag = keyof typeof RUN_FLAGS;

export interface CommandLine {
  /** The values of a flag. One that takes no value has an empty one each time that it is given. */
  readonly all: (name: RunFlag) => readonly Bytes[];
  readonly operands: readonly Bytes[];
  readonly masked: readonly Bytes[];
  /** Those of --env-var, as NAME=VALUE. */
  readonly variables: readonly Bytes[];
  /** The caller's descriptors that the program gets. */
  readonly fds: readonly number[];
  readonly volumes: readonly VolumeRequest[];
  /** The other spellings of the working directory's volumes. */
  readonly symlinks: readonly Symlink[];
}

/** Below strace, the words are not this process's arguments, so nothing needs masking. */
export function readCommandLine(words: readonly Bytes[], isTraced: boolean): CommandLine {
  if (words.length === 0) throw new UsageWanted("noCommand", "no image and no command");
  const { values, operands, masked } = scan(words, RUN_FLAGS, true);
  const all = (name: RunFlag): readonly Bytes[] => values.get(name) ?? [];
  const variables = withCallersValues(all("env-var"));
  const fds = [0, 1, 2, ...namedDescriptors([...operands, ...variables])];
  const { volumes, symlinks } = spellBothWays(parseVolumes(all));
  return { all, operands, masked: isTraced ? [] : masked, variables, fds, volumes, symlinks };
}

function parseVolumes(all: CommandLine["all"]): VolumeRequest[] {
  const names = ["rw-volume", "rw-bind", "ro-volume", "ro-bind"] as const;
  checkVolumeCount(names.flatMap(all).length + all("overlay-volume").length);
  const mounted = names.flatMap((name) =>
    all(name).map((value) =>
      parseVolume(value, name.startsWith("ro"), withoutDots, name.endsWith("bind") ? "bind" : "volume"),
    ),
  );
  return [...mounted, ...all("overlay-volume").map((value) => parseVolume(value, true, withoutDots, "overlay"))];
}
