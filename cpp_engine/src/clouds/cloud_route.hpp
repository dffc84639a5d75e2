// H0 and H1 of a large cloud, with no list of its edges. See docs/clouds.md.
#pragma once

#include "support/phases.hpp"
#include "support/pool.hpp"

namespace dory::clouds {

std::size_t room_for_points(std::size_t count, std::size_t axes);

// The cloud and its subsamples each get a screen if they have at most `most_screened` points.
std::vector<Diagram> solve(const Points& points, const Options& options, std::size_t most_screened,
                           Pool& pool, Phases& phases);

}  // namespace dory::clouds
