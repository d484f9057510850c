import type { Subscription } from "rxjs";
import { fill, html, svg } from "../dom.js";
import { formatNumber } from "../format.js";
import { drawScene } from "./drawing.js";
import { Frame } from "./frame.js";
import type { Point } from "./geometry.js";
import type { Scene } from "./scene.js";

/** The zoomed picture also holds this many of the last centers. */
const CENTERS_IN_VIEW = 3;
/** The room around what is shown, as a share of its extent. */
const MARGIN = { zoomed: 0.3, whole: 0.14 };

/** Keeps a scene drawn at the size that the layout gives it. */
export class Picture {
  private readonly shapes = svg("g");
  readonly canvas = svg("svg", { role: "img", tabindex: -1 }, this.shapes);
  readonly element = html("div", { class: "picture" }, this.canvas);
  private shown: { scene: Scene; zoomed: boolean } | undefined;

  constructor(
    lifetime: Subscription,
    private readonly onFrame: (frame: Frame) => void,
  ) {
    const resizing = new ResizeObserver(() => this.draw());
    resizing.observe(this.element);
    lifetime.add(() => resizing.disconnect());
  }

  show(scene: Scene, zoomed: boolean): void {
    this.shown = { scene, zoomed };
    const center = scene.center.map((y) => formatNumber(y)).join(", ");
    const description = scene.isEmpty ? "The polytope is empty" : `The polytope around its center at ${center}`;
    this.canvas.setAttribute("aria-label", description);
    this.draw();
  }

  private draw(): void {
    const size: Point = [this.element.clientWidth, this.element.clientHeight];
    if (!this.shown || size[0] === 0) return;
    const { scene, zoomed } = this.shown;
    const frame =
      zoomed && !scene.isEmpty
        ? new Frame(
            scene.center,
            size,
            [[0, 0], ...scene.polygon, ...scene.trail.slice(-CENTERS_IN_VIEW)],
            MARGIN.zoomed,
          )
        : new Frame(scene.center, size, scene.box, MARGIN.whole);
    fill(this.shapes, ...drawScene(scene, frame));
    this.onFrame(frame);
  }
}
