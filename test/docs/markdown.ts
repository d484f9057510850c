import { readdirSync, readFileSync } from "node:fs";

export const PAGES = [
  "README.md",
  ...readdirSync("docs").flatMap((name) => (name.endsWith(".md") ? `docs/${name}` : [])),
];

const FENCE = /^```(\w*) ?(.*)\n([\s\S]*?)^```$/gm;

export const textOf = (page) => readFileSync(page, "utf8");

export const proseOf = (page) => textOf(page).replace(FENCE, "");

/** The fenced blocks of a page. `mark` is what follows the language. */
export function blocksOf(page) {
  const text = textOf(page);
  return Array.from(text.matchAll(FENCE), ({ 1: language, 2: mark, 3: body, index }) => ({
    language,
    mark,
    body,
    place: `${page}:${text.slice(0, index).split("\n").length}`,
  }));
}

/** The anchors that GitHub gives the headings. */
export function anchorsOf(page) {
  return Array.from(proseOf(page).matchAll(/^#+ (.*)/gm), ([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, "")
      .replaceAll(" ", "-"),
  );
}
