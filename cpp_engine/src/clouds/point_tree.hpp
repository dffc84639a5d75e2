// Points in a k-d tree, numbered in the order of its leaves, and the order of the edges among them.
#pragma once

#include <bit>
#include <limits>
#include <span>

#include "kernels/kernels.hpp"
#include "support/memory.hpp"
#include "support/pool.hpp"

namespace dory::clouds {

inline constexpr double kLargestSquare = std::numeric_limits<double>::max();

// An edge with its squared length. That orders edges, so they need no ranks and no list.
struct Link {
  double square;
  Vertex high, low;

  Vertex other_end(Vertex end) const { return high ^ low ^ end; }

  bool operator==(const Link&) const = default;
  bool operator<(const Link& other) const {
    return square != other.square ? square < other.square
                                  : paired(high, low) < paired(other.high, other.low);
  }
};

inline constexpr Link kNever{std::numeric_limits<double>::infinity(), kNone, kNone};

inline Link link_between(Vertex a, Vertex b, double square) {
  return {square, std::max(a, b), std::min(a, b)};
}

// Sums term(axis) in the order of the kernels, so that a square has the same bits everywhere.
template <class Term>
[[gnu::always_inline]] inline double sum_over(std::size_t axes, const Term& term) {
  if (axes == 2) return term(0) + term(1);
  if (axes == 3) return term(0) + term(1) + term(2);
  double sum = 0;
  for (std::size_t axis = 0; axis < axes; ++axis) sum += term(axis);
  return sum;
}

inline double square_between(const double* a, const double* b, std::size_t axes) {
  return sum_over(axes,
                  [=](std::size_t axis) { return (a[axis] - b[axis]) * (a[axis] - b[axis]); });
}

template <class Visit>
[[gnu::always_inline]] inline void for_each_bit(std::uint32_t bits, const Visit& visit) {
  for (; bits != 0; bits &= bits - 1) visit(static_cast<Vertex>(std::countr_zero(bits)));
}

class PointTree {
 public:
  using Node = std::uint32_t;  // The root is 1, and the children of k are 2k and 2k + 1.
  using Squares = double[kPointsPerBlock];

  // Holds the `chosen` rows of `coordinates`, of which there is at least one.
  PointTree(const double* coordinates, std::size_t axes, Array<Vertex> chosen, Pool& pool);

  std::size_t count() const { return rows_.size(); }
  std::size_t axes() const { return axes_; }
  const Array<Vertex>& rows() const { return rows_; }  // The row of each vertex.

  const double* point(Vertex vertex) const { return points_.data() + vertex * axes_; }
  double square(Vertex a, Vertex b) const { return square_between(point(a), point(b), axes_); }
  Link link(Vertex a, Vertex b) const { return link_between(a, b, square(a, b)); }

  std::size_t nodes() const { return ranges_.size(); }
  Vertex first(Node node) const { return ranges_[node].first; }
  Vertex last(Node node) const { return ranges_[node].last; }  // One past its vertices.
  bool is_leaf(Node node) const { return last(node) - first(node) <= kPointsPerBlock; }

  // The lowest corner of the node's box, then the highest.
  const double* box(Node node) const { return boxes_.data() + node * 2 * axes_; }

  // Rounding is monotone, so this is never above the square from `place` to a point of the node.
  [[gnu::always_inline]] double gap(const double* place, Node node) const {
    const double *low = box(node), *high = low + axes_;
    return sum_over(axes_, [=](std::size_t axis) {
      const double off = place[axis] - std::min(std::max(place[axis], low[axis]), high[axis]);
      return off * off;
    });
  }

  // The squares from `place` to the leaf that starts at `first`, and a bit for each within `limit`.
  std::uint32_t measure(const double* place, Vertex first, double limit, Squares squares) const {
    return distances_to_block_(place, blocks_.data() + first * axes_, axes_, limit, squares);
  }

  // Calls visit(first vertex) for the leaves, outwards from that of `start`. Of two children the
  // one with the less distance(node) is first, and skip(node, distance) passes over either.
  template <class Distance, class Skip, class Visit>
  void walk(Vertex start, const Distance& distance, const Skip& skip, const Visit& visit) const {
    struct Waiting {
      double distance;
      Node node;
    } stack[32];
    Node own = leaves_[start / kPointsPerBlock];
    visit(first(own));
    for (; own > 1; own /= 2) {
      stack[0] = {distance(own ^ 1), own ^ 1};
      for (std::size_t size = 1; size > 0;) {
        const Waiting next = stack[--size];
        if (skip(next.node, next.distance)) continue;
        if (is_leaf(next.node)) {
          visit(first(next.node));
          continue;
        }
        const Node left = 2 * next.node;
        const double to_left = distance(left), to_right = distance(left + 1);
        const bool left_first = to_left <= to_right;
        stack[size + left_first] = {to_left, left};
        stack[size + !left_first] = {to_right, left + 1};
        size += 2;
      }
    }
  }

 private:
  struct Vertices {
    Vertex first = 0, last = 0;
  };

  struct Keyed {
    double key;
    Vertex row;
  };

  void split(Node node, const double* coordinates, Keyed* keyed);

  std::size_t axes_;
  Array<Vertex> rows_;
  Array<double> points_;  // Row by row.
  Array<double> blocks_;  // Leaf by leaf and then axis by axis, padded with infinity.
  Array<double> boxes_;
  Array<Vertices> ranges_;
  Array<Node> leaves_;
  decltype(Kernels::distances_to_block) distances_to_block_ = best_kernels().distances_to_block;
};

}  // namespace dory::clouds
