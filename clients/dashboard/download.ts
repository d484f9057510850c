import { html } from "./dom.js";

export function downloadJson(name: string, value: unknown): void {
  const href = URL.createObjectURL(new Blob([JSON.stringify(value), "\n"], { type: "application/json" }));
  html("a", { href, download: name }).click();
  // Some browsers read the blob only after the user has picked a folder.
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
