// The filtration of Euclidean points. It works on squared distances, which sort the same.
#include <cmath>
#include <limits>
#include <memory>

#include "edges/edge_sorter.hpp"
#include "edges/kd_tree.hpp"
#include "edges/numbering.hpp"

namespace dory {
namespace {

constexpr double kLargest = std::numeric_limits<double>::max();

// The points times a power of two, which is exact, and keeps their squares in a double's range.
struct Cloud {
  explicit Cloud(const Points& points)
      : count(points.count),
        axes(points.dimension),
        coordinates(points.coordinates, points.coordinates + count * axes) {
    double largest = 0;
    for (const double value : coordinates) largest = std::max(largest, std::abs(value));
    // Near the top of the range, so that gaps far below the largest coordinate survive too.
    exponent = largest == 0 ? 0 : std::ilogb(largest) - 480;
    for (double& value : coordinates) value = std::ldexp(value, -exponent);
  }

  double square(Vertex a, Vertex b) const {
    double sum = 0;
    for (std::size_t axis = 0; axis < axes; ++axis) {
      const double gap = coordinates[a * axes + axis] - coordinates[b * axes + axis];
      sum += gap * gap;
    }
    return sum;
  }

  double length_of(double square) const { return std::ldexp(std::sqrt(square), exponent); }

  // The largest square whose length is finite and within the threshold, by bisection on its bits.
  double square_within(double threshold) const {
    std::uint64_t low = 0, high = std::bit_cast<std::uint64_t>(kLargest);
    while (low < high) {
      const std::uint64_t middle = high - (high - low) / 2;
      if (length_of(std::bit_cast<double>(middle)) <= std::min(threshold, kLargest)) {
        low = middle;
      } else {
        high = middle - 1;
      }
    }
    return std::bit_cast<double>(low);
  }

  std::size_t count, axes;
  Array<double> coordinates;
  int exponent;
};

Array<double> squares_from_centroid(const Cloud& cloud) {
  Array<double> centroid(cloud.axes, 0.0), squares(cloud.count, 0.0);
  for (std::size_t index = 0; index < cloud.count; ++index) {
    for (std::size_t axis = 0; axis < cloud.axes; ++axis) {
      centroid[axis] += cloud.coordinates[index * cloud.axes + axis];
    }
  }
  for (double& sum : centroid) sum /= static_cast<double>(cloud.count);
  for (std::size_t index = 0; index < cloud.count; ++index) {
    for (std::size_t axis = 0; axis < cloud.axes; ++axis) {
      const double gap = cloud.coordinates[index * cloud.axes + axis] - centroid[axis];
      squares[index] += gap * gap;
    }
  }
  return squares;
}

// The squared enclosing radius if it is at most `limit`, or else infinity. Central points are
// tried first, against remote ones first, so that most are ruled out after a few distances.
double enclosing_square(const Cloud& cloud, const Array<Vertex>& order, double limit,
                        const Pool& pool) {
  double best = std::numeric_limits<double>::infinity();
  for (const Vertex centre : order) {
    pool.checkpoint();
    double farthest = 0;
    for (auto other = order.rbegin(); other != order.rend() && farthest <= limit; ++other) {
      farthest = std::max(farthest, cloud.square(centre, *other));
    }
    if (farthest <= limit) {
      best = farthest;
      limit = std::nextafter(best, -1.0);
    }
  }
  return best;
}

}  // namespace

Filtration filtration_of(const Points& points, const Options& options, Pool& pool) {
  require_room(points.count, 0, options.max_dim);
  const auto cloud = std::make_shared<const Cloud>(points);
  Array<Vertex> central = central_first(squares_from_centroid(*cloud));
  Filtration filtration;
  double limit = cloud->square_within(options.threshold);
  const double radius = enclosing_square(*cloud, central, limit, pool);
  filtration.ends_in_cone = radius <= limit;
  limit = std::min(limit, radius);

  const KdTree tree(cloud->coordinates, cloud->count, cloud->axes, pool);
  const auto source = [&](std::size_t part, std::size_t parts, const auto& emit) {
    tree.for_each_pair(limit, part, parts, emit);
  };
  const EdgeSorter sorter(source, limit, points.count * points.count / 2, pool);
  require_room(points.count, sorter.edges(), options.max_dim);

  filtration.original = has_centre(points.count, sorter.edges()) ? central : tree.order();
  const Array<Vertex> place = inverse(filtration.original);
  Array<Vertex> label = tree.order();
  for (Vertex& vertex : label) vertex = place[vertex];
  Array<double> squares;
  sorter.sort(source, label, filtration.edges, squares);
  filtration.length_between = [cloud](Vertex a, Vertex b) {
    return cloud->length_of(cloud->square(a, b));
  };
  return filtration;
}

}  // namespace dory
