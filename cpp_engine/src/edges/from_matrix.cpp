// The filtration of a square matrix of lengths.
#include <limits>

#include "edges/edge_sorter.hpp"
#include "edges/numbering.hpp"

namespace dory {

Filtration filtration_of(const Matrix& matrix, const Options& options, Pool& pool) {
  const std::size_t count = matrix.count;
  const double threshold = std::min(options.threshold, kLargestLength);
  Array<double> farthest(count), longest_kept(count), remoteness(count), missing(count);
  pool.for_ranges(count, 50000 / (count + 1) + 1, [&](Range rows, std::size_t) {
    for (std::size_t row = rows.begin; row < rows.end; ++row) {
      double most = 0, sum = 0;
      std::size_t kept = 0;
      for (const double length : std::span(matrix.lengths + row * count, count)) {
        const double counted = length <= threshold ? length : 0;
        most = std::max(most, counted);
        sum += counted;
        kept += length <= threshold;
      }
      longest_kept[row] = most;
      farthest[row] = kept == count ? most : std::numeric_limits<double>::infinity();
      remoteness[row] = sum;
      missing[row] = static_cast<double>(count - kept);
    }
  });
  double longest = 0, radius = std::numeric_limits<double>::infinity();
  for (std::size_t row = 0; row < count; ++row) {
    longest = std::max(longest, longest_kept[row]);
    radius = std::min(radius, farthest[row]);
  }
  for (std::size_t row = 0; row < count; ++row) remoteness[row] += missing[row] * longest;

  const double limit = std::min(longest, radius);
  const auto source = [&](std::size_t part, std::size_t parts, const auto& emit) {
    for (std::size_t row = part; row < count; row += parts) {
      pool.checkpoint();
      for (Vertex column = 0; column < row; ++column) {
        const double length = matrix.lengths[row * count + column];
        if (length <= limit) emit(static_cast<Vertex>(row), column, length);
      }
    }
  };
  const EdgeSorter sorter(source, limit, count * count / 2, pool);
  require_room(count, sorter.edges(), options.max_dim);

  Filtration filtration;
  filtration.original = central_first(remoteness);
  Array<double> lengths;
  sorter.sort(source, inverse(filtration.original), filtration.edges, lengths);
  filtration.length_between = [matrix](Vertex a, Vertex b) {
    return matrix.lengths[std::max(a, b) * matrix.count + std::min(a, b)] + 0.0;
  };
  return filtration;
}

}  // namespace dory
