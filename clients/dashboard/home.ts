import type { Context } from "./context.js";
import { html } from "./dom.js";
import { fileButton, optionInputs } from "./job/upload.js";
import { openPlayground } from "./session/playground.js";
import { button, card } from "./widgets.js";

export function homeView({ client, canWrite }: Context): HTMLElement {
  const playground = card(
    "Cut a square",
    html("p", {}, "Drag lines across a session of your own, and see its analytic center move away from each cut."),
    button("Open a playground", () => openPlayground(client), "primary"),
  );
  const upload = card(
    "Solve a problem",
    html("p", {}, "Drop an MPS, QPS, LP, SDPA, CBF or JSON file anywhere on this page, gzipped or not."),
    optionInputs(),
    fileButton("Choose a file", client, "primary"),
  );
  upload.classList.add("drop-zone");
  return html(
    "div",
    { class: "view home" },
    html("h1", {}, "Cuts in, centers out"),
    html("p", { class: "hint" }, "Pick a session or a job from the list to watch it live."),
    canWrite && html("div", { class: "tiles" }, playground, upload),
  );
}
