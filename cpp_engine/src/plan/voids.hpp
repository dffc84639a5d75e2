// When the voids of a cloud are sought with no list of its edges, and what steers that route. Work
// is counted in about nanoseconds. See docs/clouds.md.
#pragma once

#include "plan/listed.hpp"
#include "plan/plan.hpp"

namespace dory::plan {

// With each further axis a shadow covers far fewer directions, and past four it would not pay.
inline constexpr std::size_t kMostVoidAxes = 4;

// The first leaves round a point cast most of its shadows. If so many more points are lit beyond
// them, it faces an empty space.
inline Constant<> kNearLeaves{"near_leaves", 20};
inline Constant<> kLateShadows{"late_shadows", 48};
// On a surface every point is lit, and each shadow would be tried on each box in vain.
inline Constant<> kMostShadows{"most_shadows", 1024};
// A shadow is tried on a leaf's points if it comes within this share of its radius of the middle.
inline Constant<double> kShadowOverlap{"shadow_overlap", 0.5};

// Edges whose squares are within this ratio share a zone, the points that may be in their lunes.
inline Constant<double> kAlikeSquares{"alike_squares", 1.7};
// All the edges of a vertex share one if it is within so many leaves. Else they are split until
// their ends spread over this share of their length.
inline Constant<> kSharedLeaves{"shared_leaves", 128};
inline Constant<double> kWidestZone{"widest_zone", 0.3};
// In a zone this small, a proof for each edge costs less than to split the edges further.
inline Constant<> kSmallZone{"small_zone", 400};
// One proof for several edges seldom works if their ends spread over more of their length.
inline Constant<double> kWidestBundle{"widest_bundle", 0.25};
// A search for a hub that has failed this often mostly has none to find.
inline Constant<> kHubTries{"hub_tries", 4};

// A vertex stops looking for loops once its suspect lunes hold this many points, since the last
// void may have died by then. If not, those that stopped within this ratio of squares go on
// together.
inline Constant<> kLoopAllowance{"loop_allowance", 20000};
inline Constant<double> kLoopStep{"loop_step", 1.3};

// No cloud takes less for each point, so a cheaper list of edges is taken untried.
inline Constant<double> kLeastVoidWork{"least_void_work", 50e3};
// The first sample has at least this many points, and each next one eight times as many, up to a
// sixteenth of all.
inline Constant<> kVoidSample{"void_sample", 24};
// A sample may take this share of what the list would, for the reduction is still to come.
inline Constant<double> kVoidTrialShare{"void_trial_share", 0.6};
// Where no list fits, a job that would take more than both of these is better refused.
inline Constant<double> kMostVoidWork{"most_void_work", 2.4e12};
inline Constant<double> kMostVoidWorkPerPoint{"most_void_work_per_point", 1e7};

// Whether the options and the shape of the points allow the route.
inline bool suits_voids(const Input& input, const Options& options) {
  const auto* points = std::get_if<Points>(&input);
  const bool is_free = options.route == Route::automatic && options.build == Build::automatic &&
                       options.reduction == Reduction::column;
  if (!points || !(is_free || options.route == Route::voids) || options.max_dim != 2 ||
      !options.births.empty() || options.cocycles > 0 || points->metric != Metric::euclidean ||
      points->count == 0 || points->dimension == 0 || points->dimension > kMostVoidAxes) {
    return false;
  }
  for (std::size_t row = 0; row < points->shifts.size(); row += points->dimension) {
    const double thrice = 3 * (1 + 0x1p-40) * options.threshold, *shift = &points->shifts[row];
    const auto square = [&](std::size_t axis) { return std::pow(shift[axis] / thrice, 2); };
    if (sum_over(points->dimension, square) <= 1) return false;
  }
  return true;
}

// Up to H2 the list sorts each edge, and searches its lune on rows of bits. Infinity if it does not
// fit.
inline double void_listing_work(std::size_t points, double edges) {
  if (!list_fits(points, edges, 2)) return kNever.key;
  const auto count = static_cast<double>(points);
  const bool is_dense = suits_bit_matrix(points, static_cast<std::size_t>(edges));
  return edges * (is_dense ? 130 + count / 40 : 280 + 2 * edges / count);
}

}  // namespace dory::plan
