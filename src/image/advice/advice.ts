// Says what an image has lacked in a run, and prints the command that makes a better one. It changes nothing.

import { type Bytes, printable, quote, toPaste } from "../../bytes";
import { volumeWords } from "../../cli/request";
import { realPath } from "../../linux/files";
import { type Manifest, readManifest } from "../../manifest";
import { listOf, MAX_LIST_LENGTH } from "../../messages";
import { findGaps, findHostState } from "./gaps";
import type { Observation } from "./observation";
import { Owners } from "./owners";
import { remakeAdvice } from "./remake";
import { type Data, findRemedies, type Remedy } from "./remedies";
import { Trust } from "./trust";

export type { Lookups, Observation } from "./observation";

/** Compares the image with what a run has looked for. */
export function adviseOn(image: Bytes, observation: Observation): Bytes {
  const manifest = readManifest(image);
  const trust = new Trust(observation.sources, observation.started);
  const { lines, remedies } = explainRun(observation, manifest, trust);
  return [...lines, ...(remedies ? remakeAdvice(realPath(image), manifest, remedies, trust) : [])].join("\n");
}

/** `remedies` is undefined if a new image would not help. */
interface Findings {
  readonly lines: readonly Bytes[];
  readonly remedies: readonly Remedy[] | undefined;
}

function explainRun(observation: Observation, manifest: Manifest | undefined, trust: Trust): Findings {
  const { remedies, data, stale, crowded } = findRemedies(findGaps(observation), manifest, trust, new Owners());
  const open = remedies.filter((each) => each.doubt === undefined);
  const closed = remedies.filter((each) => each.doubt === "private");
  const planted = remedies.filter((each) => each.doubt === "planted");
  const safe = data.filter((each) => each.isSafe);
  const doubtful = data.filter((each) => !each.isSafe);
  const section = (prose: Bytes, items: readonly Bytes[]): Bytes[] =>
    items.length > 0 ? [`${prose}:${listOf(items)}`] : [];
  const describe = ({ subject, path }: Remedy): Bytes =>
    subject === path ? quote(path) : `${printable(subject)}, for ${quote(path)}`;
  const flags = safe.slice(0, MAX_LIST_LENGTH).map(bindFlag).join(" ");
  const lines = [
    ...section("the program looked for these files, which the host has and the image lacks", open.map(describe)),
    ...section(
      "these are private or in your home directory, so add them only if you trust the program",
      closed.map(describe),
    ),
    ...section("the program or another user could have written these, so they are left out", planted.map(describe)),
    ...section(
      "the image is stale, because the host now has these in a directory that --with has named",
      stale.map(quote),
    ),
    ...section(
      "the program listed directories in which the host has more packages. --with package:NAME adds one",
      crowded,
    ),
    ...section(
      "symlinks that the program could have made lead to these, so mount them only if you trust it",
      doubtful.map(bindFlag),
    ),
    ...(flags ? [`the program looked for data that is not mounted. Give jbox-run these flags:${toPaste(flags)}`] : []),
  ];
  const { blindSpots } = observation.lookups;
  const blind = blindSpots.size > 0 ? [`the trace is incomplete: ${[...blindSpots].join(", and ")}`] : [];
  const nothing = lines.length > 0 ? [] : [describeNoGap(observation, trust)];
  return {
    lines: [...blind, ...nothing, ...lines],
    remedies: open.length + stale.length > 0 ? open.slice(0, MAX_LIST_LENGTH) : undefined,
  };
}

/** A program that works misses the host's own files too, so they are named only if nothing else explains a failure. */
function describeNoGap(observation: Observation, trust: Trust): Bytes {
  const paths = observation.hasFailed ? findHostState(observation).filter((path) => !trust.doubtAbout(path)) : [];
  if (paths.length === 0) return "saw no missing file, apart from the system's locales, fonts and caches";
  const flags = paths.slice(-MAX_LIST_LENGTH).map((path) => bindFlag({ path, destination: path }));
  const prose =
    "the program looked for files that describe the host, which no image has. If it needs them, give jbox-run these flags";
  return `${prose}:${toPaste(flags.join(" "))}`;
}

function bindFlag({ path, destination }: Pick<Data, "path" | "destination">): Bytes {
  return volumeWords({ source: path, destination, readOnly: true, isBind: true });
}
