import { dot } from "../src/linalg/vector.js";
import { vector } from "./support.js";

/** A random cut through `center` that keeps `target`. */
export function cutKeeping(target: number[], center: number[], random: () => number) {
  const normal = vector(target.length, () => random() - 0.5);
  const a = dot(normal, target) <= dot(normal, center) ? normal : normal.map((entry) => -entry);
  return { a, upper: dot(a, center) };
}

/** A noisy measurement of `target`, which never empties a session. */
export function slabKeeping(target: number[], random: () => number, noise = 0.1) {
  const a = vector(target.length, () => random() - 0.5);
  const measured = dot(a, target) + noise * (2 * random() - 1);
  return { a, lower: measured - noise, upper: measured + noise };
}
