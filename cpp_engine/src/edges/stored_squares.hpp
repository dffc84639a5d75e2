// Few points, or points of many coordinates, whose squared distances are worth computing only once.
#pragma once

#include <memory>

#include "edges/cloud.hpp"

namespace dory {

// The squares have the same bits as on any other route. Points go by their place in `order()`.
class StoredSquares {
 public:
  static bool suit(const Points& points, double threshold);

  StoredSquares(const Points& points, Pool& pool);

  // Has the scale of the squares, but no longer the coordinates.
  const Cloud& cloud() const { return cloud_; }

  const Array<Vertex>& order() const { return order_; }  // The most central first.

  // From a point to those before it, and on to the end of its block.
  const double* row(std::size_t point) const { return squares_.data() + start_of(point); }

  double square(Vertex a, Vertex b) const { return row(std::max(a, b))[std::min(a, b)]; }

 private:
  static std::size_t start_of(std::size_t point) {
    const std::size_t blocks = point / kPointsPerBlock, rest = point % kPointsPerBlock;
    return (blocks * kPointsPerBlock / 2 + rest) * (blocks + 1) * kPointsPerBlock;
  }

  Cloud cloud_;
  Array<Vertex> order_;
  Array<double> squares_;
};

Filtration filtration_of(const std::shared_ptr<const StoredSquares>& squares,
                         const Options& options, Pool& pool);

}  // namespace dory
