import type * as Package from "highs";

/** The package's types describe an ES module, but it is loaded as CommonJS. */
export async function loadHighs(): Promise<Package.Highs> {
  const { default: load } = (await import("highs")) as unknown as { default: () => Promise<Package.Highs> };
  return load();
}
