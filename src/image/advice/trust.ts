// The program chooses the paths that --missing sees, and the user will paste the command. These tests keep out of that
// command whatever the program or another user could have planted, and whatever is private.

import type { Bytes } from "../../bytes";
import { variable } from "../../linux/environment";
import { bestEffort, succeeds } from "../../linux/ffi";
import { changedAt, checkReadable, lstat, realPath, stat, stepsOf } from "../../linux/files";
import { isWithin } from "../../path";
import { isWorldReadable, othersCouldWrite } from "../inspect/modes";
import { entersKernel, entriesOf } from "../inspect/walk";
import type { Source } from "./observation";

export type Doubt = "planted" | "private";

export class Trust {
  private readonly home = bestEffort(() => realPath(variable("HOME") ?? ""));

  /** The run began at `started`, in milliseconds since 1970. */
  constructor(
    private readonly sources: readonly Source[],
    private readonly started: number,
  ) {}

  /** For a directory to mount, whose symlinks may lead back into a read-only volume. */
  withoutReadOnlySources(): Trust {
    return new Trust(
      this.sources.filter(({ readOnly }) => !readOnly),
      this.started,
    );
  }

  doubtAbout(path: Bytes): Doubt | undefined {
    if (this.mayBePlanted(path)) return "planted";
    return this.isPublic(path) ? undefined : "private";
  }

  isPublic(path: Bytes): boolean {
    const { home } = this;
    return (
      isWorldReadable(path) && !(home && home !== "/" && [path, realPath(path)].some((each) => isWithin(each, home)))
    );
  }

  /** Whether the path leads through a read-write volume, or holds one. */
  isWritableByProgram(path: Bytes): boolean {
    const steps = stepsOf(path);
    const touches = (source: Bytes): boolean =>
      steps.some((each) => isWithin(each, source)) || isWithin(source, steps.at(-1) ?? path);
    return this.sources.some(({ source, readOnly }) => !readOnly && touches(source));
  }

  /** For a directory, jbox-image would copy each file below it that the user can read. */
  doubtAboutTree(path: Bytes): Doubt | undefined {
    const doubtBelow = (each: Bytes): Doubt | undefined => {
      if (!succeeds(() => checkReadable(each)) || entersKernel(each))
        return this.mayBePlanted(each) ? "planted" : undefined;
      const entries = lstat(each).type === "directory" ? entriesOf(each) : [];
      return this.doubtAbout(each) ?? entries.values().map(doubtBelow).find(Boolean);
    };
    return this.doubtAbout(path) ?? doubtBelow(realPath(path));
  }

  isMounted(path: Bytes): boolean {
    return stepsOf(path).some((each) => this.sources.some(({ source }) => isWithin(each, source)));
  }

  mayBePlanted(path: Bytes): boolean {
    // The program can also write through a standard stream or a hard link.
    const status = bestEffort(() => stat(path));
    const isNew = status?.type === "file" && changedAt(status) >= this.started;
    return this.isMounted(path) || isNew || (!entersKernel(path) && othersCouldWrite(path));
  }
}
