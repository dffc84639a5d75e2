// The reduction in cohomology, of only those columns that a wanted cocycle depends on.
//
// Homology says which simplex each pivot is paired with, so a column knows where it will end, and
// fetches no cofacet beyond that.
#pragma once

#include "chains/homology.hpp"

namespace dory::chains {

template <std::size_t N>
class Cohomology {
 public:
  using Cell = Simplex<N>;

  Cohomology(const FlagComplex& complex, Homology<N>& homology, std::size_t dim, Prime field,
             const Pool& pool)
      : complex_(complex), homology_(homology), dim_(dim), field_(field), pool_(pool) {}

  // A tidy cochain that starts at `birth` and whose coboundary has nothing before `death`.
  const Sum<Cell>& cocycle(const Cell& birth, const Cell& death) {
    if (places_.find(birth) == kNone) open(birth, death);
    while (!open_.empty()) advance();
    return finished_[places_.find(birth)].cochain;
  }

 private:
  struct Finished {
    Sum<Cell> cochain;
    Coefficient at_death;  // Of its coboundary.
  };

  struct Column {
    Cell birth, death;
    Sum<Cell> cochain, coboundary;  // The second is a heap.
  };

  void open(const Cell& birth, const Cell& death) {
    add(open_.emplace_back(Column{birth, death, {}, {}}), {birth, 1}, birth.edge, nullptr);
  }

  // The cofacets up to `pivot` are left out, since they are known to cancel.
  void add(Column& column, const Term<Cell>& term, Rank from, const Cell* pivot) {
    pool_.checkpoint();
    column.cochain.push_back(term);
    const Range ranks{from, std::min<std::size_t>(column.death.edge + 1, kNone)};
    complex_.for_each_cofacet(term.key, dim_, ranks, [&](const Cell& cofacet, std::size_t place) {
      if (pivot != nullptr && !(*pivot < cofacet)) return;
      push(column.coboundary, {cofacet, field_.flipped(term.coefficient, place)}, std::greater());
    });
  }

  // Reduces the latest open column until it is finished, or has opened one that it needs.
  void advance() {
    Column& column = open_.back();
    std::optional<Term<Cell>> top;
    while ((top = pop(column.coboundary, field_, std::greater())) && top->key != column.death) {
      const auto& [pivot, coefficient] = *top;
      Cell facet = pivot;
      const Vertex lowest = std::exchange(facet.others[dim_ - 1], 0);
      if (complex_.trivial_cofacet(facet, dim_) == pivot) {
        const std::size_t flips = 1 + complex_.place_in(pivot, dim_ + 1, lowest);
        add(column, {facet, field_.flipped(coefficient, flips)}, pivot.edge, &pivot);
        continue;
      }
      const Cell partner = homology_.partner_below(pivot).value();
      const std::uint32_t place = places_.find(partner);
      if (place == kNone) {
        push(column.coboundary, *top, std::greater());
        return open(partner, pivot);
      }
      const Coefficient factor = field_.cancelling(coefficient, finished_[place].at_death);
      for (const Term<Cell>& term : finished_[place].cochain) {
        add(column, {term.key, field_.multiply(term.coefficient, factor)}, pivot.edge, &pivot);
      }
    }
    release(column.coboundary);
    tidy(column.cochain, field_);
    column.cochain.shrink_to_fit();
    places_.insert(column.birth, finished_.size());
    finished_.push_back({std::move(column.cochain), top ? top->coefficient : 0});
    open_.pop_back();
  }

  const FlagComplex& complex_;
  Homology<N>& homology_;
  std::size_t dim_;
  Prime field_;
  const Pool& pool_;
  std::vector<Column> open_;  // Each waits for the next.
  Array<Finished> finished_;
  Index<Cell> places_;  // By birth, a place in `finished_`.
};

}  // namespace dory::chains
