// Plans the image again, as jbox-image would today, and compares that plan with the image's record. So the check has no
// rules of its own about what belongs in an image.

import type { Bytes } from "../../bytes";
import { exists } from "../../linux/files";
import { MANIFEST, type Manifest, namedIn } from "../../manifest";
import { silently } from "../../messages";
import { isWithin } from "../../path";
import { digestOfPath } from "../digest";
import { classify } from "../failures";
import { replaying } from "../inspect/answers";
import { runtimeAt } from "../inspect/find-java";
import type { Managers } from "../inspect/managers";
import { findWanted } from "../inspect/wanted";
import { checkInterruption } from "../interruption";
import { describeEntry, FROM_JLINK, type ImageRecord, RECORD, type Recorded } from "../record";
import { type ImagePlan, JAVA } from "../select/plan";
import { selectContents } from "../select/select";
import { digestOfJlinkInput } from "../write/jlink";
import type { Change, Comparison } from "./changes";

export function compareWithNewPlan(
  root: Bytes,
  manifest: Manifest,
  record: ImageRecord,
  managers: Managers,
): Comparison {
  const { home } = manifest.java;
  const isRelinked = record.linkedFrom !== "" && record.linkedFrom !== digestOfJlinkInput(home);
  const linked: Change[] = isRelinked ? [{ path: `${home}/lib/modules`, what: "differs" }] : [];
  try {
    const plan = silently(() => replaying(record.answers, () => planAgain(root, manifest, record, managers)));
    return { changes: [...linked, ...compare(plan, record, root)] };
  } catch (error) {
    const failure = classify(error, "cannotCopy");
    if (failure.kind === "interrupted") throw error;
    return { changes: [...linked, ...compareCopies(record)], obstacle: failure.message };
  }
}

/** jlink does not run again. Its files are taken from the record. */
function planAgain(
  root: Bytes,
  manifest: Manifest,
  { entries, linkedFrom }: ImageRecord,
  managers: Managers,
): ImagePlan {
  const runtime = runtimeAt(manifest.java.home);
  const wanted = namedIn(manifest).flatMap((given) => findWanted(given, root, managers));
  const linked = [...entries]
    .filter(([, { origin }]) => origin === FROM_JLINK)
    .map(([path, { mode }]) => ({ relative: path.slice(JAVA.length), source: root + path, mode }));
  return selectContents({ runtime, modules: [], wanted, managers }, linkedFrom === "" ? undefined : linked).plan;
}

function compare(plan: ImagePlan, { entries }: ImageRecord, root: Bytes): Change[] {
  const onHost = (path: Bytes): Bytes => (isWithin(path, JAVA) ? plan.javaHome + path.slice(JAVA.length) : path);
  const digests = new Map<Bytes, string>();
  const digestOf = (source: Bytes): string => {
    checkInterruption();
    const digest = digests.get(source) ?? digestOfPath(source) ?? "";
    digests.set(source, digest);
    return digest;
  };
  const changes: Change[] = [];
  for (const path of new Set([...entries.keys(), ...plan.entries.keys()])) {
    const before = entries.get(path);
    const entry = plan.entries.get(path);
    // The manifest names the release that has made it. An image may have been made inside its own JDK.
    if (["/", MANIFEST, RECORD].includes(path) || before?.origin === FROM_JLINK || isWithin(onHost(path), root))
      continue;
    const now = entry && describeEntry(plan, path, entry, entry.kind === "copy" ? digestOf(entry.source) : "");
    const origin = now?.origin || before?.origin || onHost(path);
    const what = describeDifference(before, now, origin);
    if (what) changes.push({ path: origin, what });
  }
  return changes;
}

function describeDifference(
  before: Recorded | undefined,
  now: Recorded | undefined,
  origin: Bytes,
): Change["what"] | undefined {
  if (!before) return exists(origin) ? "is new" : "would be added";
  if (!now) return exists(origin) ? "would be left out" : "has gone";
  if (now.type !== before.type || now.content !== before.content) return "differs";
  return now.mode === before.mode ? undefined : "has got another mode";
}

/** For when no plan can be made. */
function compareCopies({ entries }: ImageRecord): Change[] {
  return [...entries.values()].flatMap(({ origin, content }): Change[] => {
    checkInterruption();
    if (!origin.startsWith("/") || digestOfPath(origin) === content) return [];
    return [{ path: origin, what: exists(origin) ? "differs" : "has gone" }];
  });
}
