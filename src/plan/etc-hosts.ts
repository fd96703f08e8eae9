// The text of the sandbox's /etc/hosts.
import type { Bytes } from "../bytes";

interface Entry {
  readonly address: Bytes;
  readonly names: readonly Bytes[];
}

/** The host's name and address. */
export interface Identity {
  readonly name: Bytes;
  readonly domain: Bytes | undefined;
  readonly findAddress: () => Bytes | undefined;
}

const ADDRESS = /^(\d{1,3}(\.\d{1,3}){3}|[\da-f]*:[\da-f:.]+(%[!-~]+)?)$/i;

/** The image's lines, then the host's entries for other names, then localhost and the host's name if still missing. */
export function mergeHosts(imageHosts: Bytes, hostHosts: Bytes, { name, domain, findAddress }: Identity): Bytes {
  const ownName = name.replace(/[^!-~]|#/g, "-") || "localhost";
  const lines = splitLines(imageHosts);
  const known = new Set<Bytes>();
  const learn = (entries: readonly Entry[]): void => {
    for (const { names } of entries) for (const name of names) known.add(name.toLowerCase());
  };
  // A name may have several addresses, so it counts as known only after the whole group.
  const append = (entries: readonly Entry[]): void => {
    for (const { address, names } of entries) {
      const others = names.filter((name) => !known.has(name.toLowerCase()));
      if (others.length > 0) lines.push(`${address}\t${others.join(" ")}`);
    }
    learn(entries);
  };
  learn(lines.flatMap(parse));
  append(splitLines(hostHosts).flatMap(parse));
  append(["127.0.0.1", "::1"].map((address) => ({ address, names: ["localhost"] })));
  // The first name on a line is the canonical one, which Kerberos and Hadoop expect in full.
  const names = domain && !ownName.includes(".") ? [`${ownName}.${domain}`, ownName] : [ownName];
  if (!known.has(ownName.toLowerCase())) append([{ address: findAddress() ?? "127.0.0.1", names }]);
  return `${lines.join("\n")}\n`;
}

/** The first domain that a resolv.conf searches. As in glibc, the last "search" or "domain" line counts. */
export function searchDomain(resolver: Bytes): Bytes | undefined {
  const line = splitLines(resolver).findLast((each) => /^(search|domain)[ \t]+[^ \t]/.test(each));
  return line?.match(/^\w+[ \t]+([\w-]+(?:\.[\w-]+)*)\.?(?:[ \t#;]|$)/)?.[1];
}

/** The lines in a form that libc can read: in UTF-8, without a byte-order mark, and without any kind of line end. */
function splitLines(text: Bytes): Bytes[] {
  const isUtf16 = text.startsWith("\xff\xfe");
  const narrow = isUtf16 ? Buffer.from(Buffer.from(text, "latin1").toString("utf16le")).toString("latin1") : text;
  const lines = narrow.replace(/^\xef\xbb\xbf/, "").split(/\r\n?|\n/);
  return lines.at(-1) === "" ? lines.slice(0, -1) : lines;
}

function parse(line: Bytes): Entry[] {
  const [address = "", ...names] = line.split(/[#\0]/, 1)[0]?.match(/[^ \t\v\f]+/g) ?? [];
  return ADDRESS.test(address) ? [{ address, names }] : [];
}
