// The reduced columns by pivot. Only their summands are stored, never their cofacets.
#pragma once

#include <bit>
#include <span>

#include "support/indexing.hpp"
#include "support/memory.hpp"

namespace dory {

template <class Simplex>
class PivotTable {
 public:
  struct Entry {
    PairedIndex pivot;
    std::uint32_t column;
    std::uint32_t stored;  // A place in `stored_`, or kNone if the column is its own one summand.
  };

  explicit PivotTable(std::span<const Simplex> columns) : columns_(columns) { resize(64); }

  const Entry* find(PairedIndex pivot) const {
    const Entry& entry = entries_[place_of(pivot)];
    return entry.pivot == pivot ? &entry : nullptr;
  }

  std::span<const Simplex> summands(const Entry& entry) const {
    return entry.stored == kNone ? columns_.subspan(entry.column, 1) : stored_[entry.stored];
  }

  // Replaces any other column with this pivot.
  void set(PairedIndex pivot, std::uint32_t column, std::span<const Simplex> summands) {
    if (4 * (size_ + 1) > 3 * entries_.size()) resize(2 * entries_.size());
    const bool is_alone = summands.size() == 1 && summands[0] == columns_[column];
    Entry& entry = entries_[place_of(pivot)];
    size_ += entry.pivot == kNoSimplex;
    entry = {pivot, column, is_alone ? kNone : store(summands)};
  }

  template <class Visit>
  void for_each(const Visit& visit) const {
    for (const Entry& entry : entries_) {
      if (entry.pivot != kNoSimplex) visit(entry);
    }
  }

 private:
  // Linear probing from a Fibonacci hash.
  std::size_t place_of(PairedIndex pivot) const {
    std::size_t place = (pivot ^ pivot >> 32) * 0x9e3779b97f4a7c15 >> shift_;
    while (entries_[place].pivot != pivot && entries_[place].pivot != kNoSimplex) {
      place = (place + 1) & (entries_.size() - 1);
    }
    return place;
  }

  void resize(std::size_t places) {
    const auto old = std::exchange(entries_, Array<Entry>(places, Entry{kNoSimplex, 0, 0}));
    shift_ = 64 - std::countr_zero(places);
    for (const Entry& entry : old) {
      if (entry.pivot != kNoSimplex) entries_[place_of(entry.pivot)] = entry;
    }
  }

  // Into blocks that never move, which costs no allocation for a column.
  std::uint32_t store(std::span<const Simplex> summands) {
    if (blocks_.empty() || blocks_.back().capacity() - blocks_.back().size() < summands.size()) {
      const std::size_t size = std::size_t{1} << std::min<std::size_t>(10 + blocks_.size(), 18);
      blocks_.emplace_back().reserve(std::max(size, summands.size()));
    }
    Array<Simplex>& block = blocks_.back();
    block.insert(block.end(), summands.begin(), summands.end());
    stored_.push_back(std::span(block).last(summands.size()));
    return static_cast<std::uint32_t>(stored_.size() - 1);
  }

  std::span<const Simplex> columns_;
  Array<Entry> entries_;
  std::size_t size_ = 0;
  int shift_ = 0;
  std::vector<Array<Simplex>> blocks_;
  Array<std::span<const Simplex>> stored_;
};

}  // namespace dory
