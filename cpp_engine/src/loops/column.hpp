// A column of H1 while it is reduced. It meets only the triangles near its own edges.
#pragma once

#include <optional>

#include "loops/seed_cofacets.hpp"

namespace dory::loops {

// When to set a column aside.
struct Allowance {
  std::size_t work = SIZE_MAX;
  std::size_t work_per_edge = 0;  // A young column that needs less than this may go on.

  bool is_passed(std::size_t size, std::size_t edges) const {
    return size > work && (size > work_per_edge * edges || size / plan::kThinColumn > work);
  }
};

// Triangles are ordered by their longest edge. Among those of one edge, the most central vertex of
// the lune is first. That is the apex, and its triangle is paired with the edge.
class Column {
 public:
  enum class Outcome { pivot, empty, set_aside };

  Column(const Neighbours& neighbours, const Seeds& seeds, Field field, Pool& pool);

  // Takes up again a cochain that was born at the key `born`, with the triangles up to the key
  // `limit`.
  void resume(const Cochain& cochain, double born, double limit, Allowance allowance);

  // Whether the coboundary is zero up to this edge, with nothing added.
  bool is_cocycle_at(Link link);

  // Cancels the triangles that are paired with their edges, until it meets another.
  Outcome advance();

  // The first triangle of the coboundary, after `advance` found one.
  Cofacet pivot() const;

  // Adds a multiple of a cochain that has reached the same edge.
  void add(const Cochain& other, std::uint32_t factor);

  Cochain cochain() const;

  // About the size that it would come to if it were taken up again, or 0 if that is not known.
  std::size_t known_size() const { return of_seeds_ ? 0 : work_; }

 private:
  // An event whose `high` is this fetches more cofacets of the term whose number is its `low`. It
  // comes after the edges of its key.
  static constexpr Vertex kFetch = kNone;

  struct Entry {
    Vertex third;
    std::uint32_t coefficient, next;
  };

  bool is_young() const { return position_.key <= space_.key_at(plan::kYoungLife) * born_; }
  Window window_from(double from, double sure) const;
  void fetch(std::size_t term, double from);
  void push_thirds(std::size_t term, Link edge);
  void fetch_of_seeds();
  void push_link(Array<Link>& heap, Link link) const;
  Link pop_link(Array<Link>& heap) const;
  void push(const Cofacet& cofacet);
  void add_to_front(Vertex third, std::uint32_t coefficient);
  bool has_front();
  bool has_event();
  void take_next_event();
  void cancel_apex();

  const Neighbours& neighbours_;
  const Space& space_;
  const Seeds& seeds_;
  Field field_;
  Pool& pool_;

  double born_ = 0, limit_ = 0;
  Allowance allowance_;
  std::size_t work_ = 0;
  Array<EdgeValue> terms_;
  std::optional<SeedCofacets> of_seeds_;

  // The triangles of the edge at `position_`: their third vertices, and a coefficient by vertex.
  Link position_{};
  bool apex_is_cancelled_ = false;
  Array<Vertex> front_;
  Array<std::uint16_t> coefficients_;

  // The later triangles: a heap of their longest edges, and a chain of entries for each.
  Array<Link> events_;
  Array<Link> unmeasured_;  // A heap of the edges for which a screen gave only a lower bound.
  HashMap<PairedIndex, std::uint32_t> chains_;
  Array<Entry> entries_;
  std::uint32_t free_entry_ = kNone;

  Thirds thirds_;
  Array<Cofacet> found_;
};

}  // namespace dory::loops
