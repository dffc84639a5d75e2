// The classes whose relations have grown long, as in a random matrix, in a dense table.
//
// Each living class of the tangle has a column. Each that has died has a row, which is its sum of
// living ones. A death takes its column out of every row, so the table narrows as it lengthens.
// That is done for several deaths at once, while the row is in the cache.
#pragma once

#include "kernels/kernels.hpp"
#include "plan/listed.hpp"
#include "support/hash_map.hpp"
#include "support/pool.hpp"
#include "support/sums.hpp"

namespace dory::morse {

// A multiple of a class. Classes are numbered in order of birth.
using Multiple = Term<std::uint32_t>;

class Tangle {
 public:
  Tangle(Field field, Pool& pool) : field_(field), pool_(pool) {}

  // Sets a sum to zero, whose classes join the tangle. Returns the class that dies, or kNone.
  std::uint32_t impose(std::span<const Multiple> sum) {
    sum_.assign(size_for(classes_.size() + sum.size()), 0);
    for (const auto [number, coefficient] : sum) {
      const Place place = places_.at(number, {static_cast<std::uint32_t>(classes_.size()), false});
      if (place.is_row) {
        add(sum_, rows_[place.index], coefficient);
      } else {
        if (place.index == classes_.size()) {
          classes_.push_back(number);
          living_.insert(std::ranges::upper_bound(living_, number), number);
        }
        set(sum_, place.index, field_.add(at(sum_, place.index), coefficient));
      }
    }
    sum_.resize(size_for(classes_.size()));
    cancel_deaths(sum_);
    const std::size_t zeros = std::ranges::count(sum_, 0);
    if (zeros == sum_.size()) return kNone;
    entries_ += sum_.size(), zeros_ += zeros;
    auto youngest = living_.end() - 1;
    while (at(sum_, places_.find(*youngest)->index) == 0) --youngest;
    const std::uint32_t dead = *youngest;
    living_.erase(youngest);
    kill(places_.find(dead)->index);
    return dead;
  }

  bool empty() const { return places_.size() == 0; }

  // Whether its sums are short enough again to be listed.
  bool is_loose() const { return plan::is_loose(living_.size(), entries_, zeros_); }

  // Calls take(class, null if it lives and else its sum) for each class, and starts afresh.
  template <class Take>
  void dissolve(const Take& take) {
    remove_dead_columns();
    Sum<std::uint32_t> sum;
    places_.for_each([&](std::uint32_t number, Place place) {
      if (!place.is_row) return take(number, nullptr);
      const Row row = std::move(rows_[place.index]);
      sum.clear();
      for (std::size_t column = 0; column < classes_.size(); ++column) {
        if (const Coefficient value = at(row, column)) sum.push_back({classes_[column], value});
      }
      take(number, &sum);
    });
    places_.clear(), classes_.clear(), living_.clear(), rows_.clear();
    entries_ = zeros_ = 0;
  }

 private:
  // Over Z/2 each bit of a residue is a column. A row is zero past its end.
  using Row = Array<Residue>;

  struct Place {
    std::uint32_t index;
    bool is_row;
  };

  // A sum that is zero from now on. It has -1 in its own column, and 0 in those of the others.
  struct Death {
    std::uint32_t column;
    Row sum;
  };

  std::size_t size_for(std::size_t columns) const {
    const std::size_t step = kResiduesPerStep << packing_;
    return (columns + step - 1) / step * kResiduesPerStep;
  }

  Coefficient at(const Row& row, std::size_t column) const {
    const std::size_t place = column >> packing_;
    return place < row.size() ? row[place] >> (column - (place << packing_)) & mask_ : 0;
  }

  void set(Row& row, std::size_t column, Coefficient value) const {
    const std::size_t place = column >> packing_;
    row[place] ^= (at(row, column) ^ value) << (column - (place << packing_));
  }

  void add(Row& sum, const Row& row, Coefficient factor) const {
    if (sum.size() < row.size()) sum.resize(row.size(), 0);
    add_multiple_(sum.data(), row.data(), row.size(), factor, field_.prime());
  }

  // The factors are read first, since a branch on each would go wrong half of the time.
  void cancel_deaths(Row& row) const {
    Multiple terms[kMostDeaths], *end = terms;
    for (std::uint32_t death = 0; death < deaths_.size(); ++death) {
      *end = {death, at(row, deaths_[death].column)};
      end += end->coefficient != 0;
    }
    for (const auto [death, factor] : std::span(terms, end)) add(row, deaths_[death].sum, factor);
  }

  void kill(std::uint32_t column) {
    Row sum;
    add(sum, sum_, field_.cancelling(1, at(sum_, column)));
    for (Death& earlier : deaths_) {
      if (const Coefficient factor = at(earlier.sum, column)) add(earlier.sum, sum, factor);
    }
    deaths_.push_back({column, std::move(sum)});
    places_.at(classes_[column], {}) = {static_cast<std::uint32_t>(rows_.size()), true};
    set(rows_.emplace_back(sum_.size(), 0), column, 1);
    if (deaths_.size() >= std::min(*plan::kDeathsAtOnce, kMostDeaths)) remove_dead_columns();
  }

  // The last columns take their places.
  void remove_dead_columns() {
    std::ranges::sort(deaths_, std::greater(), &Death::column);
    const std::size_t width = classes_.size(), size = size_for(width);
    pool_.for_each(rows_.size(), kResiduesPerTask / (size + 64) + 1, [&](std::size_t index, auto) {
      Row& row = rows_[index];
      cancel_deaths(row);
      for (std::size_t death = 0; death < deaths_.size(); ++death) {
        if (const std::size_t last = width - 1 - death; last >> packing_ < row.size()) {
          set(row, deaths_[death].column, at(row, last));
          set(row, last, 0);
        }
      }
      row.resize(std::min(row.size(), size_for(width - deaths_.size())));
    });
    pool_.charge(rows_.size() * deaths_.size() * (size / kResiduesPerStep + 2));
    for (const Death& death : deaths_) {
      if (death.column + 1 < classes_.size()) places_.at(classes_.back(), {}).index = death.column;
      classes_[death.column] = classes_.back();
      classes_.pop_back();
    }
    deaths_.clear();
  }

  static constexpr std::size_t kResiduesPerTask = 1 << 14, kMostDeaths = 64;

  Field field_;
  Pool& pool_;
  unsigned packing_ = field_.prime() == 2 ? 4 : 0, mask_ = packing_ ? 1 : 0xffff;
  decltype(Kernels::add_multiple) add_multiple_ = best_kernels().add_multiple;
  HashMap<std::uint32_t, Place> places_;  // By class.
  Array<std::uint32_t> classes_;          // By column.
  Array<std::uint32_t> living_;           // In order.
  Array<Row> rows_;
  std::vector<Death> deaths_;  // Those whose columns are still in the rows.
  Row sum_;
  std::size_t entries_ = 0, zeros_ = 0;  // Residues, in the sums that have ended a class.
};

}  // namespace dory::morse
