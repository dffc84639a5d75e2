// Euclidean points and their squared distances.
#pragma once

#include <bit>
#include <cmath>

#include "edges/filtration.hpp"
#include "kernels/kernels.hpp"

namespace dory {

// Multiplies by a power of two, with the result of std::ldexp but mostly without its call.
class PowerOfTwo {
 public:
  explicit PowerOfTwo(int exponent = 0)
      : exponent_(exponent), factor_(std::abs(exponent) < 1023 ? std::ldexp(1.0, exponent) : 0) {}

  double times(double value) const {
    return factor_ != 0 ? value * factor_ : std::ldexp(value, exponent_);
  }

 private:
  int exponent_;
  double factor_;  // 0 where the power is past a double's range.
};

// The points times a power of two, which is exact, and keeps their squares in a double's range.
struct Cloud {
  explicit Cloud(const Points& points)
      : count(points.count),
        axes(points.dimension),
        coordinates(points.coordinates, points.coordinates + count * axes) {
    double largest = 0;
    for (const double value : coordinates) largest = std::max(largest, std::abs(value));
    // Near the top of the range, so that gaps far below the largest coordinate survive too.
    const int exponent = largest == 0 ? 0 : std::ilogb(largest) - 480;
    const PowerOfTwo scale(-exponent);
    for (double& value : coordinates) value = scale.times(value);
    unit = PowerOfTwo(exponent);
  }

  const double* point(std::size_t index) const { return coordinates.data() + index * axes; }

  double square(Vertex a, Vertex b) const {
    double sum = 0;
    for (std::size_t axis = 0; axis < axes; ++axis) {
      const double gap = point(a)[axis] - point(b)[axis];
      sum += gap * gap;
    }
    return sum;
  }

  // The coordinates as `distances_to_block` takes them, padded with zeros.
  Array<double> blocks() const {
    Array<double> all(padded_row(count) * axes, 0.0);
    for (std::size_t index = 0; index < count; ++index) {
      double* block = all.data() + index / kPointsPerBlock * kPointsPerBlock * axes;
      for (std::size_t axis = 0; axis < axes; ++axis) {
        block[axis * kPointsPerBlock + index % kPointsPerBlock] = point(index)[axis];
      }
    }
    return all;
  }

  Array<double> squares_from_centroid() const {
    Array<double> centroid(axes, 0.0), squares(count);
    for (std::size_t index = 0; index < count; ++index) {
      for (std::size_t axis = 0; axis < axes; ++axis) centroid[axis] += point(index)[axis];
    }
    for (double& sum : centroid) sum /= static_cast<double>(count);
    for (std::size_t index = 0; index < count; ++index) {
      double sum = 0;
      for (std::size_t axis = 0; axis < axes; ++axis) {
        const double gap = point(index)[axis] - centroid[axis];
        sum += gap * gap;
      }
      squares[index] = sum;
    }
    return squares;
  }

  double length_of(double square) const { return unit.times(std::sqrt(square)); }

  // The largest square whose length is finite and within the threshold, by bisection on its bits.
  double square_within(double threshold) const {
    std::uint64_t low = 0, high = std::bit_cast<std::uint64_t>(kLargestLength);
    while (low < high) {
      const std::uint64_t middle = high - (high - low) / 2;
      if (length_of(std::bit_cast<double>(middle)) <= std::min(threshold, kLargestLength)) {
        low = middle;
      } else {
        high = middle - 1;
      }
    }
    return std::bit_cast<double>(low);
  }

  std::size_t count, axes;
  Array<double> coordinates;
  PowerOfTwo unit;
};

}  // namespace dory
