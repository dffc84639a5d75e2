// Sorts edges that a source can list twice: once to count them, once to place them.
#pragma once

#include <bit>
#include <cmath>
#include <cstdint>

#include "edges/filtration.hpp"

namespace dory {

// A source is called as source(part, parts, emit), and calls emit(a, b, key) for each edge of
// that part. A key is a length, or any number from 0 to `top` that grows with the length.
class EdgeSorter {
 public:
  // `work` is roughly the number of pairs that the source will look at.
  template <class Source>
  EdgeSorter(const Source& source, double top, std::size_t work, Pool& pool)
      : pool_(pool),
        parts_(std::min(pool.threads(), work / 20000 + 1)),
        bins_(std::clamp<std::size_t>(std::bit_floor(work / 16), 32, 1 << 14)),
        shift_(52 - std::countr_zero(bins_ / 32)),
        lowest_bin_(coarse(top) - static_cast<std::int64_t>(bins_) + 1),
        counts_(parts_ * bins_, 0) {
    pool.run(parts_, [&](std::size_t part, std::size_t) {
      std::size_t* counts = &counts_[part * bins_];
      source(part, parts_, [&](Vertex, Vertex, double key) { ++counts[bin(key)]; });
    });
    group_bins();
  }

  std::size_t edges() const { return starts_.back(); }

  // Fills `edges` with label[a] and label[b] for each edge, and `keys` to match.
  template <class Source>
  void sort(const Source& source, const Array<Vertex>& label, Array<Edge>& edges,
            Array<double>& keys) const {
    edges.resize(this->edges());
    keys.resize(this->edges());
    pool_.run(parts_, [&](std::size_t part, std::size_t) {
      Array<std::size_t> next = first_places(part);
      source(part, parts_, [&](Vertex a, Vertex b, double key) {
        const std::size_t place = next[bucket_of_bin_[bin(key)]]++;
        edges[place] = edge_between(label[a], label[b]);
        keys[place] = key + 0.0;  // Turns -0 into 0.
      });
    });
    sort_buckets(edges, keys);
  }

  // The keys that `sort` gives, without the edges.
  template <class Source>
  Array<double> sorted_keys(const Source& source) const {
    Array<double> keys(edges());
    pool_.run(parts_, [&](std::size_t part, std::size_t) {
      Array<std::size_t> next = first_places(part);
      source(part, parts_, [&](Vertex, Vertex, double key) {
        keys[next[bucket_of_bin_[bin(key)]]++] = key + 0.0;
      });
    });
    sort_buckets(keys);
    return keys;
  }

 private:
  // The bins cover the 32 octaves below `top`, by the leading bits of a double.
  std::int64_t coarse(double key) const { return std::bit_cast<std::int64_t>(key) >> shift_; }
  std::size_t bin(double key) const { return std::max<std::int64_t>(coarse(key) - lowest_bin_, 0); }

  void group_bins();
  Array<std::size_t> first_places(std::size_t part) const;
  void sort_buckets(Array<Edge>& edges, Array<double>& keys) const;
  void sort_buckets(Array<double>& keys) const;

  Pool& pool_;
  std::size_t parts_;
  std::size_t bins_;  // Few for a small job, which would otherwise spend its time on empty ones.
  int shift_;
  std::int64_t lowest_bin_;
  Array<std::size_t> counts_;  // By part, then by bin.
  Array<std::uint16_t> bucket_of_bin_;
  Array<std::size_t> starts_;  // Of the buckets, each of which is sorted within the cache.
};

// The rows of a lower triangle that hold one part of its entries.
inline Range part_of_triangle(std::size_t rows, std::size_t part, std::size_t parts) {
  const auto first_row = [&](double some) {
    const double share = some / static_cast<double>(parts);
    return static_cast<std::size_t>(static_cast<double>(rows) * std::sqrt(share));
  };
  return {first_row(part), first_row(part + 1)};
}

// A source of the entries of a lower triangle that are at most `limit`. They come in order, so that
// equal lengths need no sorting. row_of(high) gives a function from low to the entry.
template <class RowOf>
class TriangleSource {
 public:
  TriangleSource(std::size_t count, RowOf row_of, double limit, const Pool& pool)
      : count_(count),
        row_of_(row_of),
        limit_(limit),
        pool_(pool),
        is_sifted_(count, false),
        kept_(start_of(count)) {}

  template <class Emit>
  void operator()(std::size_t part, std::size_t parts, const Emit& emit) const {
    const Range rows = part_of_triangle(count_, part, parts);
    for (auto high = static_cast<Vertex>(rows.begin); high < rows.end; ++high) {
      pool_.checkpoint();
      const auto entry = row_of_(high);
      const bool is_sifted = std::exchange(is_sifted_[high], true);
      std::uint64_t* kept = kept_.data() + start_of(high);
      for (Vertex first = 0; first < high; first += 64, ++kept) {
        std::uint64_t bits = is_sifted ? *kept : 0;
        if (!is_sifted) {
          for (Vertex low = std::min(high, first + 64); low-- > first;)
            bits = 2 * bits + (entry(low) <= limit_);
          *kept = bits;
        }
        for (; bits != 0; bits &= bits - 1) {
          const Vertex low = first + std::countr_zero(bits);
          emit(high, low, entry(low));
        }
      }
    }
  }

 private:
  static std::size_t start_of(std::size_t row) {
    return (32 * (row / 64) + row % 64) * (row / 64 + 1);
  }

  std::size_t count_;
  RowOf row_of_;
  double limit_;
  const Pool& pool_;
  // The first listing notes a bit for each entry, so that the second reads only those it keeps.
  mutable Array<char> is_sifted_;
  mutable Array<std::uint64_t> kept_;
};

// Throws TooLarge unless a filtration of this size fits.
void require_room(std::size_t vertices, std::size_t edges, int max_dim);

}  // namespace dory
