import { addScaled, dot, scale } from "./vector.js";

export interface LinearOperator {
  /** out = K·x */
  multiply(x: Float64Array, out: Float64Array): void;
  /** out ≈ K⁻¹·b */
  approximate(b: Float64Array, out: Float64Array): void;
}

/**
 * Iterative refinement in which each correction is combined with the earlier ones for the least residual (GCR).
 * Plain refinement needs a factor that is good in every direction; this also repairs one that is useless in a few.
 */
export class Refinement {
  private readonly residual: Float64Array;
  private readonly unweighted: Float64Array;
  private readonly corrections: Float64Array[] = [];
  private readonly images: Float64Array[] = [];

  constructor(
    private readonly operator: LinearOperator,
    private readonly size: number,
  ) {
    this.residual = new Float64Array(size);
    this.unweighted = new Float64Array(size);
  }

  /** Solves until every |weights[i]·residual[i]| ≤ 1, or progress ends. Returns the largest of them. */
  solve(b: Float64Array, x: Float64Array, weights: Float64Array, mostSteps: number): number {
    const { operator, residual, unweighted, corrections, images, size } = this;
    operator.approximate(b, x);
    if (mostSteps === 0) return 0;
    operator.multiply(x, residual);
    let largest = 0;
    for (let i = 0; i < size; i++) {
      residual[i] = weights[i] * (b[i] - residual[i]);
      largest = Math.max(largest, Math.abs(residual[i]));
    }
    for (let step = 0, slow = 0; largest > 1 && step < mostSteps && slow < 3; step++) {
      corrections[step] ??= new Float64Array(size);
      images[step] ??= new Float64Array(size);
      const [correction, image] = [corrections[step], images[step]];
      for (let i = 0; i < size; i++) unweighted[i] = residual[i] / weights[i];
      operator.approximate(unweighted, correction);
      operator.multiply(correction, image);
      for (let i = 0; i < size; i++) image[i] *= weights[i];
      const fullLength = Math.sqrt(dot(image, image));
      for (let k = 0; k < step; k++) {
        const overlap = dot(image, images[k]);
        addScaled(image, -overlap, images[k]);
        addScaled(correction, -overlap, corrections[k]);
      }
      const length = Math.sqrt(dot(image, image));
      if (!(length > 1e-10 * fullLength && length < Infinity)) break;
      scale(image, 1 / length);
      scale(correction, 1 / length);
      const amount = dot(image, residual);
      const gain = (amount * amount) / dot(residual, residual);
      // A singular system has no solution to approach, and chasing one would only blow x up.
      if (!(gain > 1e-3)) break;
      slow = gain < 0.3 ? slow + 1 : 0;
      addScaled(x, amount, correction);
      largest = 0;
      for (let i = 0; i < size; i++) {
        residual[i] -= amount * image[i];
        largest = Math.max(largest, Math.abs(residual[i]));
      }
    }
    return largest;
  }
}
