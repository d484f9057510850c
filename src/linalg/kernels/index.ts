// AssemblyScript. Matrices are column-major; pointers are byte offsets; strides count elements.
export { factorPanel } from "./factor";
export { gemm } from "./product";
export { sweepRows, sweepRowsSingle } from "./rows";
export { backward, forward } from "./triangular";
export { updateFactor } from "./update";
export { axpy, dot } from "./vector";
