#include "clouds/choice.hpp"

#include <cmath>
#include <random>

#include "clouds/cloud_route.hpp"
#include "clouds/neighbours.hpp"

namespace dory {
namespace clouds {
namespace {

// The square of the distance between two rows, in `unit`s. It only chooses a route.
double rough_square(const Points& points, std::size_t a, std::size_t b, double unit) {
  return sum_over(points.dimension, [&](std::size_t axis) {
    const double* along = points.coordinates + axis;
    const double gap = (along[a * points.dimension] - along[b * points.dimension]) / unit;
    return gap * gap;
  });
}

// Whether most points of a small sample have a neighbour far nearer than the rest, as they do in
// clusters and along curves. Boxes then prune well, while a horizon comes late.
bool is_lumpy(const Points& points) {
  constexpr std::size_t kSample = 96;
  constexpr double kFarNearer = 8;
  std::minstd_rand random;
  std::array<std::size_t, kSample> rows;
  for (std::size_t& row : rows) row = random() % points.count;
  std::size_t in_lumps = 0;
  for (const std::size_t row : rows) {
    std::array<double, kSample> squares;
    std::ranges::transform(rows, squares.begin(),
                           [&](std::size_t other) { return rough_square(points, row, other, 1); });
    const auto middle = squares.begin() + kSample / 2;
    std::ranges::nth_element(squares, middle);
    const auto is_near = [&](double square) { return kFarNearer * kFarNearer * square < *middle; };
    in_lumps += std::count_if(squares.begin(), middle, is_near) > 1;  // One is the row itself.
  }
  return 2 * in_lumps > kSample;
}

// An estimate from random pairs, of which about 16 are edges if there are `telling` edges in all.
double edges_within(const Points& points, double threshold, std::size_t telling) {
  const double pairs = std::pow(static_cast<double>(points.count), 2) / 2;
  const auto draws = static_cast<std::size_t>(16 * pairs / static_cast<double>(telling)) + 256;
  std::minstd_rand random;
  std::size_t hits = 0;
  for (std::size_t draw = 0; draw < draws; ++draw) {
    const std::size_t a = random() % points.count, b = random() % points.count;
    hits += a != b && rough_square(points, a, b, threshold) <= 1;
  }
  return pairs * static_cast<double>(hits) / static_cast<double>(draws);
}

// Below this, H1 outside the plane has long loops quicker from the list of edges.
constexpr std::size_t kFewest = 2500;

// A screen takes less memory than the list of edges would, but far more than the tree. So it is for
// clouds with too few points for their axes, where boxes prune little.
std::size_t most_screened(std::size_t axes, Route route) {
  if (axes > Screen::kMostAxes) return 0;
  if (route != Route::automatic) return route == Route::screen ? SIZE_MAX : 0;
  return axes <= Neighbours::kFewAxes ? 0 : std::max(kFewest, 250 * axes);
}

// Whether the options leave the route open, and this one can serve them.
bool is_free(const Options& options) {
  return options.route == Route::automatic && options.build == Build::automatic &&
         options.reduction == Reduction::column && options.max_dim <= 1 && options.births.empty();
}

bool is_taken(const Points& points, const Options& options) {
  if (!suits_cloud_route(points.count, points.dimension, options)) {
    const bool is_nearly_large = points.count >= kFewest && points.dimension <= 40 &&
                                 suits_cloud_route(3 * points.count, points.dimension, options);
    return is_nearly_large && options.max_dim == 1 && std::isinf(options.threshold) &&
           is_lumpy(points);
  }
  if (options.route != Route::automatic || std::isinf(options.threshold)) return true;
  if (options.max_dim == 0 && points.dimension <= 8) return true;
  const std::size_t few = (points.dimension <= 2 ? 16 : 64 * points.dimension) * points.count;
  const double edges = edges_within(points, options.threshold, few);
  return edges > static_cast<double>(few) ||
         !memory::fits(memory_needed(points.count, 2 * static_cast<std::size_t>(edges), 1));
}

bool may_be_tried(const Points& points, const Options& options) {
  const std::size_t needed = screen_memory(points.count, points.dimension, options);
  const std::size_t few = points.count * points.count / 32;
  return needed > 0 && memory::fits(needed) &&
         (std::isinf(options.threshold) ||
          edges_within(points, options.threshold, few) > static_cast<double>(few));
}

// Gives nothing if it takes more work than that.
std::optional<std::vector<Diagram>> solve_within(std::size_t budget, const Points& points,
                                                 const Options& options, Monitor& monitor,
                                                 Phases& phases) {
  Pool pool(static_cast<std::size_t>(options.threads), monitor, budget);
  try {
    return solve(points, options, most_screened(points.dimension, options.route), pool, phases);
  } catch (const OverBudget&) {
  } catch (const TooLarge&) {
    if (budget == Pool::kNoBudget) throw;
  }
  return std::nullopt;
}

// With a screen, short loops are far quicker than from the list of edges, while long loops and ties
// may be far slower. A sample mostly shows which it is, for a few hundredths of the time.
bool is_quick_on_a_sample(const Points& points, const Options& options, Monitor& monitor) {
  const std::size_t count = std::max<std::size_t>(400, points.count / 6), axes = points.dimension;
  Array<double> sample(count * axes);
  std::minstd_rand random;
  for (std::size_t index = 0; index < count; ++index) {
    const Range rows = part_of(points.count, index, count);
    const std::size_t row = rows.begin + random() % (rows.end - rows.begin);
    std::copy_n(points.coordinates + row * axes, axes, &sample[index * axes]);
  }
  std::map<std::string, double> figures;
  Phases phases(monitor, figures);
  const std::size_t budget = count * count * (15 + axes / 20);
  return solve_within(budget, {sample.data(), count, axes}, options, monitor, phases).has_value();
}

}  // namespace
}  // namespace clouds

bool suits_cloud_route(std::size_t count, std::size_t dimension, const Options& options) {
  if (options.max_dim > 1 || !options.births.empty() || count == 0 || dimension == 0) return false;
  if (!clouds::is_free(options))
    return options.route == Route::cloud || options.route == Route::screen;
  // The list of edges is the quicker for few points, and boxes prune less with each axis.
  if (options.max_dim == 0) return count >= std::min<std::size_t>(100 * dimension, 25000);
  return count >=
         (dimension <= 2 ? 400 : std::clamp<std::size_t>(250 * dimension, clouds::kFewest, 25000));
}

std::size_t screen_memory(std::size_t count, std::size_t dimension, const Options& options) {
  using namespace clouds;
  // Fewer points gain too little to pay for the sample, and a screen does not speed up cycles.
  const bool is_tried = is_free(options) && options.max_dim == 1 && options.cycles == 0 &&
                        options.cocycles == 0 && count >= 1000 + dimension &&
                        count <= most_screened(dimension, options.route);
  return is_tried ? room_for_points(count, dimension) + Screen::room_for(count, dimension) : 0;
}

std::optional<std::vector<Diagram>> cloud_diagrams(const Points& points, const Options& options,
                                                   Monitor& monitor, Phases& phases) {
  using namespace clouds;
  const auto within = [&](std::size_t budget) {
    return solve_within(budget, points, options, monitor, phases);
  };
  if (is_taken(points, options)) return within(Pool::kNoBudget);
  if (!may_be_tried(points, options)) return std::nullopt;
  const std::size_t count = points.count;
  const bool is_only_way =
      std::isinf(options.threshold) && !memory::fits(memory_needed(count, count * count / 4, 1));
  if (is_only_way) return within(Pool::kNoBudget);
  if (!is_quick_on_a_sample(points, options, monitor)) return std::nullopt;
  // About half of what the list of edges takes at the least.
  return within(count * (count * (8 + points.dimension / 32) + 8000));
}

}  // namespace dory
