// Hands cycles and cocycles to the diagrams, in the caller's numbering, as long as they fit in
// memory. They are found after the bars. See docs/cycles.md.
#pragma once

#include "pairs.hpp"
#include "support/sums.hpp"

namespace dory {

// The places in `bars` of the `count` longest, longest first. Of two as long, the older is first.
Array<std::uint32_t> longest_bars(std::span<const Bar> bars, std::size_t count);

// One dimension's pairs, as ranks in the whole filtration.
struct RankedBars {
  Array<Pair> all;    // In order of birth, with those of length zero whose two edges differ.
  Array<Pair> shown;  // One for each bar of the diagram.
};

// Fills in the chains that `options` asks for. `bars` has an entry for each diagram.
void add_chains(std::span<Diagram> diagrams, std::span<const RankedBars> bars,
                const Filtration& filtration, const Options& options, Pool& pool);

}  // namespace dory

namespace dory::chains {

using EdgeKey = std::uint64_t;
using Loop = Sum<EdgeKey>;

inline EdgeKey key_of(Edge edge) { return paired(edge.low, edge.high); }
inline Edge edge_of(EdgeKey key) { return {primary(key), secondary(key)}; }

// corners_of(term) gives the vertices of a simplex, oriented by their order.
template <class Item, class CornersOf>
Chain chain_of(const Array<Item>& sum, std::size_t dim, const CornersOf& corners_of,
               std::span<const Vertex> original, Field field) {
  memory::require(sum.size() * sizeof(Vertex) * (dim + 2), "the next step");
  Chain chain;
  chain.vertices.reserve(sum.size() * (dim + 1));
  chain.coefficients.reserve(sum.size());
  for (const Item& term : sum) {
    auto all = std::invoke(corners_of, term);
    const auto corners = std::span(all).first(dim + 1);
    for (Vertex& corner : corners) corner = original[corner];
    chain.coefficients.push_back(field.flipped(term.coefficient, sort_corners(corners)));
    for (const Vertex corner : corners) chain.vertices.push_back(static_cast<std::int32_t>(corner));
  }
  return chain;
}

// Thrown in place of a chain that is known to be too large before it is made.
struct Oversized {
  std::size_t bytes;
};

class Output {
 public:
  using Make = std::function<Chain(std::size_t place, std::size_t thread)>;

  Output(const Options& options, Pool& pool);

  // Sets chains[bars[place]] = make(place, thread) for each place, the longest bar first.
  void collect(std::vector<std::optional<Chain>>& chains, std::span<const std::uint32_t> bars,
               std::size_t dim, const Make& make);

  // The same for loops, of which make(count) gives those of the longest bars all at once.
  void collect_loops(std::vector<std::optional<Chain>>& chains, std::span<const std::uint32_t> bars,
                     std::span<const Vertex> original,
                     const std::function<std::vector<Loop>(std::size_t count)>& make);

  // Throws TooLarge, with the size and a count that fits, if some chain did not.
  void finish() const;

 private:
  // Adds the bytes of the chains at the first places, and finds the count that fits.
  void account(std::span<const std::size_t> bytes);

  const Options& options_;
  Pool& pool_;
  std::size_t room_;
  std::size_t total_ = 0;
  bool is_lower_bound_ = false;     // Some chain ran out of memory while it was made.
  std::size_t fitting_ = SIZE_MAX;  // The largest count that fits, so far.
  Array<std::size_t> by_place_;     // The bytes of all the chains at each place.
};

}  // namespace dory::chains
