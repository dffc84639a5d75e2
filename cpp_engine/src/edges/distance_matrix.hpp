// Points of many dimensions, whose distances are worth computing only once.
#pragma once

#include "edges/filtration.hpp"

namespace dory {

bool suits_distance_matrix(const Points& points, double threshold);

// Row by row. The lengths have the same bits as on any other route.
Array<double> distance_matrix(const Points& points, Pool& pool);

}  // namespace dory
