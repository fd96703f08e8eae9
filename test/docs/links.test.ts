import { expect, test } from "bun:test";
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { PROJECT } from "../../tools/project";

const anchorOf = (heading) =>
  heading
    .toLowerCase()
    .replace(/[^\w -]/g, "")
    .replaceAll(" ", "-");

test("each link between the pages leads to a file and a heading that exist", () => {
  const pages = ["*.md", "docs/*.md"].flatMap((pattern) => [
    ...new Bun.Glob(pattern).scanSync({ cwd: PROJECT, absolute: true }),
  ]);
  const links = pages.flatMap((page) =>
    Array.from(readFileSync(page, "utf8").matchAll(/\]\(([^#)]*)#?([^)]*)\)/g), ([, file, anchor]) => [
      file ? join(dirname(page), file) : page,
      anchor,
    ]),
  );
  const leads = ([path, anchor]) =>
    existsSync(path) &&
    (!anchor ||
      readFileSync(path, "utf8")
        .match(/(?<=^#+ ).*/gm)
        .map(anchorOf)
        .includes(anchor));
  expect(links.length).toBeGreaterThan(40);
  expect(links.filter((link) => !leads(link))).toEqual([]);
});
