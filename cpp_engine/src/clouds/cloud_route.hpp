// H0 and H1 of a large cloud, with no list of its edges. See docs/clouds.md.
#pragma once

#include "support/phases.hpp"
#include "support/pool.hpp"

namespace dory {

// Gives nothing if the list of edges is the better route, or proves to be so.
std::optional<std::vector<Diagram>> cloud_diagrams(const Points& points, const Options& options,
                                                   Monitor& monitor, Phases& phases);

}  // namespace dory
