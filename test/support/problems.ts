import { Matrix } from "ml-matrix";
import { dot, integer, pick, randomMatrix, vector } from "./numbers.js";

/** Small whole numbers make ties, parallel rows and singletons common. About half are feasible, and many unbounded. */
export function randomLp(random) {
  const n = integer(random, 1, 12);
  const density = pick(random, [0.15, 0.4, 1]);
  const entry = () => (random() < density ? integer(random, -3, 3) : 0);
  const hidden = vector(n, () => integer(random, -2, 2));
  const spoil = random() < 0.35 ? () => integer(random, -2, 2) : () => 0;
  const around = (value) => {
    const [low, high] = [value - pick(random, [0, 0, 1, 4]), value + pick(random, [0, 0, 1, 4])];
    return pick(random, [
      { lower: low },
      { lower: low },
      { upper: high },
      { lower: low, upper: high },
      { lower: value, upper: value },
      {},
    ]);
  };
  const normals = vector(integer(random, 0, 12), () => vector(n, entry));
  if (normals.length > 0 && random() < 0.3) normals.push(normals[0].map((value) => -2 * value));
  const bounds = hidden.map(around);
  return {
    dimension: n,
    objective: {
      sense: pick(random, ["minimize", "maximize"]),
      constant: 3,
      linear: vector(n, () => integer(random, -2, 2)),
    },
    lower: bounds.map(({ lower }) => lower ?? null),
    upper: bounds.map(({ upper }) => upper ?? null),
    rows: normals.map((a) => ({ a, ...around(dot(a, hidden) + spoil()) })),
  };
}

export function randomSymmetric(random, order) {
  const matrix = new Matrix(randomMatrix(random, order, order));
  return Matrix.add(matrix, matrix.transpose()).to2DArray();
}

export function randomSemidefinite(random, order, rank) {
  const factor = new Matrix(randomMatrix(random, order, rank));
  return factor.mmul(factor.transpose()).to2DArray();
}

/** Strictly feasible at 0. Its matrices are dense, sparse, arrow-shaped or of rank one. */
export function randomInequality(random, n, order) {
  const masked = (keep) =>
    randomSymmetric(random, order).map((row, i) =>
      row.map((value, j) => (keep(Math.min(i, j), Math.max(i, j)) ? value : 0)),
    );
  const shape = () => {
    const [p, q] = [integer(random, 0, order - 1), integer(random, 0, order - 1)].sort((u, v) => u - v);
    return pick(random, [
      () => masked(() => true),
      () => masked((i, j) => i === p && j === q),
      () => masked((i, j) => i === p || j === p),
      () => randomSemidefinite(random, order, 1),
    ])();
  };
  return { constant: Matrix.eye(order).to2DArray(), terms: vector(n, (variable) => ({ variable, matrix: shape() })) };
}

/** A sparse LP that takes a while: covering rows over a random graph, whose factor fills in. */
export function slowLp(random, size) {
  const rows = vector(size, () => ({
    a: { index: vector(12, () => integer(random, 0, 2 * size - 1)), value: vector(12, random) },
    lower: 1,
  }));
  return { objective: { linear: vector(2 * size, random) }, lower: 0, rows };
}
