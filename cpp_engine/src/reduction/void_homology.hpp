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
    for (std::size_t begin = floor(); begin < edges;) {
      // A sweep can stop early, but patches would have to be cut again for each window.
      const std::size_t end = lists_ ? edges : std::min(edges, begin + begin / 4 + 4096);
      const Array<Rank> looped = find_looped_lunes(graph_, lists_, {begin, end}, pool_);
      for (std::span<const Rank> left = looped; !left.empty();) {
        const auto batch = left.first(std::min(left.size(), 16 * pool_.threads()));
        fill(batch);
        left = {std::lower_bound(batch.end(), left.end(), floor()), left.end()};
      }
      begin = std::max<std::size_t>(end, floor());
    }
    return std::move(pairs_);
  }

 private:
  using Sphere = BitList;  // Of places in `voids_`.

  // The birth of the oldest void that has not died. What is older can decide nothing.
  Rank floor() const { return oldest_ < pairs_.size() ? pairs_[oldest_].birth : kNone; }

  // The spheres descend in parallel, and are then reduced in order.
  void fill(std::span<const Rank> edges) {
    std::vector<std::vector<Sphere>> spheres(edges.size());
    pool_.run(edges.size(), [&](std::size_t task, std::size_t thread) {
      auto& descent = descents_[thread].value;
      if (!descent) descent.emplace(graph_, build_, apex_, pool_);
      descent->for_each_sphere(edges[task], floor(), [&](std::span<const PairedIndex> triangles) {
        Sphere& sphere = spheres[task].emplace_back();
        for (const PairedIndex triangle : triangles) {
          const auto found = std::ranges::lower_bound(voids_, triangle);
          if (found != voids_.end() && *found == triangle) sphere.append(found - voids_.begin());
        }
      });
    });
    for (std::size_t task = 0; task < edges.size(); ++task) {
      for (Sphere& sphere : spheres[task]) reduce(sphere, edges[task]);
    }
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
