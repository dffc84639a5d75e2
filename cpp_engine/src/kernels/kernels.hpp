// The innermost loops. They are compiled for any processor and again for AVX2.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <span>
#include <utility>

#include "dory/dory.hpp"
#include "support/indexing.hpp"

namespace dory {

using Word = std::uint64_t;
using Residue = std::uint16_t;  // Modulo a prime.

// A length cut to a few bits, from 0 up.
using Level = std::int16_t;
inline constexpr Level kTopLevel = 0x7fff;
inline constexpr int kLevelShift = 11;       // Leaves 512 levels an octave.
inline constexpr int kFloatLevelShift = 14;  // The same for a float.

inline std::int32_t leading_bits(double key) {
  return static_cast<std::int32_t>(std::bit_cast<std::uint64_t>(key) >> 32) >> kLevelShift;
}

inline Level level_of(double key, std::int32_t lowest) {
  return static_cast<Level>(
      std::min<std::int32_t>(std::max(leading_bits(key) - lowest, 0), kTopLevel));
}

// Rows of bits, of ranks and of points are padded to whole vector registers.
inline constexpr std::size_t kWordsPerStep = 4;
inline constexpr std::size_t kRanksPerStep = 16;
inline constexpr std::size_t kResiduesPerStep = 16;
inline constexpr std::size_t kPointsPerBlock = 32;

// Rough squares are summed this many axes at a time, which bounds their error and fits the cache.
inline constexpr std::size_t kAxesPerSum = 128;

inline constexpr std::size_t kEarliestSlots = 4096;

inline std::size_t words_for(std::size_t bits) {
  return (bits + 64 * kWordsPerStep - 1) / (64 * kWordsPerStep) * kWordsPerStep;
}

inline std::size_t padded_row(std::size_t points) {
  return (points + kPointsPerBlock - 1) / kPointsPerBlock * kPointsPerBlock;
}

// What a search for a well-joined vertex of a lune found. Both are kNone if the lune is empty.
struct Hub {
  Vertex least, hub;
  bool is_cone;  // Whether no vertex of the lune is a stranger to the hub.
};

// How the births of its ends change an edge's key.
struct Raising {
  double share;     // Of each birth, which is added to the length.
  bool takes_root;  // Whether the keys come as squares.
  bool has_floor;   // Whether the result is raised to the births.
};

struct Kernels {
  // For each Metric, writes the distances from `point` to a block of points that is stored axis by
  // axis. The Euclidean ones are squared. Returns a bit for each that is at most `limit`.
  std::uint32_t (*distances_to_block[3])(const double* point, const double* block, std::size_t axes,
                                         double limit, double* keys);

  // The same bits for keys that are known.
  std::uint32_t (*within)(const double* keys, double limit);

  // Takes the keys from a vertex born at `own` to a block. Returns a bit for each within `limit`.
  std::uint32_t (*raise_block)(double* keys, const double* births, double own, Raising how,
                               double limit);

  // A bit for each place of a block at which the larger of `sides` and `near` is below `keys`, and
  // then one for each at which it is equal.
  std::array<std::uint32_t, 2> (*compare_blocks)(const double* sides, double near,
                                                 const double* keys);

  // A bit for each point of a block whose squared distance to a box is at most `limit`. The box
  // is its lowest corner, then its highest.
  std::uint32_t (*near_box)(const double* block, const double* box, std::size_t axes, double limit);

  // In an adjacency matrix of `words` words a row, the lune of {a, b} is the vertices joined to
  // both. This visits the least vertex that no visit has reached, and reaches its neighbours. In
  // long rows a later visit also reaches those of two early neighbours of the first vertex. The
  // lune is connected if each visit but the first meets one that was reached before. It then passes
  // for a cone on its least vertex, and else for none. `spare` has room for three rows.
  Hub (*connected_lune)(const Word* matrix, std::size_t words, Vertex a, Vertex b, Word* spare);

  // Finds a vertex that is joined to much of the same lune, and to all of it if any is. It tries
  // `hint` first if that is in the lune, and then always a neighbour of what the earlier tries
  // missed. Each choice is the middle of its set. `spare` has room for four rows.
  Hub (*lune_hub)(const Word* matrix, std::size_t words, Vertex a, Vertex b, Vertex hint,
                  Word* spare);

  // The number of bits that two rows share.
  std::size_t (*count_shared)(const Word* first, const Word* second, std::size_t words);

  // A bit for each of up to 64 neighbours whose rank is below `limit`, and whose slot in `earliest`
  // is too. The low bits of a vertex choose among the kEarliestSlots.
  Word (*sift_neighbours)(const Neighbour* list, std::size_t size, const Rank* earliest,
                          Rank limit);

  // Writes the places at which all three rows are below `limit`, and returns their number.
  std::size_t (*below_in_all)(const Rank* first, const Rank* second, const Rank* third,
                              std::size_t size, Rank limit, Vertex* places);

  // Adds `factor` times a row to `sum`, modulo a prime. The factor is not zero.
  void (*add_multiple)(Residue* sum, const Residue* row, std::size_t size, std::uint32_t factor,
                       std::uint32_t prime);

  // Writes `level_of` each key of a block.
  void (*levels_of_block)(const double* keys, std::int32_t lowest, Level* levels);

  // Writes a square tile of levels for two blocks of floats, each stored axis by axis and followed
  // by its squared norms. A level is the leading bits of a squared distance, less `lowest`. The two
  // forms may round differently.
  void (*rough_levels)(const float* rows, const float* columns, std::size_t axes,
                       std::int32_t lowest, Level* tile);

  void (*transpose)(Level* tile);  // Swaps its rows and columns.

  // The first place at which the larger of two rows is least. Rows of levels are whole blocks long.
  std::size_t (*least_of_larger)(const Level* first, const Level* second, std::size_t size);

  // Sets to 0 each open level that is over `doubt` above both `near` and the witness's level at
  // that place. Returns the first place of the highest one left.
  std::size_t (*strike_witnessed)(Level* open, const Level* witness, Level near, Level doubt,
                                  std::size_t size);

  // A level above `floor` that the larger of two rows has, with about `passed` of its places
  // between the two, or else kTopLevel. The two forms may choose differently.
  Level (*a_few_above)(const Level* first, const Level* second, std::size_t size, Level floor,
                       std::size_t passed);

  // Writes the places at which both rows are at most `most`, and returns their number.
  std::size_t (*within_both)(const Level* first, const Level* second, std::size_t size, Level most,
                             Vertex* places);

  // Sets to kTopLevel each open level that is over `doubt` above both `near` and the witness's
  // level at that place. It looks at the `count` blocks that start at `firsts`, and keeps there
  // those with a level left. Returns the first place of the lowest level left, or kNone.
  Vertex (*strike_in_blocks)(Level* open, const Level* witness, Level near, Level doubt,
                             Vertex* firsts, std::size_t& count);
};

extern const Kernels kPlainKernels;

// Null unless this processor has AVX2 and FMA.
const Kernels* avx2_kernels();

inline const Kernels& best_kernels() {
  static const Kernels& best = avx2_kernels() ? *avx2_kernels() : kPlainKernels;
  return best;
}

}  // namespace dory
