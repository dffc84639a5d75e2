// H0 and H1 of a large cloud, with no list of its edges. See docs/clouds.md.
#pragma once

#include "support/phases.hpp"
#include "support/pool.hpp"

namespace dory {

// Whether `persistence` takes this route. It also looks at how many edges a threshold lets in.
bool takes_cloud_route(const Points& points, const Options& options);

std::vector<Diagram> cloud_diagrams(const Points& points, const Options& options, Pool& pool,
                                    Phases& phases);

}  // namespace dory
