// The innermost loops. Each has a plain form and a vector form, which give the same results.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "support/indexing.hpp"

namespace dory {

using Word = std::uint64_t;

// A length cut to a few bits, from 0 up.
using Level = std::int16_t;
inline constexpr Level kTopLevel = 0x7fff;

// Rows of bits, of ranks and of points are padded to whole vector registers.
inline constexpr std::size_t kWordsPerStep = 4;
inline constexpr std::size_t kRanksPerStep = 16;
inline constexpr std::size_t kPointsPerBlock = 32;

inline std::size_t words_for(std::size_t bits) {
  return (bits + 64 * kWordsPerStep - 1) / (64 * kWordsPerStep) * kWordsPerStep;
}

struct Kernels {
  // Writes the squared distances from `point` to a block of points that is stored axis by axis.
  // Returns a bit for each one that is at most `limit`.
  std::uint32_t (*distances_to_block)(const double* point, const double* block, std::size_t axes,
                                      double limit, double* squares);

  // Writes the same squared distances for two points at once, which reads the block half as often.
  void (*two_to_block)(std::array<const double*, 2> points, const double* block, std::size_t axes,
                       std::array<double*, 2> squares);

  // A bit for each point of a block whose squared distance to a box is at most `limit`. The box
  // is its lowest corner, then its highest.
  std::uint32_t (*near_box)(const double* block, const double* box, std::size_t axes, double limit);

  // In an adjacency matrix of `words` words a row, the lune of {a, b} is the vertices joined to
  // both. Writes some of them in order, among which is the least of each component, and returns
  // their number. It visits the least vertex that no visit has reached, reaches its neighbours,
  // and writes it if none of them was reached before. `spare` has room for three rows.
  std::size_t (*lune_starts)(const Word* matrix, std::size_t words, Vertex a, Vertex b,
                             Vertex* starts, Word* spare);

  // The number of bits that two rows share.
  std::size_t (*count_shared)(const Word* first, const Word* second, std::size_t words);

  // Writes the places at which all three rows are below `limit`, and returns their number.
  std::size_t (*below_in_all)(const Rank* first, const Rank* second, const Rank* third,
                              std::size_t size, Rank limit, Vertex* places);

  // Adds `count` rows of bits to `sum`, over Z/2. Returns which of its words are then not zero,
  // modulo 64.
  Word (*add_rows)(Word* sum, const Word* const* rows, std::size_t count, std::size_t words);

  // The first place at which the larger of two rows is least. Rows of levels are whole blocks long.
  std::size_t (*least_of_larger)(const Level* first, const Level* second, std::size_t size);

  // Sets to 0 each open level that is above both `near` and the witness's level at that place.
  // Returns the first place of the highest one left.
  std::size_t (*strike_witnessed)(Level* open, const Level* witness, Level near, std::size_t size);
};

extern const Kernels kPlainKernels;

// Null unless this processor has AVX2 and FMA.
const Kernels* avx2_kernels();

inline const Kernels& best_kernels() {
  static const Kernels& best = avx2_kernels() ? *avx2_kernels() : kPlainKernels;
  return best;
}

}  // namespace dory
