import { expect, test } from "bun:test";
import fc from "fast-check";
import { mergeHosts as merge, searchDomain } from "../../src/plan/etc-hosts";
import { bytes, forAll } from "../support/property";

const OWN = "127.9.9.9";
const mergeHosts = (imageHosts, hostHosts, name, domain) =>
  merge(imageHosts, hostHosts, { name, domain, findAddress: () => OWN });
const NAMES = ["localhost", "LocalHost", "box", "db.test", "DB.test", "a", "b", "caf\xc3\xa9"];
const entries = fc.array(
  fc.record({
    address: fc.constantFrom("127.0.0.1", "127.0.0.8", "127.1.2.3", "::1", "fd00::A"),
    names: fc.array(fc.constantFrom(...NAMES), { minLength: 1, maxLength: 3 }),
  }),
  { maxLength: 5 },
);
const clean = (all) => all.map(({ address, names }) => `${address} ${names.join(" ")}\n`).join("");

const comment = bytes().map((text) => `#${text.replace(/[\r\n]/g, "")}`);
const style = fc.record({
  mark: fc.constantFrom("", "\xef\xbb\xbf"),
  end: fc.constantFrom("\n", "\r\n", "\r"),
  gap: fc.constantFrom(" ", "\t", " \t "),
  indent: fc.constantFrom("", " ", "\t"),
  trailer: fc.oneof(fc.constantFrom("", " ", "\0 a"), comment),
  between: fc.array(fc.oneof(fc.constantFrom("", "junk a", "127.0.0.9", "#127.0.0.9 a"), comment), { maxLength: 2 }),
  lastEnd: fc.boolean(),
});
function saved(all, { mark, end, gap, indent, trailer, between, lastEnd }) {
  const lines = all.flatMap(({ address, names }) => [...between, indent + [address, ...names].join(gap) + trailer]);
  return mark + lines.join(end) + (lastEnd ? end : "");
}

/** A name's addresses, as glibc reads the text. */
function lookUp(text, name) {
  const rows = text.split("\n").map((line) =>
    line
      .split(/[#\0]/)[0]
      .split(/[ \t\r]+/)
      .filter(Boolean),
  );
  const matches = ([address, ...names]) =>
    /^[\d.]+$|^[\w:]+$/.test(address) &&
    /[.:]/.test(address) &&
    names.some((each) => each.toLowerCase() === name.toLowerCase());
  return rows.filter(matches).map(([address]) => address);
}

test("each name has the image's addresses, or else the host's, or else a default, however the files were saved", () => {
  forAll(entries, entries, style, style, (imageHosts, hostHosts, imageStyle, hostStyle) => {
    const merged = mergeHosts(saved(imageHosts, imageStyle), saved(hostHosts, hostStyle), "box");
    const defaults = { localhost: ["127.0.0.1", "::1"], box: [OWN] };
    for (const name of NAMES) {
      const sources = [
        lookUp(clean(imageHosts), name),
        lookUp(clean(hostHosts), name),
        defaults[name.toLowerCase()] ?? [],
      ];
      expect(lookUp(merged, name)).toEqual(sources.find((found) => found.length > 0) ?? []);
    }
  });
});

test("the host's file adds the same bytes however it was saved, and none of its comments", () => {
  forAll(entries, entries, style, (imageHosts, hostHosts, hostStyle) => {
    const merged = mergeHosts(clean(imageHosts), saved(hostHosts, hostStyle), "box");
    expect(merged).toBe(mergeHosts(clean(imageHosts), clean(hostHosts), "box"));
    expect(merged).toStartWith(clean(imageHosts));
  });
});

test("whatever the bytes, localhost resolves, and a second merge adds nothing", () => {
  forAll(bytes(), bytes(), bytes(), (imageHosts, hostHosts, hostName) => {
    const merged = mergeHosts(imageHosts, hostHosts, hostName);
    expect(lookUp(merged, "localhost")).not.toBeEmpty();
    expect(mergeHosts(merged, hostHosts, hostName)).toBe(merged);
  });
});

test("a file that Windows has saved as UTF-16 counts like any other", () => {
  const wide = Buffer.from("\ufeff127.0.0.8 db.test\r\n", "utf16le").toString("latin1");
  expect(mergeHosts(wide, wide, "box")).toBe(mergeHosts("127.0.0.8 db.test\n", "", "box"));
});

test.each([
  ["node7", "corp.example", "node7.corp.example node7"],
  ["node7.lab.example", "corp.example", "node7.lab.example"],
  ["node7", undefined, "node7"],
  ["a b#c", undefined, "a-b-c"],
])("the name %j in the domain %j gets the line %j", (name, domain, names) => {
  expect(mergeHosts("", "", name, domain)).toEndWith(`\n${OWN}\t${names}\n`);
});

test.each([
  ["nameserver 127.0.0.1\nsearch corp.example lab.example\n", "corp.example"],
  ["\xef\xbb\xbfsearch\t corp.example.\r\n", "corp.example"],
  ["search old.example\ndomain corp.example # ours\n#search new.example\nsearch \n", "corp.example"],
  ["domain old.example\nsearch lan", "lan"],
  ["search .\n", undefined],
  ["search a\x1b[2J\n", undefined],
  [" search indented.example\nsearches x\n", undefined],
])("the first search domain of %j is %j", (resolver, domain) => {
  expect(searchDomain(resolver)).toBe(domain);
});

test.each([
  ...["192.168.100.200", "fe80::1%eth0", "::ffff:127.0.0.1", "fd00:ab::1"].map((address) => [address, true]),
  ...["x127.0.0.1", "127.0.0.1x", "127.0.0", "1.2.3.4.5", "fd00", "g::1", "::g", "::1%"].map((address) => [
    address,
    false,
  ]),
])("the host's line for %s is copied: %p", (address, isTaken) => {
  expect(mergeHosts("", `${address} db\n`, "box").includes("db")).toBe(isTaken);
});

test("an empty hostname adds no line, and a byte-order mark in the middle of a file is kept", () => {
  expect(mergeHosts("# \xef\xbb\xbf\n\n", "", "")).toBe("# \xef\xbb\xbf\n\n127.0.0.1\tlocalhost\n::1\tlocalhost\n");
});
