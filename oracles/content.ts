import { decode, type Source, sourceOf } from "../src/formats/source.js";

/** What every reader takes: a file's text, its bytes, or what `readSource` made of its path. */
export type Content = string | Uint8Array | Source;

/** How errors refer to content without a name. */
const UNNAMED = "data";

export function toSource(content: Content): Source {
  if (typeof content === "string") return sourceOf(UNNAMED, content);
  if (content instanceof Uint8Array) return decode(UNNAMED, content);
  return { ...content, ...sourceOf(content.name, content.text) };
}
