// Turns pairs of ranks into bars, in the caller's lengths and numbering.
#pragma once

#include "pairs.hpp"

namespace dory {

// Leaves in `pairs` the pair of each bar, in the order of the bars.
Diagram diagram_of(Array<Pair>& pairs, int dim, const Filtration& filtration, bool with_edges,
                   Pool& pool);

}  // namespace dory
