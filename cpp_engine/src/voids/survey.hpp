// Examines the lunes of the edges that are in sight, and keeps the few that may have homology.
#pragma once

#include <deque>

#include "voids/prover.hpp"

namespace dory::voids {

class Survey {
 public:
  Survey(const Scene& scene, const Pool& pool)
      : scene_(scene), pool_(pool), sight_(scene), prover_(scene), zones_(2, Spots(scene.axes())) {}

  // Takes the edges from a vertex to lower ones, from the square `start` up. Loops are dear to look
  // for, and matter only while a void is alive. So once the lunes that may have one hold more than
  // `allowance` points, it stops looking, and returns the square from which it has not looked.
  double add_edges_of(Vertex centre, double start, std::size_t allowance) {
    Array<Sighted>& edges = sight_.edges_from(centre);
    std::erase_if(edges, [&](const Sighted& each) { return each.edge.key < start; });
    pool_.charge(std::exchange(sight_.work, 0));
    cut_ = kNever.key;
    if (edges.empty()) return cut_;
    is_first_time_ = start == 0;
    allowance_ = allowance;
    suspects_.clear();
    centre_ = centre;
    settle(edges, 0);
    pool_.charge(std::exchange(prover_.work, 0));
    for (const auto [edge, size] : suspects_) {
      looped.push_back(edge);
      pool_.charge(size * (80 + size / 24));  // What its tree will take.
    }
    return cut_;
  }

  Array<Link> broken, looped;  // Those whose lunes may be empty or in parts, and may have a loop.

 private:
  struct Suspect {
    Link edge;
    std::size_t size;
  };

  // Proves what it can for all the edges at once, or else for each half of them. Their lunes are in
  // the zone at this depth, unless that is 0.
  void settle(std::span<Sighted> edges, std::size_t depth) {
    pool_.charge(10 * edges.size() + std::exchange(prover_.work, 0));
    Place sides;
    const Bundle bundle = bundle_of(edges, sides);
    if (bundle.low >= cut_ && !is_first_time_) return;
    const bool are_alike = bundle.high < plan::kAlikeSquares * bundle.low;
    const double width = bundle.radius / std::sqrt(bundle.low);
    if (depth == 0) {
      const bool is_narrow = edges.size() == 1 || (are_alike && width < plan::kWidestZone);
      depth = gather(bundle, is_narrow ? SIZE_MAX : plan::kSharedLeaves);
    }
    if (depth > 0 && edges.size() == 1) return settle(edges[0], zones_[depth]);
    if (depth > 0) {
      const Set& possible = prover_.assign(zones_[depth], bundle, nullptr);
      const std::size_t size = possible.count();
      const bool is_small = are_alike && size <= plan::kSmallZone;
      const bool is_tried = !is_small && width < plan::kWidestBundle && edges.size() > 2;
      const bool shrinks = 3 * size < 2 * zones_[depth].size();
      if (shrinks && edges.size() > 2) {
        if (++depth == zones_.size()) zones_.emplace_back(scene_.axes());
        zones_[depth].assign(zones_[depth - 1], possible);
        prover_.work += 2 * size;
        if (is_tried) prover_.assign(zones_[depth], bundle, nullptr);
      }
      if (is_tried && prover_.proves(bundle.low < cut_, edges.size())) return;
      if (is_small || edges.size() <= 4) {
        for (const Sighted& each : edges) settle(each, zones_[depth]);
        return;
      }
    }
    // Lengths that differ cost a proof more than ends that do.
    const std::size_t axis = std::ranges::max_element(sides) - sides.begin();
    const bool by_length =
        !are_alike || 2 * (std::sqrt(bundle.high) - std::sqrt(bundle.low)) > sides[axis];
    const auto middle = edges.begin() + edges.size() / 2;
    std::ranges::nth_element(edges, middle, {}, [&](const Sighted& each) {
      return by_length ? each.edge.key : each.end[axis];
    });
    settle({edges.begin(), middle}, depth);
    settle({middle, edges.end()}, depth);
  }

  // `sides` are those of the box round the edges' ends.
  static Bundle bundle_of(std::span<const Sighted> edges, Place& sides) {
    double low = kNever.key, high = 0, square = 0;
    Place least = edges[0].end, most = least;
    for (const auto& [edge, end] : edges) {
      low = std::min(low, edge.key);
      high = std::max(high, edge.key);
      for (std::size_t axis = 0; axis < kMostAxes; ++axis) {
        least[axis] = std::min(least[axis], end[axis]);
        most[axis] = std::max(most[axis], end[axis]);
      }
    }
    sides = sum_of(most, least, -1);
    const Place centre = scaled(sum_of(least, most, 1), 0.5);
    for (const Sighted& each : edges) square = std::max(square, square_of(each.end, centre));
    return {low, high, centre, std::sqrt(square)};
  }

  // Makes the first zone of the leaves that the bundle's lunes may touch, unless they are too many.
  bool gather(const Bundle& bundle, std::size_t most) {
    Spots& zone = zones_[1];
    zone.clear();
    double reach = kNever.key;
    for (const Place& shift : scene_.shifts) {
      const Place origin = scene_.moved(centre_, shift), ends = sum_of(origin, bundle.centre, 1);
      if (scene_.tree.gap(origin.data(), 1) > bundle.high) continue;
      const double rounding = 0x1p-50 * std::sqrt(square_of(ends)) + 0x1p-400;
      const double far = (std::sqrt(bundle.high) + bundle.radius) * (1 + 0x1p-40) + rounding;
      scene_.for_each_leaf(origin, bundle.high, ends, far * far, reach, [&](Vertex first) {
        zone.add(first, scene_.tree.block(first), origin);
        if (zone.size() / kPointsPerBlock > most) reach = -1;
      });
    }
    prover_.work += 200 + 2 * zone.size();
    return reach > 0;
  }

  void settle(const Sighted& one, const Spots& zone) {
    const auto& [edge, end] = one;
    if (edge.key >= cut_ && !is_first_time_) return;
    const Set& lune = prover_.assign(zone, {edge.key, edge.key, end, 0}, &edge);
    if (edge.key < cut_) {
      if (prover_.proves(true, SIZE_MAX)) return;
      // A loop has four points at the least.
      if (const std::size_t size = lune.count(); size >= 4) suspect({edge, size});
    }
    if (is_first_time_ && !prover_.proves(false, SIZE_MAX)) broken.push_back(edge);
  }

  void suspect(Suspect fresh) {
    suspects_.insert(std::ranges::upper_bound(suspects_, fresh.edge, std::less(), &Suspect::edge),
                     fresh);
    std::size_t total = 0;
    for (const auto& [edge, size] : suspects_) {
      if (total > allowance_ && edge.key > suspects_[0].edge.key) cut_ = std::min(cut_, edge.key);
      total += size;
    }
    std::erase_if(suspects_, [&](const Suspect& each) { return each.edge.key >= cut_; });
  }

  const Scene& scene_;
  const Pool& pool_;
  Sight sight_;
  Prover prover_;
  std::deque<Spots> zones_;  // Each holds the lunes of fewer edges than the one before.
  Array<Suspect> suspects_;  // In order.
  Vertex centre_ = 0;
  std::size_t allowance_ = 0;
  double cut_ = 0;
  bool is_first_time_ = true;
};

}  // namespace dory::voids
