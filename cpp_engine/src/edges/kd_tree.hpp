// A k-d tree whose leaves are blocks of points, for finding all pairs within a distance.
#pragma once

#include <bit>

#include "kernels/kernels.hpp"
#include "support/memory.hpp"
#include "support/pool.hpp"

namespace dory {

class KdTree {
 public:
  // `coordinates` holds the points row by row, and must outlive the tree.
  KdTree(const Array<double>& coordinates, std::size_t count, std::size_t axes, Pool& pool);

  // The points in the order of the leaves, in which near points tend to be near.
  const Array<Vertex>& order() const { return order_; }

  // Calls emit(a, b, square) for this part's share of the pairs whose squared distance is at most
  // `limit`. Both a and b are places in `order()`.
  template <class Emit>
  void for_each_pair(double limit, std::size_t part, std::size_t parts, const Emit& emit) const {
    const auto distances_to_block = best_kernels().distances_to_block;
    Array<std::size_t> near;
    double squares[kPointsPerBlock];
    for (std::size_t leaf = part; leaf < leaves_; leaf += parts) {
      near.clear();
      find_near_leaves(leaf, limit, 1, {0, leaves_}, near);
      const std::size_t first = leaf * kPointsPerBlock;
      const std::size_t last = std::min(first + kPointsPerBlock, order_.size());
      for (const std::size_t other : near) {
        pool_.checkpoint();
        const double* block = blocks_.data() + other * kPointsPerBlock * axes_;
        for (std::size_t a = first; a < last; ++a) {
          std::uint32_t hits = distances_to_block(point(order_[a]), block, axes_, limit, squares);
          if (other == leaf) hits &= (std::uint32_t{1} << (a - first)) - 1;
          for (; hits != 0; hits &= hits - 1) {
            const int index = std::countr_zero(hits);
            emit(static_cast<Vertex>(a), static_cast<Vertex>(other * kPointsPerBlock + index),
                 squares[index]);
          }
        }
      }
    }
  }

 private:
  const double* point(Vertex vertex) const { return coordinates_ + vertex * axes_; }
  const double* box(std::size_t node) const { return boxes_.data() + node * 2 * axes_; }

  void split(std::size_t node, Range leaves);
  void split_all(std::size_t node, Range leaves);
  void find_near_leaves(std::size_t leaf, double limit, std::size_t node, Range leaves,
                        Array<std::size_t>& near) const;

  const double* coordinates_;
  std::size_t axes_, leaves_;
  Pool& pool_;
  Array<Vertex> order_;
  Array<double> boxes_;  // By node, the children of k being 2k and 2k + 1: lows, then highs.
  Array<std::size_t> node_of_leaf_;
  Array<double> blocks_;
};

}  // namespace dory
