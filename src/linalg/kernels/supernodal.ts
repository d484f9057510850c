import { factorPanel } from "./factor";
import { gemm, LOWER_ONLY, OVERWRITE } from "./product";
import { at, get, getInt, set, setInt } from "./simd";
import { backward, forward } from "./triangular";

// Supernode s has the columns from first[s] and the rows from rowStart[s], its own columns leading.
// Its values are one dense panel from valueStart[s]. Each instance of the module serves one factor.
let count = 0;
let first: usize = 0;
let rowStart: usize = 0;
let rows: usize = 0;
let valueStart: usize = 0;
let supernodeOf: usize = 0;
let values: usize = 0;
let pivots: usize = 0;
let integers: usize = 0;
let buffer: usize = 0;

/** Updates through `gemm` go this many columns at a time; `buffer` holds as many of the tallest panel. */
const UPDATE_COLUMNS = 192;

/** `integerSpace` has room for the order plus three times the number of supernodes. */
export function bindFactor(
  supernodes: i32,
  firstColumns: usize,
  rowStarts: usize,
  rowIndices: usize,
  valueStarts: usize,
  owners: usize,
  panels: usize,
  d: usize,
  integerSpace: usize,
  doubleSpace: usize,
): void {
  count = supernodes;
  first = firstColumns;
  rowStart = rowStarts;
  rows = rowIndices;
  valueStart = valueStarts;
  supernodeOf = owners;
  values = panels;
  pivots = d;
  integers = integerSpace;
  buffer = doubleSpace;
}

function intAt(base: usize, index: i32): usize {
  return base + ((<usize>index) << 2);
}

/** Notes where each row of supernode s lies within its panel, and returns the panel's height. */
function mapRows(s: i32): i32 {
  const start = getInt(rowStart, s);
  const height = getInt(rowStart, s + 1) - start;
  for (let r = 0; r < height; r++) setInt(integers, getInt(rows, start + r), r);
  return height;
}

/**
 * Adds Σ weights[v]·a_v·a_vᵀ to the panels. The sparse vectors have rising indices and end at ends[v].
 * Those that touch column j are listed from touchStart[j], each with the position of that entry.
 */
export function addOuterProducts(
  touchStart: usize,
  touchVector: usize,
  touchPosition: usize,
  ends: usize,
  index: usize,
  entries: usize,
  weights: usize,
): void {
  const place = integers;
  for (let s = 0; s < count; s++) {
    const height = mapRows(s);
    let column = at(values, getInt(valueStart, s));
    for (let j = getInt(first, s); j < getInt(first, s + 1); j++, column = at(column, height)) {
      for (let q = getInt(touchStart, j), last = getInt(touchStart, j + 1); q < last; q++) {
        const v = getInt(touchVector, q);
        let p = getInt(touchPosition, q);
        const factor = get(weights, v) * get(entries, p);
        for (const end = getInt(ends, v); p < end; p++) {
          const target = at(column, getInt(place, getInt(index, p)));
          store<f64>(target, load<f64>(target) + factor * get(entries, p));
        }
      }
    }
  }
}

/** Subtracts from supernode s what its descendant k contributes, whose rows `from` to `to` are columns of s. */
function applyUpdate(s: i32, height: i32, k: i32, from: i32, to: i32): void {
  const place = integers;
  const kRows = intAt(rows, getInt(rowStart, k));
  const kHeight = getInt(rowStart, k + 1) - getInt(rowStart, k);
  const kWidth = getInt(first, k + 1) - getInt(first, k);
  const panel = at(values, getInt(valueStart, k));
  const d = at(pivots, getInt(first, k));
  const target = at(values, getInt(valueStart, s));
  const firstColumn = getInt(first, s);
  if (kWidth < 3 || (to - from) * kWidth < 12) {
    for (let j = from; j < to; j++) {
      const column = at(target, (getInt(kRows, j) - firstColumn) * height);
      for (let c = 0; c < kWidth; c += 2) {
        const left = at(panel, c * kHeight);
        const right = c + 1 < kWidth ? at(left, kHeight) : left;
        const leftFactor = get(left, j) * get(d, c);
        const rightFactor = c + 1 < kWidth ? get(right, j) * get(d, c + 1) : 0;
        for (let i = j; i < kHeight; i++) {
          const cell = at(column, getInt(place, getInt(kRows, i)));
          store<f64>(cell, load<f64>(cell) - leftFactor * get(left, i) - rightFactor * get(right, i));
        }
      }
    }
    return;
  }
  const top = getInt(place, getInt(kRows, from));
  if (getInt(place, getInt(kRows, kHeight - 1)) - top === kHeight - 1 - from) {
    // The rows are consecutive in s, so the product goes straight to its place.
    const source = at(panel, from);
    gemm(
      kHeight - from,
      to - from,
      kWidth,
      -1,
      source,
      1,
      kHeight,
      source,
      1,
      kHeight,
      d,
      at(target, top + top * height),
      height,
      LOWER_ONLY,
    );
    return;
  }
  for (let start = from; start < to; start += UPDATE_COLUMNS) {
    const columns = min(UPDATE_COLUMNS, to - start);
    const below = kHeight - start;
    const source = at(panel, start);
    gemm(below, columns, kWidth, 1, source, 1, kHeight, source, 1, kHeight, d, buffer, below, LOWER_ONLY | OVERWRITE);
    const updated = intAt(kRows, start);
    for (let j = 0; j < columns; j++) {
      const column = at(target, (getInt(updated, j) - firstColumn) * height);
      const product = at(buffer, j * below);
      for (let i = j; i < below; i++) {
        const cell = at(column, getInt(place, getInt(updated, i)));
        store<f64>(cell, load<f64>(cell) - get(product, i));
      }
    }
  }
}

