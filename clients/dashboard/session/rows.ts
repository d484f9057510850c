import { fill, html } from "../dom.js";
import { formatNumber } from "../format.js";
import { newestRows } from "../plane/scene.js";
import { card, table } from "../widgets.js";
import type { Snapshot } from "./feed.js";

const MOST_LISTED = 200;

/** The rows that matter now: the certificate's if there is one, and otherwise the newest. */
export class RowTables {
  private readonly newest = html("div");
  private readonly proof = html("div");
  private readonly newestCard = card("Newest active cuts", this.newest);
  private readonly proofCard = card(
    "Certificate",
    html("p", { class: "hint" }, "Add up these rows with these weights: no point of the box meets the sum."),
    this.proof,
  );
  readonly elements = [this.proofCard, this.newestCard];

  constructor() {
    for (const element of this.elements) element.hidden = true;
  }

  show({ state: { certificate }, slice }: Snapshot): void {
    const newest = slice && !certificate ? newestRows(slice) : [];
    this.newestCard.hidden = newest.length === 0;
    const cells = newest.map(({ cut, tag }) => [`#${cut}`, String(tag ?? "–")]);
    fill(this.newest, table(["Cut", "Tag"], cells));

    this.proofCard.hidden = !certificate;
    if (!certificate) return;
    const weighed = (weight: number) => [weight > 0 ? "upper" : "lower", formatNumber(Math.abs(weight), 4)];
    const terms = [
      ...certificate.rows.map(({ cut, weight, tag }) => [`#${cut}`, ...weighed(weight), String(tag ?? "–")]),
      ...(certificate.equalities ?? []).map(({ equality, weight }) => [
        `equality ${equality}`,
        ...weighed(weight),
        "–",
      ]),
    ];
    fill(
      this.proof,
      table(["Row", "Side", "Weight", "Tag"], terms.slice(0, MOST_LISTED)),
      terms.length > MOST_LISTED && html("p", { class: "hint" }, `And ${terms.length - MOST_LISTED} more.`),
    );
  }
}
