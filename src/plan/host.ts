// What the checks have found out about the host.

import type { Bytes } from "../bytes";
import type { VolumeRequest } from "../cli/request";
import { wording } from "../command";
import type { FileStatus } from "../linux/files";

/** All that jbox puts into the sandbox directory. */
export const OVERLAY_DIRECTORIES = ["merged", "upper", "work"];
/** jbox-run adds this one, for the layers of the overlay volumes. */
export const VOLUME_LAYERS = "volumes";

/** How a message names these. jbox-run has no flag for the image, and seldom gets --sandbox-dir. */
export const imageLabel = (): string => wording("--image-basedir", "the image");
export const sandboxLabel = (): string => wording("--sandbox-dir", "the sandbox directory");

/** For a bind, it may be any kind of file. */
export interface HostDirectory {
  /** Absolute, and free of symlinks. */
  readonly path: Bytes;
  readonly status: FileStatus;
  readonly mountId: number;
}

export interface Host {
  readonly uid: number;
  readonly gid: number;
  readonly image: HostDirectory;
  /** If it does not exist yet, the status and the mount are its parent's. */
  readonly sandbox: HostDirectory & { readonly exists: boolean };
  readonly volumes: readonly { readonly request: VolumeRequest; readonly directory: HostDirectory }[];
}
