// The cycle of a void, from the boundaries of the few critical simplices that decide its bar.
#pragma once

#include <map>

#include "chains/output.hpp"
#include "chains/shrinker.hpp"
#include "morse/reduction.hpp"
#include "voids/source.hpp"

namespace dory::voids {

using Cell = morse::Cell<Link>;

// The critical simplices of one dimension that start a class, in order, and what ends each.
struct Classes {
  Array<Cell> births, deaths;  // A death is at kNever if there is none.
};

// One for each thread.
class Cycles {
 public:
  Cycles(const Scene& scene, const Classes& loops, const Classes& voids, morse::Flow<Source>& flow,
         Field field, const Pool& pool)
      : tree_(scene.tree),
        classes_{&loops, &voids},
        flow_(flow),
        field_(field),
        shrinker_(tree_.count(), 2, field, pool) {}

  // A critical triangle stands for all the triangles through which its boundary flows.
  Chain of_void(std::size_t number) {
    const Cell birth = classes_[1]->births[number], death = classes_[1]->deaths[number];
    const Sum<Cell> critical =
        death.edge == kNever ? reduced(1, birth).sources : reduced(2, death).boundary;
    Sum<chains::Corners<2>> cycle;
    for (const Term<Cell>& term : critical) {
      flow_.on_cofacet = [&](Edge ends, auto others, Coefficient value) {
        chains::Corners<2> corners{ends.low, ends.high, others[0]};
        value = field_.flipped(field_.multiply(value, term.coefficient), sort_corners(corners));
        cycle.push_back({corners, value});
      };
      flow_.for_each_boundary(term.key, 1, {}, [](Cell, const Sum<Cell>&) {});
      flow_.on_cofacet = nullptr;
    }
    tidy(cycle, field_);
    shrinker_.shrink(cycle, [&](Vertex a, Vertex b) { return !(birth.edge < tree_.link(a, b)); });
    return chains::chain_of(cycle, 2, &Term<chains::Corners<2>>::key, tree_.rows(), field_);
  }

 private:
  // The boundary of the sum of `sources`, which are kept in dimension 1 alone.
  struct Column {
    Sum<Cell> boundary, sources;
  };

  // The textbook's column of a critical simplex. The pairs are known, so they say which other
  // columns it needs, and those are reduced first.
  const Column& reduced(std::size_t dim, Cell wanted) {
    const Classes& classes = *classes_[dim - 1];
    std::map<Cell, Column>& columns = columns_[dim - 1];
    for (Array<Cell> waiting{wanted}; !waiting.empty();) {
      const Cell cell = waiting.back();
      const auto [entry, is_new] = columns.try_emplace(cell);
      Column& column = entry->second;
      if (is_new) start(dim, cell, column);
      Cell owner = cell;
      if (!column.boundary.empty()) {
        const auto birth = std::ranges::lower_bound(classes.births, column.boundary.back().key);
        owner = classes.deaths[birth - classes.births.begin()];
      }
      DORY_INVARIANT(!(cell < owner));
      if (owner == cell) {
        waiting.pop_back();
      } else if (const auto other = columns.find(owner); other == columns.end()) {
        waiting.push_back(owner);
      } else {
        const Coefficient times = field_.cancelling(column.boundary.back().coefficient,
                                                    other->second.boundary.back().coefficient);
        add_multiple(column.boundary, other->second.boundary, times, field_);
        add_multiple(column.sources, other->second.sources, times, field_);
      }
    }
    return columns[wanted];
  }

  void start(std::size_t dim, Cell cell, Column& column) {
    flow_.for_each_boundary(cell, dim, {}, [&](Cell each, const Sum<Cell>& boundary) {
      if (each == cell) column.boundary = boundary;
    });
    if (dim == 1) column.sources.push_back({cell, 1});
  }

  const PointTree& tree_;
  const Classes* classes_[2];
  morse::Flow<Source>& flow_;
  Field field_;
  chains::Shrinker<2> shrinker_;
  std::map<Cell, Column> columns_[2];
};

}  // namespace dory::voids
