// Imports from the addon of ../native. Each is called only if `available`, and for work that repays the call.
export declare const available: bool;

export declare function addProduct(
  m: i32,
  n: i32,
  k: i32,
  alpha: f64,
  a: usize,
  aRow: i32,
  aStep: i32,
  b: usize,
  bRow: i32,
  bStep: i32,
  scale: usize,
  c: usize,
  ldc: i32,
  flags: i32,
  packed: usize,
  packingRoom: i32,
): void;
export declare function sweepDense(
  mode: i32,
  count: i32,
  width: i32,
  starts: usize,
  indexStarts: usize,
  values: usize,
  x: usize,
  products: usize,
  first: usize,
  second: usize,
  out: usize,
): void;
export declare function sweepDenseSingle(
  mode: i32,
  count: i32,
  width: i32,
  starts: usize,
  indexStarts: usize,
  values: usize,
  x: usize,
  products: usize,
  first: usize,
  second: usize,
  out: usize,
): void;
export declare function updateFactor(
  n: i32,
  l: usize,
  ld: i32,
  d: usize,
  count: i32,
  vectors: usize,
  weights: usize,
): f64;
export declare function forward(rows: i32, columns: i32, l: usize, ld: i32, x: usize): void;
export declare function backward(rows: i32, columns: i32, l: usize, ld: i32, x: usize): void;
