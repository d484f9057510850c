import { type Point, rectangle } from "./geometry.js";

/** The part of the plane in view. It maps offsets from the center to pixels, and back. */
export class Frame {
  readonly least: Point;
  readonly most: Point;

  /** Holds all of `points`, with `margin` times their extent to spare. */
  constructor(
    readonly center: Point,
    readonly size: Point,
    points: Point[],
    margin: number,
  ) {
    const ranges = [0, 1].map((axis) => {
      const values = points.map((point) => point[axis]);
      const [low, high] = [Math.min(...values), Math.max(...values)];
      const extent = Math.max(high - low, 1e-13 * Math.abs(center[axis]));
      return { middle: (low + high) / 2, perPixel: ((1 + margin) * extent) / size[axis] };
    });
    const coarsest = Math.max(...ranges.map(({ perPixel }) => perPixel)) || 1 / size[0];
    // Equal scales keep angles true, and are given up only where they would leave a sliver.
    const isSliver = (perPixel: number) => perPixel > 0 && perPixel < coarsest / 6;
    const [x, y] = ranges.map(({ middle, perPixel }, axis) => {
      const reach = ((isSliver(perPixel) ? perPixel : coarsest) * size[axis]) / 2;
      return [middle - reach, middle + reach];
    });
    this.least = [x[0], y[0]];
    this.most = [x[1], y[1]];
  }

  get corners(): Point[] {
    return rectangle(this.least, this.most);
  }

  toPixel([x, y]: Point): Point {
    const { least, most, size } = this;
    return [(size[0] * (x - least[0])) / (most[0] - least[0]), (size[1] * (most[1] - y)) / (most[1] - least[1])];
  }

  fromPixel([x, y]: Point): Point {
    const { least, most, size } = this;
    return [least[0] + (x / size[0]) * (most[0] - least[0]), most[1] - (y / size[1]) * (most[1] - least[1])];
  }

  /** For the `points` attribute of an SVG shape. */
  outline(points: Point[]): string {
    return points.map((point) => this.toPixel(point).map((pixel) => pixel.toFixed(2))).join(" ");
  }

  /** Round values along an axis, with their distance and their pixels. */
  ticks(axis: 0 | 1, pixelsApart: number): { value: number; step: number; pixel: number }[] {
    const [low, high] = [this.least[axis] + this.center[axis], this.most[axis] + this.center[axis]];
    const wanted = ((high - low) * pixelsApart) / this.size[axis];
    const power = 10 ** Math.floor(Math.log10(wanted));
    const step = power * ([1, 2, 5].find((digit) => digit * power >= wanted) ?? 10);
    const first = Math.ceil(low / step);
    return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => {
      const value = (first + k) * step;
      const offset = value - this.center[axis];
      return { value, step, pixel: this.toPixel([offset, offset])[axis] };
    });
  }
}
