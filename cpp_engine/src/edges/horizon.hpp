// How far a dense filtration must be followed for H0 and H1.
//
// Only an edge with an empty lune joins two components or starts a loop. The last such edge tends
// to come early, and most loops end soon after it, so most edges never need listing or sorting.
#pragma once

#include <vector>

#include "edges/stored_squares.hpp"

namespace dory {

// Ascending thresholds below `threshold`, past each of which no edge has an empty lune. The first
// at which no loop is alive gives the same H0 and H1 as `threshold`. There may be none.
std::vector<double> horizons(const Input& input, double threshold, Pool& pool);
std::vector<double> horizons(const StoredSquares& stored, double threshold, Pool& pool);

}  // namespace dory