/** Left-looking L·D·Lᵀ in place. `limits` and `boost` are those of `factorPanel`. */
export function factorSupernodes(limits: usize, boost: f64): i32 {
  // Each supernode waits in the list of the next ancestor that it has to update, from row cursor[k] on.
  const heads = intAt(integers, getInt(first, count));
  const next = intAt(heads, count);
  const cursor = intAt(next, count);
  memory.fill(heads, 0xff, (<usize>count) << 2);
  let replaced = 0;
  for (let s = 0; s < count; s++) {
    const height = mapRows(s);
    const start = getInt(first, s);
    const end = getInt(first, s + 1);
    for (let k = getInt(heads, s); k >= 0; ) {
      const following = getInt(next, k);
      const kRows = intAt(rows, getInt(rowStart, k));
      const kHeight = getInt(rowStart, k + 1) - getInt(rowStart, k);
      const from = getInt(cursor, k);
      let to = from;
      while (to < kHeight && getInt(kRows, to) < end) to++;
      applyUpdate(s, height, k, from, to);
      if (to < kHeight) enlist(k, to, heads, next, cursor);
      k = following;
    }
    replaced += factorPanel(
      height,
      end - start,
      at(values, getInt(valueStart, s)),
      height,
      at(pivots, start),
      at(limits, start),
      boost,
    );
    if (end - start < height) enlist(s, end - start, heads, next, cursor);
  }
  return replaced;
}

function enlist(k: i32, row: i32, heads: usize, next: usize, cursor: usize): void {
  const ancestor = getInt(supernodeOf, getInt(rows, getInt(rowStart, k) + row));
  setInt(cursor, k, row);
  setInt(next, k, getInt(heads, ancestor));
  setInt(heads, ancestor, k);
}

/** x ← (L·D·Lᵀ)⁻¹·x */
export function solveSupernodes(x: usize): void {
  for (let s = 0; s < count; s++) sweep(s, x, true);
  for (let j = 0, order = getInt(first, count); j < order; j++) set(x, j, get(x, j) / get(pivots, j));
  for (let s = count - 1; s >= 0; s--) sweep(s, x, false);
}

function sweep(s: i32, x: usize, downward: bool): void {
  const own = intAt(rows, getInt(rowStart, s));
  const height = getInt(rowStart, s + 1) - getInt(rowStart, s);
  const start = getInt(first, s);
  const width = getInt(first, s + 1) - start;
  const panel = at(values, getInt(valueStart, s));
  if (width >= 4) {
    for (let i = 0; i < height; i++) set(buffer, i, get(x, getInt(own, i)));
    if (downward) forward(height, width, panel, height, buffer);
    else backward(height, width, panel, height, buffer);
    for (let i = 0, changed = downward ? height : width; i < changed; i++) set(x, getInt(own, i), get(buffer, i));
  } else if (downward) {
    for (let j = 0; j < width; j++) {
      const column = at(panel, j * height);
      const factor = get(x, start + j);
      for (let i = j + 1; i < height; i++) {
        const cell = at(x, getInt(own, i));
        store<f64>(cell, load<f64>(cell) - factor * get(column, i));
      }
    }
  } else {
    for (let j = width - 1; j >= 0; j--) {
      const column = at(panel, j * height);
      let sum: f64 = 0;
      for (let i = j + 1; i < height; i++) sum += get(column, i) * get(x, getInt(own, i));
      set(x, start + j, get(x, start + j) - sum);
    }
  }
}
