// The ordered coboundaries of the edges, for H1.
//
// Only a triangle that is critical, or trivially paired with an edge, can be a pivot. Without the
// others there is about one triangle an edge, and the coboundaries are short enough to list.
// The triangle <edge, apex> goes by the index <edge, 0>, which keeps its place in the order.
#pragma once

#include <optional>

#include "lunes/lunes.hpp"

namespace dory {

class EdgeCoboundaries {
 public:
  using Simplex = Rank;

  template <class Build>
  EdgeCoboundaries(Graph graph, const Build& build, const Lunes& lunes, Pool& pool)
      : critical_(lunes.critical) {
    const std::size_t edges = graph.edges.size();
    Array<Sides> sides(edges + critical_.size());
    pool.for_ranges(sides.size(), 8192, [&](Range range, std::size_t) {
      for (std::size_t index = range.begin; index < range.end; ++index) {
        const PairedIndex triangle = index < edges
                                         ? paired(static_cast<Rank>(index), lunes.apex[index])
                                         : critical_[index - edges];
        const auto [a, b] = graph.edges[primary(triangle)];
        const Vertex c = secondary(triangle);
        sides[index] = c == kNone ? Sides{kNone, kNone} : Sides{build.rank(c, a), build.rank(c, b)};
      }
    });
    list_cofacets(sides, edges, pool);
  }

  // The reductions' view of the coboundaries. The comments here hold for every dimension.
  class Reader {
   public:
    explicit Reader(const EdgeCoboundaries& all) : all_(all) {}

    // The rank from which a simplex's cofacets begin.
    static Rank rank_of(Simplex edge) { return edge; }

    // How many ranks of cofacets to fetch at first.
    static Rank first_window(Rank) { return kNone; }

    // Calls take(cofacet) for those after `after` whose primary key is below `end`.
    template <class Take>
    void for_each_cofacet(Simplex edge, PairedIndex after, Rank, const Take& take) const {
      const auto entries = all_.entries_of(edge);
      for (auto entry = entries.rbegin(); entry != entries.rend(); ++entry) {
        const PairedIndex cofacet = all_.triangle(*entry);
        if (cofacet <= after) break;
        take(cofacet);
      }
    }

    // The smallest cofacet after `after`, or kNoSimplex.
    PairedIndex next_cofacet(Simplex edge, PairedIndex after) const {
      const auto entries = all_.entries_of(edge);
      const auto found = std::ranges::upper_bound(
          entries, after, {}, [&](std::uint32_t entry) { return all_.triangle(entry); });
      return found == entries.end() ? kNoSimplex : all_.triangle(*found);
    }

    // True only if the simplex has no cofacet after `after`.
    bool is_spent(Simplex edge, PairedIndex after) const {
      const auto entries = all_.entries_of(edge);
      return entries.empty() || all_.triangle(entries.back()) <= after;
    }

    // The simplex with which the cofacet makes a trivial pair, if there is one.
    static std::optional<Simplex> trivial_partner(PairedIndex triangle) {
      return secondary(triangle) == 0 ? std::optional(primary(triangle)) : std::nullopt;
    }

   private:
    const EdgeCoboundaries& all_;
  };

 private:
  struct Sides {
    Rank first, second;  // A triangle's two shorter edges.
  };

  // An entry is the rank of an edge with an apex, or this bit and a place in `critical_`. An
  // edge's own trivial triangle is not listed: a reduction never asks for one so early.
  static constexpr std::uint32_t kCritical = 1u << 31;

  PairedIndex triangle(std::uint32_t entry) const {
    return entry < kCritical ? paired(entry, 0) : critical_[entry - kCritical];
  }

  std::span<const std::uint32_t> entries_of(Rank edge) const {
    return {entries_.data() + starts_[edge], entries_.data() + starts_[edge + 1]};
  }

  void list_cofacets(const Array<Sides>& sides, std::size_t edges, Pool& pool);

  const Array<PairedIndex>& critical_;
  Array<std::uint32_t> starts_, entries_;
};

}  // namespace dory
