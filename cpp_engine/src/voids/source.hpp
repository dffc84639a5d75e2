// The edges and lunes that `morse::Flow` asks for, from the tree.
#pragma once

#include "support/hash_map.hpp"
#include "voids/prover.hpp"

namespace dory::voids {

// As `morse::Matcher` reads it. The vertices are numbered as the tree gives them, which is roughly
// from the middle outwards.
class Lune {
 public:
  Lune(const Scene& scene, const Pool& pool) : scene_(scene), pool_(pool), spots_(scene.axes()) {}

  void assign(Link edge) {
    if (edge == edge_) return;
    spots_.clear();
    scene_.for_each_member(edge, kNever.key,
                           [&](const Member& each) { spots_.add(each.vertex, each.place); });
    vertices_.assign(words(), ~Word{0});
    if (spots_.size() % 64 != 0) vertices_.back() = (Word{1} << spots_.size() % 64) - 1;
    places_.assign(spots_.size(), kNone);
    used_ = 0;
    edge_ = edge;
  }

  std::size_t words() const { return spots_.words(); }
  const Word* vertices() const { return vertices_.data(); }
  Vertex name(Vertex number) const { return spots_.name(number); }
  Vertex number_of(Vertex name) const {
    Vertex number = 0;
    while (spots_.name(number) != name) ++number;
    return number;
  }

  const Word* row(Vertex number) {
    if (places_[number] == kNone) {
      pool_.checkpoint();
      spots_.joined_to(spots_.place(number), {edge_.key, edge_.key, {}, 0}, vertices_, joined_);
      settle_ties(scene_.tree, spots_, name(number), edge_, joined_);
      joined_.sure.drop(number);
      if (used_ == rows_.size()) rows_.emplace_back();
      std::swap(rows_[places_[number] = used_++], joined_.sure);
    }
    return rows_[places_[number]].data();
  }

 private:
  const Scene& scene_;
  const Pool& pool_;
  Link edge_ = kNever;
  Spots spots_;
  Set vertices_;
  Bounds joined_;
  std::vector<Set> rows_;        // Those that were asked for.
  Array<std::uint32_t> places_;  // By number, a place among them, or kNone.
  std::uint32_t used_ = 0;
};

class Source {
 public:
  using Key = Link;

  Source(const Scene& scene, const Pool& pool)
      : scene_(scene), lune_(scene, pool), known_(kKnown, {kNoSimplex, kNone}) {}

  static Rank coarse(Link edge) { return std::bit_cast<std::uint64_t>(edge.key) >> 32; }
  static Edge ends(Link edge) { return {edge.low, edge.high}; }
  static void prefetch(Link) {}

  Link key(Vertex a, Vertex b) const { return scene_.tree.link(a, b); }

  // The nearest to the middle, which makes the edges that replace this one short.
  Vertex apex(Link edge) {
    const PairedIndex both = paired(edge.high, edge.low);
    Known& known = known_[(hash_of(both) >> 32) % kKnown];
    if (known.ends == both) return known.apex;
    Member best{kNone, kNever.key, {}};
    double reach = kNever.key;
    scene_.for_each_member(edge, reach, [&](const Member& member) {
      if (member.order() < best.order()) best = member, reach = member.squares / 2 - edge.key / 4;
    });
    known = {both, best.vertex};
    return best.vertex;
  }

  Lune& lune(Link edge) {
    lune_.assign(edge);
    return lune_;
  }

 private:
  static constexpr std::size_t kKnown = 1 << 15;

  struct Known {
    PairedIndex ends;
    Vertex apex;
  };

  const Scene& scene_;
  Lune lune_;
  Array<Known> known_;  // The latest at each hash.
};

}  // namespace dory::voids
