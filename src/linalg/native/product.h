// The wide form of `gemm` in ../kernels/product.ts, less its clearing of C.
#pragma once
#include "lanes.h"

// A tile of three vectors by TILE_COLUMNS takes three quarters of the registers.
constexpr int TILE_ROWS = 3 * LANES;
constexpr int TILE_COLUMNS = LANES;
// Both packed blocks together fill the 640 × 256 doubles that a large workspace reserves.
constexpr int DEPTH = 256;
constexpr int BLOCK_ROWS = 144;
constexpr int BLOCK_COLUMNS = 496;

enum { LOWER_ONLY = 1, A_LOWER = 4, A_UPPER = 8, B_LOWER = 16, B_UPPER = 32 };

/** Copies `count` rows into strips of HEIGHT, padded with zeros, scaling step p by scale[p] if there is a scale. */
template <int HEIGHT>
void pack(int count, int depth, const double* source, long rowStride, long stepStride, const double* scale,
          double* to) {
  const int whole = rowStride == 1 ? count / HEIGHT * HEIGHT : 0;
  for (int p = 0; p < depth && whole > 0; p++) {
    const double factor = scale ? scale[p] : 1;
    const double* from = source + p * stepStride;
    for (int i = 0; i < whole; i += HEIGHT) {
      UNROLLED for (int r = 0; r < HEIGHT; r += LANES)
        store(to + i * depth + p * HEIGHT + r, factor * load(from + i + r));
    }
  }
  for (int i = whole; i < count; i += HEIGHT) {
    const int live = min(HEIGHT, count - i);
    for (int p = 0; p < depth; p++) {
      const double factor = scale ? scale[p] : 1;
      const double* from = source + i * rowStride + p * stepStride;
      double* strip = to + i * depth + p * HEIGHT;
      if (live == HEIGHT) {
        UNROLLED for (int r = 0; r < HEIGHT; r++) strip[r] = factor * from[r * rowStride];
      } else {
        UNROLLED for (int r = 0; r < HEIGHT; r += LANES) store(strip + r, Doubles{});
        for (int r = 0; r < live; r++) strip[r] = factor * from[r * rowStride];
      }
    }
  }
}

/** The first VECTORS · LANES rows of a tile of C += alpha·A·Bᵀ. */
template <int VECTORS> void tile(int depth, double alpha, const double* a, const double* b, double* c, long ldc) {
  Doubles sums[TILE_COLUMNS][VECTORS];
  UNROLLED for (int j = 0; j < TILE_COLUMNS; j++) {
    UNROLLED for (int v = 0; v < VECTORS; v++) {
      sums[j][v] = Doubles{};
      __builtin_prefetch(c + j * ldc + v * LANES, 1);
    }
  }
  for (int p = 0; p < depth; p++, a += TILE_ROWS, b += TILE_COLUMNS) {
    UNROLLED for (int j = 0; j < TILE_COLUMNS; j++) {
      UNROLLED for (int v = 0; v < VECTORS; v++) sums[j][v] += load(a + v * LANES) * b[j];
    }
  }
  UNROLLED for (int j = 0; j < TILE_COLUMNS; j++) {
    UNROLLED for (int v = 0; v < VECTORS; v++) {
      double* target = c + j * ldc + v * LANES;
      store(target, load(target) + alpha * sums[j][v]);
    }
  }
}

/** A tile that overhangs C or its diagonal: row i of column j counts only from i = j + firstRow. */
void edgeTile(int depth, double alpha, const double* a, const double* b, double* c, long ldc, int rows, int columns,
              int firstRow) {
  alignas(VECTOR_BYTES) double part[TILE_COLUMNS * TILE_ROWS] = {};
  (rows > 2 * LANES ? tile<3> : rows > LANES ? tile<2> : tile<1>)(depth, alpha, a, b, part, TILE_ROWS);
  for (int j = 0; j < columns; j++) {
    int i = max(0, j + firstRow);
    for (; i + LANES <= rows; i += LANES)
      store(c + i + j * ldc, load(c + i + j * ldc) + load(part + i + j * TILE_ROWS));
    for (; i < rows; i++) c[i + j * ldc] += part[i + j * TILE_ROWS];
  }
}

void addProduct(int m, int n, int k, double alpha, const double* a, long aRow, long aStep, const double* b, long bRow,
                long bStep, const double* scale, double* c, long ldc, int flags, double* packedA, int packingRoom) {
  const int packedRows = min(BLOCK_ROWS, roundUp(m, TILE_ROWS));
  const int blockDepth = min(DEPTH, packingRoom / (packedRows + min(BLOCK_COLUMNS, roundUp(n, TILE_COLUMNS))));
  double* packedB = packedA + packedRows * blockDepth;
  const bool lowerOnly = flags & LOWER_ONLY;
  for (int j0 = 0; j0 < n; j0 += BLOCK_COLUMNS) {
    const int columns = min(BLOCK_COLUMNS, n - j0);
    for (int p0 = 0; p0 < k; p0 += blockDepth) {
      const int depth = min(blockDepth, k - p0);
      const double* blockScale = scale ? scale + p0 : nullptr;
      pack<TILE_COLUMNS>(columns, depth, b + j0 * bRow + p0 * bStep, bRow, bStep, blockScale, packedB);
      for (int i0 = lowerOnly ? j0 : 0; i0 < m; i0 += BLOCK_ROWS) {
        const int rows = min(BLOCK_ROWS, m - i0);
        if (flags & A_LOWER && p0 >= i0 + rows) continue;
        if (flags & A_UPPER && p0 + depth <= i0) continue;
        pack<TILE_ROWS>(rows, depth, a + i0 * aRow + p0 * aStep, aRow, aStep, nullptr, packedA);
        for (int j = 0; j < columns; j += TILE_COLUMNS) {
          const int column = j0 + j;
          for (int i = 0; i < rows; i += TILE_ROWS) {
            const int row = i0 + i;
            const int height = min(TILE_ROWS, rows - i);
            const int width = min(TILE_COLUMNS, columns - j);
            const int firstRow = lowerOnly ? column - row : -TILE_COLUMNS;
            int from = 0;
            int to = depth;
            if (flags & A_LOWER) to = min(to, row + height - p0);
            if (flags & B_LOWER) to = min(to, column + width - p0);
            if (flags & A_UPPER) from = max(from, row - p0);
            if (flags & B_UPPER) from = max(from, column - p0);
            if (from >= to || firstRow >= height) continue;
            const double* stripA = packedA + i * depth + TILE_ROWS * from;
            const double* stripB = packedB + j * depth + TILE_COLUMNS * from;
            double* target = c + row + column * ldc;
            if (height == TILE_ROWS && width == TILE_COLUMNS && firstRow + TILE_COLUMNS <= 1)
              tile<3>(to - from, alpha, stripA, stripB, target, ldc);
            else edgeTile(to - from, alpha, stripA, stripB, target, ldc, height, width, firstRow);
          }
        }
      }
    }
  }
}
