// Any dimension over any prime: the reduction of the few simplices that the lunes leave unpaired.
#pragma once

#include "morse/lune_views.hpp"
#include "pairs.hpp"

namespace dory::morse {

struct Critical {
  // By rank, the pivot at the root of the edge's tree, or kNone if its lune is empty.
  Array<Vertex> apex;

  // From dimension 2 up and in order, each critical simplex as <longest edge, node>. One dimension
  // above the highest that is wanted, only the edges count, and one simplex may stand for several.
  std::vector<Array<PairedIndex>> by_dimension;
};

// Works on patches if it is given `lists`, and else on one bit matrix.
Critical find_critical(const Ranks& ranks, const VertexNeighbourhoods* lists, int max_dim,
                       Pool& pool);

// Fills in the pairs from H1 up. `loops` are the edges that start one.
void pair_critical(const Ranks& ranks, Critical critical, Array<Rank> loops, const Options& options,
                   Pool& pool, Phases& phases, Pairs& pairs);

}  // namespace dory::morse
