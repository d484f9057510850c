import { vector } from "../support/numbers.js";

/** Fixed point, with this many bits after the point. */
const BITS = 400n;
const ONE = 1n << BITS;
const fixed = (value) => BigInt(Math.round(value * 2 ** Number(BITS)));
const times = (a, b) => (a * b) >> BITS;
const over = (a, b) => (a << BITS) / b;

/** The Newton decrement along the equalities, in far more digits than a double has. Infinite outside a row. */
export function exactDecrement(point, rows, equalities) {
  const m = point.length;
  const n = m + equalities.length;
  // [H Eᵀ g; E 0 0]
  const system = vector(n, () => vector(n + 1, () => 0n));
  for (const row of rows) {
    const a = row.a.map(fixed);
    const value = a.reduce((sum, entry, j) => sum + times(entry, fixed(point[j])), 0n);
    for (const side of ["lower", "upper"].filter((name) => name in row)) {
      const room = fixed(row[side]) - value;
      if (side === "upper" ? room <= 0n : room >= 0n) return Infinity;
      const scaled = a.map((entry) => over(entry, room));
      for (let i = 0; i < m; i++) {
        system[i][n] += scaled[i];
        for (let j = 0; j < m; j++) system[i][j] += times(scaled[i], scaled[j]);
      }
    }
  }
  for (const [k, { a }] of equalities.entries())
    for (let j = 0; j < m; j++) system[m + k][j] = system[j][m + k] = fixed(a[j]);
  let squared = 0n;
  for (const [k, pivotRow] of system.entries()) {
    squared += over(times(pivotRow[n], pivotRow[n]), pivotRow[k]);
    for (const row of system.slice(k + 1)) {
      const factor = over(row[k], pivotRow[k]);
      for (let j = k; j <= n; j++) row[j] -= times(factor, pivotRow[j]);
    }
  }
  return Math.sqrt(Math.max(0, Number(squared) / Number(ONE)));
}
