// The persistence pairs of a graph's flag complex, as ranks of edges.
#pragma once

#include "edges/filtration.hpp"
#include "support/phases.hpp"

namespace dory {

struct Pair {
  Rank birth;  // In H0 it is kNone, or with vertex births the vertex.
  Rank death;  // kNone for never.
};

struct Pairs {
  std::vector<Array<Pair>> by_dimension;  // Without those within one lune; in order of birth.
  Build build = Build::sparse;
};

Pairs find_pairs(Graph graph, const Options& options, Pool& pool, Phases& phases);

}  // namespace dory
