// What jbox-run --missing knows about a run.
import type { Bytes } from "../../bytes";

/** Absolute paths in the sandbox. */
export interface Lookups {
  /** The program asked for these in vain. */
  readonly absent: ReadonlySet<Bytes>;
  /** Those of the absent ones that it tried to execute. */
  readonly executed: ReadonlySet<Bytes>;
  readonly found: ReadonlySet<Bytes>;
  /** The program opened these directories to list them. */
  readonly listed: ReadonlySet<Bytes>;
  /** Why there may have been other lookups. */
  readonly blindSpots: Set<string>;
}

/** A real path on the host that the run has mounted, or has written to. */
export interface Source {
  readonly source: Bytes;
  readonly readOnly: boolean;
}

export interface Observation {
  readonly lookups: Lookups;
  readonly command: readonly Bytes[];
  readonly workdir: Bytes;
  readonly environment: readonly Bytes[];
  readonly sources: readonly Source[];
  /** In milliseconds since 1970. */
  readonly started: number;
  /** Whether the run's status is other than 0. */
  readonly hasFailed: boolean;
  /** Where a path leads in the sandbox, and which file of the image or of a volume is there. That file need not exist. */
  readonly locate: (path: Bytes) => {
    readonly path: Bytes;
    readonly hostPath: Bytes | undefined;
    readonly volume: Source | undefined;
  };
}
