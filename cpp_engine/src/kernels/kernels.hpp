// The innermost loops. Each has a plain form and a vector form, which give the same results.
#pragma once

#include <cstddef>
#include <cstdint>

#include "support/indexing.hpp"

namespace dory {

using Word = std::uint64_t;

// Rows of bits, of ranks and of points are padded to whole vector registers.
inline constexpr std::size_t kWordsPerStep = 4;
inline constexpr std::size_t kRanksPerStep = 16;
inline constexpr std::size_t kPointsPerBlock = 32;

struct Kernels {
  // Writes the squared distances from `point` to a block of points that is stored axis by axis.
  // Returns a bit for each one that is at most `limit`.
  std::uint32_t (*distances_to_block)(const double* point, const double* block, std::size_t axes,
                                      double limit, double* squares);

  // In an adjacency matrix of `words` words a row, the lune of {a, b} is the vertices joined to
  // both. Writes those with no lower neighbour in the lune, in order, and returns their number.
  std::size_t (*lune_minima)(const Word* matrix, std::size_t words, Vertex a, Vertex b,
                             Vertex* minima);

  // Writes the places at which all three rows are below `limit`, and returns their number.
  std::size_t (*below_in_all)(const Rank* first, const Rank* second, const Rank* third,
                              std::size_t size, Rank limit, Vertex* places);
};

extern const Kernels kPlainKernels;

// Null unless this processor has AVX2.
const Kernels* avx2_kernels();

inline const Kernels& best_kernels() {
  static const Kernels& best = avx2_kernels() ? *avx2_kernels() : kPlainKernels;
  return best;
}

}  // namespace dory
