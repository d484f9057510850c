import { fill, html, svg } from "../dom.js";
import { attempt, labelled } from "../widgets.js";
import { drawCut } from "./drawing.js";
import type { Frame } from "./frame.js";
import { dot, type HalfPlane, type Point } from "./geometry.js";

/** A shorter drag, in pixels, is a click or a slip. */
const LEAST_DRAG = 12;

/** Turns a drag on the picture, or two sliders, into the cut normal·y ≤ upper. */
export class Knife {
  readonly preview = svg("g", { class: "cut preview" });
  private readonly direction = html("input", { type: "range", min: 0, max: 355, step: 5, value: 45 });
  private readonly distance = html("input", { type: "range", min: -100, max: 100, step: 2, value: 0 });
  readonly controls = html(
    "form",
    { class: "knife", hidden: true },
    html("p", { class: "hint" }, "Drag across the picture: the shaded side goes. Or aim a cut with the sliders."),
    labelled("Direction", this.direction),
    labelled("Distance", this.distance),
    html("button", { class: "primary" }, "Send cut"),
  );
  private frame: Frame | undefined;
  private drag: { from: Point; to: Point } | undefined;

  constructor(
    private readonly picture: SVGSVGElement,
    private readonly send: (normal: Point, upper: number) => Promise<unknown>,
  ) {
    picture.addEventListener("pointerdown", (event) => this.startDrag(event));
    picture.addEventListener("pointermove", (event) => this.moveDrag(event));
    picture.addEventListener("pointerup", () => this.endDrag(this.dragged()));
    picture.addEventListener("pointercancel", () => this.endDrag(undefined));
    picture.addEventListener("keydown", ({ key }) => key === "Escape" && this.endDrag(undefined));
    for (const type of ["input", "focusin", "focusout"]) this.controls.addEventListener(type, () => this.showPreview());
    this.controls.addEventListener("submit", (event) => {
      event.preventDefault();
      this.cut(this.aimed());
    });
  }

  enable(enabled: boolean): void {
    this.controls.hidden = !enabled;
    this.picture.classList.toggle("cutting", enabled);
  }

  setFrame(frame: Frame): void {
    this.frame = frame;
    this.showPreview();
  }

  private startDrag(event: PointerEvent): void {
    if (this.controls.hidden || event.button !== 0) return;
    this.picture.setPointerCapture(event.pointerId);
    this.drag = { from: this.pixelOf(event), to: this.pixelOf(event) };
  }

  private moveDrag(event: PointerEvent): void {
    if (!this.drag) return;
    this.drag.to = this.pixelOf(event);
    this.showPreview();
  }

  private endDrag(side: HalfPlane | undefined): void {
    this.drag = undefined;
    this.showPreview();
    this.cut(side);
  }

  private pixelOf({ clientX, clientY }: PointerEvent): Point {
    const { left, top } = this.picture.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  private dragged(): HalfPlane | undefined {
    if (!this.drag) return undefined;
    const { from, to } = this.drag;
    return Math.hypot(to[0] - from[0], to[1] - from[1]) < LEAST_DRAG ? undefined : this.through(from, to);
  }

  /** The direction points at the side to remove; the distance from the center is in percent of half the picture. */
  private aimed(): HalfPlane | undefined {
    if (!this.frame) return undefined;
    const angle = (this.direction.valueAsNumber * Math.PI) / 180;
    const [right, up] = [Math.cos(angle), Math.sin(angle)];
    const reach = (this.distance.valueAsNumber / 200) * Math.min(...this.frame.size);
    const [x, y] = this.frame.toPixel([0, 0]);
    const foot: Point = [x + reach * right, y - reach * up];
    return this.through(foot, [foot[0] - 100 * up, foot[1] - 100 * right]);
  }

  /** Keeps what lies to the left of the way between two pixels. */
  private through(fromPixel: Point, toPixel: Point): HalfPlane | undefined {
    if (!this.frame) return undefined;
    const [from, to] = [this.frame.fromPixel(fromPixel), this.frame.fromPixel(toPixel)];
    const length = Math.hypot(to[0] - from[0], to[1] - from[1]);
    const normal: Point = [(to[1] - from[1]) / length, (from[0] - to[0]) / length];
    return { normal, slack: dot(normal, from) };
  }

  private showPreview(): void {
    const side = this.drag ? this.dragged() : this.controls.matches(":focus-within") ? this.aimed() : undefined;
    fill(this.preview, ...(side && this.frame ? drawCut(side, this.frame, true) : []));
  }

  private cut(side: HalfPlane | undefined): void {
    const { frame } = this;
    if (side && frame) attempt(() => this.send(side.normal, side.slack + dot(side.normal, frame.center)));
  }
}
