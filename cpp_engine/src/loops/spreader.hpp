// Carries a cochain on to longer edges, each of which gets the sum along a detour through its lune.
//
// It can be other than zero on such an edge only if it is so on an earlier edge at one of the ends,
// so only the edges at such vertices are visited.
#pragma once

#include "loops/cochain.hpp"
#include "support/hash_map.hpp"

namespace dory::loops {

class Spreader {
 public:
  // The cochain is known up to its position, and on every edge with an empty lune.
  Spreader(const Neighbours& neighbours, const Cochain& cochain, double last_key, Field field,
           const Pool& pool)
      : neighbours_(neighbours),
        cloud_(neighbours.tree()),
        start_(cochain.position),
        last_key_(last_key),
        field_(field),
        pool_(pool) {
    for (const EdgeValue term : cochain.terms) {
      if (cloud_.key(term.low, term.high) <= last_key) add(term);
    }
  }

  // The terms up to the last key. Past its death a cochain depends on the detours, and central ones
  // keep it nearest to a cocycle.
  Array<EdgeValue> past_death() { return run(nullptr); }

  // The same for a cocycle, which any detour serves. If it grows large, `when_large` is called
  // once.
  Array<EdgeValue> in_life(std::function<void()> when_large) {
    tried_ = kTried;
    return run(std::move(when_large));
  }

  // What a cocycle will have on any edge, by way of ever shorter ones. It starts at its position.
  Coefficient value(Vertex from, Vertex to) const {
    Coefficient sum = 0;
    for (Array<std::pair<Vertex, Vertex>> steps{{from, to}}; !steps.empty();) {
      const auto [a, b] = steps.back();
      steps.pop_back();
      const Link edge = cloud_.link(a, b);
      if (cloud_.precedes(edge, start_) || edge.key > last_key_) continue;
      if (const Vertex middle = neighbours_.lune_vertex(edge, true); middle != kNone) {
        steps.insert(steps.end(), {{a, middle}, {middle, b}});
      } else {
        sum = field_.add(sum, known(a, b));
      }
    }
    return sum;
  }

 private:
  static constexpr std::size_t kTried = 12;  // Nearest neighbours, as vertices of a lune.
  static constexpr std::size_t kSmall = 4096, kEdgeWork = 150;

  struct Waiting {
    Link edge;
    Vertex middle;  // Of its lune, or kNone if none is known yet.
  };

  struct IsLater {
    const Space& space;
    bool operator()(Link a, Link b) const { return space.precedes(b, a); }
  };

  IsLater is_later() const { return {cloud_}; }

  Array<EdgeValue> run(std::function<void()> when_large) {
    const auto check_size = [&] {
      if (when_large && (terms_.size() > kSmall || waiting_.size() > 256 * kSmall))
        std::exchange(when_large, nullptr)();
    };
    for (const EdgeValue term : terms_)
      reach(term.low, start_), reach(term.high, start_), check_size();
    while (!waiting_.empty()) {
      pool_.charge(kEdgeWork);
      check_size();
      std::ranges::pop_heap(waiting_, is_later(), &Waiting::edge);
      auto [edge, middle] = waiting_.back();
      waiting_.pop_back();
      if (middle == kNone && (middle = neighbours_.lune_vertex(edge, true)) == kNone) continue;
      const Coefficient sum = field_.add(known(edge.low, middle), known(middle, edge.high));
      if (sum == 0) continue;
      add({edge.low, edge.high, sum});
      reach(edge.low, edge), reach(edge.high, edge);
    }
    return std::move(terms_);
  }

  void add(EdgeValue term) {
    values_.at(paired(term.low, term.high), term.coefficient);
    terms_.push_back(term);
  }

  Coefficient known(Vertex from, Vertex to) const {
    const auto* value = values_.find(paired(std::min(from, to), std::max(from, to)));
    return value ? field_.flipped(*value, from > to) : 0;
  }

  void reach(Vertex vertex, Link now) {
    if (reached_[vertex]) return;
    reached_[vertex] = true;
    neighbours_.find_nearest(vertex, last_key_, SIZE_MAX, near_);
    const auto nearest = std::span(near_).first(std::min(tried_, near_.size()));
    std::ranges::partial_sort(near_, near_.begin() + nearest.size(), {}, &Link::key);
    for (const Link edge : near_) {
      const Vertex other = edge.other_end(vertex);
      if (!cloud_.precedes(now, edge) || reached_[other]) continue;
      // A near neighbour of one end is nearly always in the lune, which saves a search of the tree.
      const auto middle = std::ranges::find_if(nearest, [&](Link near) {
        return std::max(near.key, cloud_.key(near.other_end(vertex), other)) < edge.key;
      });
      waiting_.push_back({edge, middle == nearest.end() ? kNone : middle->other_end(vertex)});
      std::ranges::push_heap(waiting_, is_later(), &Waiting::edge);
    }
  }

  const Neighbours& neighbours_;
  const PointTree& cloud_;
  Link start_;
  double last_key_;
  Field field_;
  const Pool& pool_;
  Array<EdgeValue> terms_;
  HashMap<PairedIndex> values_;
  std::vector<bool> reached_ = std::vector<bool>(cloud_.count());
  Array<Waiting> waiting_;  // A heap.
  Array<Link> near_;
  std::size_t tried_ = 0;
};

}  // namespace dory::loops
