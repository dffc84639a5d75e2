// The components of a lune, from a bit matrix of the edges before it.
#pragma once

#include <algorithm>
#include <bit>
#include <span>

#include "graph/bit_matrix.hpp"

namespace dory {

class LuneComponents {
 public:
  // The least vertex of each component, in order. In most lunes the kernel leaves one start,
  // and so one component, which takes no search.
  std::span<const Vertex> least_vertices(const BitMatrix& matrix, Edge edge) {
    if (unreached_.size() != matrix.words()) {
      unreached_.resize(matrix.words());
      spare_.resize(3 * matrix.words());
      starts_.resize(64 * matrix.words());
      frontier_.resize(matrix.words());
    }
    const std::size_t count = lune_starts_(matrix.row(0), matrix.words(), edge.low, edge.high,
                                           starts_.data(), spare_.data());
    return {starts_.data(), count <= 1 ? count : drop_connected(matrix, edge, count)};
  }

 private:
  // Keeps those of the starts that cannot be reached from a lower one.
  [[gnu::noinline]] std::size_t drop_connected(const BitMatrix& matrix, Edge edge,
                                               std::size_t count) {
    const Word *a = matrix.row(edge.low), *b = matrix.row(edge.high);
    for (std::size_t word = 0; word < unreached_.size(); ++word)
      unreached_[word] = a[word] & b[word];
    const auto is_reached = [&](Vertex v) { return (unreached_[v / 64] >> v % 64 & 1) == 0; };
    for (std::size_t kept = 1; kept < count; ++kept) {
      const Vertex start = starts_[kept - 1];
      unreached_[start / 64] ^= Word{1} << start % 64;
      std::ranges::fill(frontier_, 0);
      for (Vertex next = start; next != kNone && kept < count; next = take_highest()) {
        const Word* row = matrix.row(next);
        for (std::size_t word = start / 64, end = unreached_.size(); word < end; ++word) {
          const Word reached = unreached_[word] & row[word];
          unreached_[word] ^= reached;
          frontier_[word] |= reached;
        }
        count = std::remove_if(starts_.data() + kept, starts_.data() + count, is_reached) -
                starts_.data();
      }
    }
    return count;
  }

  // The search starts low, so the highest vertex of its frontier tends to reach the most.
  Vertex take_highest() {
    for (std::size_t word = frontier_.size(); word-- > 0;) {
      if (frontier_[word] == 0) continue;
      const auto bit = std::bit_width(frontier_[word]) - 1;
      frontier_[word] ^= Word{1} << bit;
      return static_cast<Vertex>(64 * word + bit);
    }
    return kNone;
  }

  Array<Vertex> starts_;
  Array<Word> unreached_, frontier_, spare_;
  decltype(Kernels::lune_starts) lune_starts_ = best_kernels().lune_starts;
};

}  // namespace dory
