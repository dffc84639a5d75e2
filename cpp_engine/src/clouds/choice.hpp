// Which clouds take the route for large clouds, for good or on trial.
#pragma once

#include "support/phases.hpp"

namespace dory {

// Gives nothing if the list of edges is the better route, or proves to be so.
std::optional<std::vector<Diagram>> cloud_diagrams(const Points& points, const Options& options,
                                                   Monitor& monitor, Phases& phases);

}  // namespace dory
