// The ordered coboundaries of the edges, for H1.
//
// Only a critical triangle can end a loop. A trivial triangle matters only if a critical one
// leans on it: if its longest edge is a side of a critical triangle, or of a trivial one that
// matters. All other rows of the matrix are left out, and the rest are few enough to list.
// The triangle <edge, apex> goes by the index <edge, 0>, which keeps its place in the order.
#pragma once

#include <optional>
#include <ranges>

#include "lunes/lunes.hpp"

namespace dory {

class EdgeCoboundaries {
 public:
  using Simplex = Rank;

  template <class Build>
  EdgeCoboundaries(Graph graph, const Build& build, const Lunes& lunes, Pool& pool);

  // Besides those of trivial pairs.
  std::size_t most_pivots() const { return critical_.size(); }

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

    // Starts loading what the cofacets of these simplices need, so that the waits overlap.
    void prefetch(std::span<const Simplex> edges) const {
      for (const Rank edge : edges) memory::prefetch(all_.entries_.data() + all_.starts_[edge]);
      for (const Rank edge : edges) {
        for (const std::uint32_t entry :
             all_.entries_of(edge) | std::views::reverse | std::views::take(4)) {
          memory::prefetch(all_.critical_.data() + (entry < kCritical ? 0 : entry - kCritical));
        }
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

    // What to add to a column whose smallest cofacet shares its primary key. An edge that is a
    // column has no such cofacet.
    static std::span<const Simplex> rest_of_component(Simplex) { return {}; }

    // Simplices that share the cofacet's primary key, and whose sum has it as its pivot.
    static std::span<const Simplex> partners_in_lune(PairedIndex) { return {}; }

   private:
    const EdgeCoboundaries& all_;
  };

 private:
  // An entry is the rank of an edge with an apex, or this bit and a place in `critical_`. An
  // edge's own trivial triangle is not listed: a reduction never asks for one so early.
  static constexpr std::uint32_t kCritical = 1u << 31;

  PairedIndex triangle(std::uint32_t entry) const {
    return entry < kCritical ? paired(entry, 0) : critical_[entry - kCritical];
  }

  std::span<const std::uint32_t> entries_of(Rank edge) const {
    return {entries_.data() + starts_[edge], entries_.data() + starts_[edge + 1]};
  }

  const Array<PairedIndex>& critical_;
  Array<std::uint32_t> starts_, entries_;
};

}  // namespace dory
