// H2 in homology, for inputs with a long column.
//
// A void's cocycle can hold a good share of all the triangles, while the sphere that is filled when
// it dies has few. Only an edge with a loop in its lune fills a sphere, and such edges are rare.
#pragma once

#include <optional>

#include "lunes/lunes.hpp"
#include "pairs.hpp"
#include "reduction/bit_list.hpp"
#include "reduction/descent.hpp"

namespace dory {

template <class Build>
class VoidHomology {
 public:
  // `voids` are the triangles that start one, in order.
  VoidHomology(Graph graph, const Build& build, const VertexNeighbourhoods* lists,
               const Array<Vertex>& apex, std::span<const PairedIndex> voids, Pool& pool)
      : graph_(graph),
        build_(build),
        lists_(lists),
        apex_(apex),
        voids_(voids),
        pool_(pool),
        descents_(pool.threads()),
        filled_(voids.size()) {
    for (const PairedIndex triangle : voids) pairs_.push_back({primary(triangle), kNone});
  }

  Array<Pair> run() && {
    const std::size_t edges = graph_.edges.size();
    LoopedLunes lunes(graph_, lists_, pool_);
    for (std::size_t begin = floor(); begin < edges;) {
      // A sweep can stop early, but patches would have to be cut again for each window.
      const std::size_t end = lists_ ? edges : std::min(edges, begin + begin / 32 + 4096);
      const Array<LoopSide> sides = lunes.loops_among({begin, end});
      for (std::span<const LoopSide> left = sides; !left.empty();) {
        fill(take_batch(left));
        left = {std::ranges::lower_bound(left, floor(), {}, &LoopSide::lune), left.end()};
      }
      begin = std::max<std::size_t>(end, floor());
    }
    return std::move(pairs_);
  }

 private:
  using Loop = std::span<const LoopSide>;
  using Sphere = BitList;  // Of places in `voids_`.

  // The birth of the oldest void that has not died. What is older can decide nothing.
  Rank floor() const { return oldest_ < pairs_.size() ? pairs_[oldest_].birth : kNone; }

  // Moves the first few loops out of `sides`.
  std::vector<Loop> take_batch(std::span<const LoopSide>& sides) const {
    std::vector<Loop> loops;
    while (!sides.empty() && loops.size() < 32 * pool_.threads()) {
      const auto end = std::ranges::find_if(sides, [first = sides[0]](const LoopSide& side) {
        return side.lune != first.lune || side.loop != first.loop;
      });
      loops.emplace_back(sides.begin(), end);
      sides = {end, sides.end()};
    }
    return loops;
  }

  // The spheres descend in parallel, and are then reduced in order.
  void fill(const std::vector<Loop>& loops) {
    std::vector<Sphere> spheres(loops.size());
    pool_.run(loops.size(), [&](std::size_t task, std::size_t thread) {
      auto& descent = descents_[thread].value;
      if (!descent) descent.emplace(graph_, build_, apex_, pool_);
      for (const PairedIndex triangle : descent->lower(loops[task], floor())) {
        const auto found = std::ranges::lower_bound(voids_, triangle);
        if (found != voids_.end() && *found == triangle)
          spheres[task].append(found - voids_.begin());
      }
    });
    for (std::size_t task = 0; task < loops.size(); ++task)
      reduce(spheres[task], loops[task][0].lune);
    while (oldest_ < pairs_.size() && pairs_[oldest_].death != kNone) ++oldest_;
  }

  void reduce(Sphere& sphere, Rank edge) {
    while (!sphere.empty() && sphere.largest() >= oldest_) {
      pool_.checkpoint();
      const std::size_t youngest = sphere.largest();
      if (filled_[youngest].empty()) {
        pairs_[youngest].death = edge;
        filled_[youngest] = sphere;
        return;
      }
      sum_.assign_sum(sphere, filled_[youngest]);
      std::swap(sphere, sum_);
    }
  }

  Graph graph_;
  const Build& build_;
  const VertexNeighbourhoods* lists_;
  const Array<Vertex>& apex_;
  std::span<const PairedIndex> voids_;
  Pool& pool_;
  std::vector<Padded<std::optional<Descent<Build>>>> descents_;
  Array<Pair> pairs_;
  std::vector<Sphere> filled_;  // By void, the sphere that ended it.
  Sphere sum_;
  std::size_t oldest_ = 0;
};

}  // namespace dory
