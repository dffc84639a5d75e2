// The persistence pairs of a graph's flag complex, as ranks of edges.
#pragma once

#include <array>

#include "edges/filtration.hpp"
#include "support/phases.hpp"

namespace dory {

struct Pair {
  Rank birth;  // kNone in H0, where classes are born of vertices.
  Rank death;  // kNone for never.
};

struct Pairs {
  std::array<Array<Pair>, 3> by_dimension;  // Without those within one lune; in order of birth.
  Build build = Build::sparse;
};

Pairs find_pairs(Graph graph, const Options& options, Pool& pool, Phases& phases);

}  // namespace dory
