#include "edges/stored_squares.hpp"

#include "edges/numbering.hpp"

namespace dory {

// With a threshold, the squares of a large cloud could outweigh all else. Those of a small one
// stay in the cache, and cost less than a tree.
bool StoredSquares::suit(const Points& points, double threshold) {
  const std::size_t most = std::isinf(threshold) ? 1 << 16 : 2000;
  const bool is_small = std::isinf(threshold) && points.count <= 256;
  return (is_small || points.dimension >= 48) && points.count <= most &&
         memory::fits(8 * start_of(points.count) * sizeof(double));
}

StoredSquares::StoredSquares(const Points& points, Pool& pool)
    : cloud_(points),
      order_(central_first(cloud_.squares_from_centroid())),
      squares_(start_of(points.count)) {
  const std::size_t count = cloud_.count, axes = cloud_.axes;
  std::vector<Padded<Array<double>>> blocks(pool.threads());
  pool.for_ranges(count, kPointsPerBlock, [&](Range columns, std::size_t thread) {
    Array<double>& block = blocks[thread].value;
    block.assign(axes * kPointsPerBlock, 0.0);
    for (std::size_t column = columns.begin; column < columns.end; ++column) {
      const double* point = cloud_.point(order_[column]);
      for (std::size_t axis = 0; axis < axes; ++axis) {
        block[axis * kPointsPerBlock + column - columns.begin] = point[axis];
      }
    }
    for (std::size_t first = columns.begin; first < count; first += 2) {
      pool.checkpoint();
      const std::size_t second = std::min(first + 1, count - 1);
      best_kernels().two_to_block({cloud_.point(order_[first]), cloud_.point(order_[second])},
                                  block.data(), axes,
                                  {&squares_[start_of(first) + columns.begin],
                                   &squares_[start_of(second) + columns.begin]});
    }
    pool.report(columns.end * (2 * count - columns.end), count * count);
  });
  release(cloud_.coordinates);
}

}  // namespace dory
