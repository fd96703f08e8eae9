// jbox-image --check. The image may be someone else's, so nothing that it names is run, and none of its symlinks is
// followed. Nothing is changed.
import { type Bytes, quote } from "../../bytes";
import { bestEffort, failsWith } from "../../linux/ffi";
import { checkReadable, isDirectory, realPath } from "../../linux/files";
import { type Manifest, readManifest } from "../../manifest";
import { listOf } from "../../messages";
import { Owners } from "../advice/owners";
import { remakeAdvice } from "../advice/remake";
import { Trust } from "../advice/trust";
import { ImageFailure } from "../failures";
import { RECORD, readRecord } from "../record";
import { describeChanges } from "./changes";
import { findDamage } from "./damage";
import { compareWithNewPlan } from "./new-plan";
import { compareByManifest } from "./without-record";

const WITHOUT_RECORD =
  "so only the Java, the packages' versions and what --with has named were compared. The system's libraries and " +
  "configuration files were not, and damage to the image would not show";

interface Findings {
  readonly damage: readonly Bytes[];
  readonly changes: readonly Bytes[];
  /** What to say if there is neither. */
  readonly match: Bytes;
  /** What was not compared, and why. */
  readonly caveat?: Bytes | undefined;
}

export function checkImage(directory: Bytes): { isFine: boolean; text: Bytes } {
  if (!isDirectory(directory)) throw new ImageFailure("noManifest", `${quote(directory)} is not a directory`);
  const root = realPath(directory);
  const manifest = readManifest(directory);
  if (!manifest) throw new ImageFailure("noManifest", `${quote(root)} has no /etc/jbox-image.json that can be read`);
  const { damage, changes, match, caveat } = examine(root, manifest);
  const isFine = damage.length + changes.length === 0;
  const lines = [
    ...(isFine ? [match] : []),
    ...(damage.length > 0 ? [`the image is damaged:${listOf(damage)}`] : []),
    ...(changes.length > 0 ? [`the image differs from the host:${listOf(changes, Infinity)}`] : []),
    ...(caveat ? [caveat] : []),
    ...(isFine ? [] : remakeAdvice(root, manifest, [], new Trust([], Infinity))),
  ];
  return { isFine, text: lines.join("\n") };
}

function examine(root: Bytes, manifest: Manifest): Findings {
  const owners = new Owners();
  const record = readRecord(root);
  if (record) {
    const copies = [...record.entries.values()].filter(({ origin }) => origin.startsWith("/"));
    return {
      damage: findDamage(root, record),
      changes: describeChanges(compareWithNewPlan(root, manifest, record, owners.managers), manifest, owners),
      match: `the ${copies.length} files that the image has copied match the host's`,
    };
  }
  const isPrivate = bestEffort(() => failsWith(() => checkReadable(root + RECORD), "EACCES"));
  const cause = isPrivate ? "you may not read the image's record of its files" : "the image has no record of its files";
  return {
    damage: manifest.hasRecord && !isPrivate ? [`${quote(RECORD)} is missing from the image, or has been changed`] : [],
    changes: describeChanges({ changes: compareByManifest(root, manifest) }, manifest, owners),
    match: "no change was found",
    caveat: `${cause}, ${WITHOUT_RECORD}`,
  };
}
