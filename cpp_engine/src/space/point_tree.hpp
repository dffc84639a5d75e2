// The points of a space in a k-d tree, numbered in the order of its leaves.
#pragma once

#include <bit>

#include "space/space.hpp"
#include "support/pool.hpp"

namespace dory {

template <class Visit>
[[gnu::always_inline]] inline void for_each_bit(std::uint32_t bits, const Visit& visit) {
  for (; bits != 0; bits &= bits - 1) visit(static_cast<Vertex>(std::countr_zero(bits)));
}

// The points that are born by the threshold. Of those at one place it keeps the eldest, since
// none of its edges is longer than theirs, and so they change no bar of positive length.
Array<Vertex> distinct_points(const Space& space, const Options& options, const Pool& pool);

class PointTree : public Space {
 public:
  using Node = std::uint32_t;  // The root is 1, and the children of k are 2k and 2k + 1.
  using Keys = double[kPointsPerBlock];

  // Holds the `chosen` points, of which there is at least one. Unless they are to be arranged, they
  // keep their order, and the boxes are of little use. So do the rows of a matrix.
  PointTree(const Space& whole, Array<Vertex> chosen, Pool& pool, bool arranges = true);

  PointTree(const PointTree&) = delete;

  const Array<Vertex>& rows() const { return rows_; }  // Each vertex's number in the whole.

  std::size_t nodes() const { return ranges_.size(); }
  Vertex first(Node node) const { return ranges_[node].first; }
  Vertex last(Node node) const { return ranges_[node].last; }  // One past its vertices.
  bool is_leaf(Node node) const { return last(node) - first(node) <= kPointsPerBlock; }
  Node leaf_of(Vertex vertex) const { return leaves_[vertex / kPointsPerBlock]; }

  // The lowest corner of the node's box, then the highest.
  const double* box(Node node) const { return boxes_.data() + node * 2 * axes(); }
  Region region(Node node) const { return {box(node), box(node) + axes()}; }
  double least_birth(Node node) const { return has_births() ? least_births_[node] : 0; }

  // The coordinates of the leaf that starts at `first`, axis by axis, padded with infinity.
  const double* block(Vertex first) const { return blocks_.data() + first * axes(); }

  // Never above the key from the vertex to a point of the node.
  [[gnu::always_inline]] double gap(Vertex from, Node node) const {
    if (is_plain()) return gap(point(from), node);
    return std::max({bare_gap(from, node), birth(from), least_birth(node)});
  }
  [[gnu::always_inline]] double bare_gap(Vertex from, Node node) const {
    if (is_plain()) return gap(point(from), node);
    return bare_gap_in_general(from, node);
  }

  // The keys from a vertex to the leaf that starts at `first`, and a bit for each within `limit`.
  // Unless that is 0, a key beyond it may be too large.
  std::uint32_t measure(Vertex from, Vertex first, double limit, Keys keys,
                        bool is_bare = false) const {
    if (is_plain()) return measure(point(from), first, limit, keys);
    return measure_in_general(from, first, limit, keys, is_bare);
  }

  // The same two for any place, as Euclidean squares with no regard to a box or to births.
  [[gnu::always_inline]] double gap(const double* place, Node node) const {
    const double *low = box(node), *high = low + axes();
    return sum_over(axes(), [=](std::size_t axis) {
      const double off = place[axis] - std::min(std::max(place[axis], low[axis]), high[axis]);
      return off * off;
    });
  }
  std::uint32_t measure(const double* place, Vertex first, double limit, Keys squares) const {
    return kernels_.distances_to_block[0](place, block(first), axes(), limit, squares);
  }

  // Calls visit(first vertex) for the leaves, outwards from that of `start`. Of two children the
  // one with the less distance(node) is first, and skip(node, distance) passes over either.
  template <class Distance, class Skip, class Visit>
  void walk(Vertex start, const Distance& distance, const Skip& skip, const Visit& visit) const {
    struct Waiting {
      double distance;
      Node node;
    } stack[32];
    Node own = leaf_of(start);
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

  // A shift of a box, and a bound on the keys from a leaf that it moves to any point.
  struct Wall {
    double gap;
    const double* shift;
  };

  std::span<const Wall> walls_of(Vertex vertex) const {
    const std::size_t each = rule_.shifts.size() / (axes() + 1);
    return {walls_.data() + vertex / kPointsPerBlock * each, each};
  }

  void find_walls();
  double open_gap(Region from, const double* shift, Node node) const;
  double bare_gap_in_general(Vertex from, Node node) const;
  void fill(Node node, const Pool& pool);
  std::uint32_t measure_in_general(Vertex from, Vertex first, double limit, Keys keys,
                                   bool is_bare) const;
  std::uint32_t read_block(Vertex from, Vertex first, double limit, Keys keys) const;
  std::uint32_t measure_block(Vertex from, Vertex first, double limit, Keys keys) const;

  Array<Vertex> rows_;
  Array<double> blocks_, boxes_, least_births_;
  Array<Vertices> ranges_;
  Array<Node> leaves_;
  Array<Wall> walls_;  // Leaf by leaf, the nearest first.
  const Kernels& kernels_ = best_kernels();
};

}  // namespace dory
