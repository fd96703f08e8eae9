// /etc/jbox-image.record, which lists each entry of an image with its origin, as mtree(5) does. Only --check reads it.
// Each line is a JSON array of strings, whose first says what the line is. The last line is a digest of the others.
import type { Bytes } from "../bytes";
import { tail } from "../linux/leftovers";
import { components, split } from "../path";
import { digestOfText } from "./digest";
import type { Answers } from "./inspect/answers";
import type { Entry, ImagePlan } from "./select/plan";

export const RECORD = "/etc/jbox-image.record";
const MAX_SIZE = 512 << 20;
const TYPES = ["directory", "file", "link"] as const;

export interface Recorded {
  readonly type: (typeof TYPES)[number];
  /** 0 for a symlink. */
  readonly mode: number;
  /** A file's digest, or a symlink's target. */
  readonly content: Bytes;
  /** The host's file that this one is a copy of, "jlink" for what a JDK's tool has made, and otherwise empty. */
  readonly origin: Bytes;
}

export const FROM_JLINK = "jlink";

export interface ImageRecord {
  /** By their paths in the image. */
  readonly entries: ReadonlyMap<Bytes, Recorded>;
  readonly answers: Answers;
  /** A digest of what jlink has read, or empty if it has not run. */
  readonly linkedFrom: string;
  /** False where the image's file system has ignored the modes. */
  readonly keepsModes: boolean;
}

/** `digest` is that of a copy's source. */
export function describeEntry(plan: ImagePlan, path: Bytes, entry: Entry, digest = ""): Recorded {
  if (entry.kind === "directory") return { type: "directory", mode: entry.mode, content: "", origin: "" };
  if (entry.kind === "text") return { type: "file", mode: entry.mode, content: digestOfText(entry.text), origin: "" };
  if (entry.kind === "copy")
    return { type: "file", mode: entry.mode, content: digest, origin: entry.isGenerated ? FROM_JLINK : entry.source };
  return { type: "link", mode: 0, content: relative(split(path)[0], plan.locate(entry.target)), origin: "" };
}

/** A relative symlink stays in the image, also when it is followed on the host. */
function relative(directory: Bytes, target: Bytes): Bytes {
  const from = components(directory);
  const to = components(target);
  let shared = 0;
  while (shared < from.length && from[shared] === to[shared]) shared++;
  return [...from.slice(shared).fill(".."), ...to.slice(shared)].join("/") || ".";
}

export function formatRecord({ entries, answers, linkedFrom, keepsModes }: ImageRecord): Bytes {
  const lines = [
    ["image", linkedFrom, keepsModes ? "modes" : ""],
    ...Array.from(answers, ([question, answer]) => ["answer", question, answer]),
    // Most files are at their origin's path.
    ...Array.from(entries, ([path, { type, mode, content, origin }]) => [
      type,
      path,
      mode.toString(8),
      content,
      origin === path ? "=" : origin,
    ]),
  ];
  const text = lines.map((fields) => `${JSON.stringify(fields)}\n`).join("");
  return `${text}${digestOfText(text)}\n`;
}

/** An image may come from anywhere, so this follows no symlink in it. Undefined if the file is missing or damaged. */
export function readRecord(root: Bytes): ImageRecord | undefined {
  return parseRecord(tail(root + RECORD, MAX_SIZE));
}

export function parseRecord(text: Bytes): ImageRecord | undefined {
  const end = text.lastIndexOf("\n", text.length - 2) + 1;
  if (text.slice(end) !== `${digestOfText(text.slice(0, end))}\n`) return undefined;
  const [header, ...lines] = text
    .slice(0, end - 1)
    .split("\n")
    .map(parseLine);
  if (header?.[0] !== "image") return undefined;
  const entries = new Map<Bytes, Recorded>();
  const answers = new Map<Bytes, Bytes>();
  for (const [kind, key = "", value = "", content = "", origin = ""] of lines) {
    const type = TYPES.find((each) => each === kind);
    if (kind === "answer") answers.set(key, value);
    else if (!type || !key.startsWith("/") || !/^[0-7]{1,4}$/.test(value)) return undefined;
    else entries.set(key, { type, mode: Number.parseInt(value, 8), content, origin: origin === "=" ? key : origin });
  }
  return { entries, answers, linkedFrom: header[1] ?? "", keepsModes: header[2] === "modes" };
}

/** Empty unless the line is an array of byte strings. */
function parseLine(line: Bytes): Bytes[] {
  try {
    const fields: unknown = JSON.parse(line);
    const isBytes = (each: unknown): each is Bytes => typeof each === "string" && !/[\u0100-\uffff]/.test(each);
    return Array.isArray(fields) && fields.every(isBytes) ? fields : [];
  } catch {
    return [];
  }
}
