import { fromEvent, merge } from "rxjs";
import type { Client, SolveOptions } from "../../typescript/index.js";
import type { Context } from "../context.js";
import { html } from "../dom.js";
import { goTo } from "../route.js";
import { attempt, button, labelled } from "../widgets.js";

/** The options of the jobs that this tab submits. */
const uploadOptions: SolveOptions = {};

async function submitFiles(client: Client, files: File[]): Promise<void> {
  for (const file of files) {
    const job = await client.submit(
      { name: file.name, bytes: new Uint8Array(await file.arrayBuffer()) },
      uploadOptions,
    );
    goTo({ job: job.id });
  }
}

export function fileButton(text: string, client: Client, kind?: "primary"): HTMLElement {
  const input = html("input", { type: "file", multiple: true, hidden: true });
  input.addEventListener("change", () => {
    const files = Array.from(input.files ?? []);
    // Otherwise, choosing the same file again would be no change.
    input.value = "";
    attempt(() => submitFiles(client, files));
  });
  const choose = button(text, () => input.click(), kind);
  return html("span", {}, choose, input);
}

/** Makes the whole page a place to drop problem files. */
export function acceptDrops({ client, canWrite, lifetime }: Context): void {
  const events = ["dragover", "dragleave", "drop"].map((type) => fromEvent<DragEvent>(document, type));
  lifetime.add(
    merge(...events).subscribe((event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", canWrite && event.type === "dragover");
      const files = Array.from(event.dataTransfer.files);
      if (event.type === "drop") attempt(() => submitFiles(client, files));
    }),
  );
}

export function optionInputs(): HTMLElement {
  const relax = html("input", { type: "checkbox", checked: uploadOptions.relax });
  const timeLimit = html("input", { type: "number", min: 0, step: "any", value: uploadOptions.timeLimit });
  const inputs = html(
    "div",
    { class: "controls" },
    labelled("Relax integers", relax),
    labelled("Time limit in seconds", timeLimit),
  );
  inputs.addEventListener("input", () => {
    uploadOptions.relax = relax.checked || undefined;
    uploadOptions.timeLimit = timeLimit.value === "" ? undefined : timeLimit.valueAsNumber;
  });
  return inputs;
}
