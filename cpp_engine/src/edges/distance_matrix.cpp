#include "edges/distance_matrix.hpp"

#include "edges/cloud.hpp"

namespace dory {

// With a threshold, a large matrix could outweigh all else.
bool suits_distance_matrix(const Points& points, double threshold) {
  const std::size_t most = std::isinf(threshold) ? 1 << 16 : 1400;
  return points.dimension >= 48 && points.count <= most &&
         memory::fits(8 * points.count * points.count * sizeof(double));
}

Array<double> distance_matrix(const Points& points, Pool& pool) {
  const Cloud cloud(points);
  const Array<double> blocks = cloud.blocks();
  const std::size_t count = cloud.count;
  Array<double> lengths(count * count);
  pool.for_ranges(count, kPointsPerBlock, [&](Range block, std::size_t) {
    double squares[kPointsPerBlock];
    for (std::size_t row = block.begin; row < count; ++row) {
      pool.checkpoint();
      best_kernels().distances_to_block(cloud.point(row), &blocks[block.begin * cloud.axes],
                                        cloud.axes, 0, squares);
      for (std::size_t column = block.begin; column < block.end; ++column) {
        lengths[row * count + column] = lengths[column * count + row] =
            cloud.length_of(squares[column - block.begin]);
      }
    }
  });
  return lengths;
}

}  // namespace dory
