#include "chains/output.hpp"

#include <numeric>

namespace dory {

Array<std::uint32_t> longest_bars(std::span<const Bar> bars, std::size_t count) {
  // Rounding can make two lengths equal, but a bar must come after any that holds it.
  const auto is_longer = [&](std::uint32_t a, std::uint32_t b) {
    return std::tuple(bars[a].birth - bars[a].death, bars[a].birth, -bars[a].death, a) <
           std::tuple(bars[b].birth - bars[b].death, bars[b].birth, -bars[b].death, b);
  };
  Array<std::uint32_t> places(count == 0 ? 0 : bars.size());
  std::iota(places.begin(), places.end(), 0);
  if (count < places.size()) {
    std::ranges::partial_sort(places, places.begin() + count, is_longer);
    return {places.begin(), places.begin() + count};
  }
  std::ranges::sort(places, is_longer);
  return places;
}

namespace chains {

// In the engine and in the caller's copy of it.
static std::size_t bytes_of_chain(std::size_t simplices, std::size_t dim) {
  return 400 + simplices * (4 * (dim + 1) + 4 + 8);
}

// Half of what is left stays free for the work of making the chains.
Output::Output(const Options& options, Pool& pool)
    : options_(options),
      pool_(pool),
      room_((memory::ceiling() - std::min(memory::ceiling(), memory::in_use())) / 2) {}

void Output::collect(std::vector<std::optional<Chain>>& chains, std::span<const std::uint32_t> bars,
                     std::size_t dim, const Make& make) {
  if (bars.empty()) return;
  chains.resize(std::ranges::max(bars) + 1);
  constexpr std::size_t kUnknown = 0, kSamples = 32;
  Array<std::size_t> bytes(bars.size(), kUnknown);
  std::atomic<std::size_t> own_total{0};
  std::atomic<bool> ran_out{false};
  const auto measure = [&](std::size_t place, std::size_t thread) {
    try {
      Chain chain = make(place, thread);
      bytes[place] = bytes_of_chain(chain.coefficients.size(), dim);
      if (total_ + own_total + bytes[place] <= room_) chains[bars[place]] = std::move(chain);
    } catch (const Oversized& oversized) {
      bytes[place] = std::max(oversized.bytes, room_ + 1);
    } catch (const TooLarge&) {
      bytes[place] = room_ + 1;
      ran_out = true;
    }
    own_total += bytes[place];
  };
  if (is_lower_bound_ && fitting_ == 0) return;
  const std::size_t grain = bars.size() / (256 * pool_.threads()) + 1;
  pool_.for_each(std::min(bars.size(), fitting_), grain,
                 [&](std::size_t place, std::size_t thread) {
                   if (own_total <= room_) measure(place, thread);
                 });

  // What is left is refused already, so a few of its chains stand for those that follow them.
  const std::size_t known = std::ranges::find(bytes, kUnknown) - bytes.begin();
  account(std::span(bytes).first(known));
  if (known < bars.size()) fitting_ = std::min(fitting_, known);
  for (std::size_t place = known, next = known; place < bars.size() && !ran_out; ++place) {
    if (place < next) {
      if (bytes[place] == kUnknown) own_total += bytes[place] = bytes[place - 1];
      continue;
    }
    if (bytes[place] == kUnknown) measure(place, 0);
    next = place + 1 + (place - known) / 4 + (bars.size() - known) / (kSamples * kSamples);
  }
  total_ += own_total;
  is_lower_bound_ |= ran_out;
}

void Output::collect_loops(std::vector<std::optional<Chain>>& chains,
                           std::span<const std::uint32_t> bars, std::span<const Vertex> original,
                           const std::function<std::vector<Loop>(std::size_t count)>& make) {
  constexpr std::size_t kLeastEdges = 4, kSample = 1024;
  if (bars.empty()) return;
  // If the loops cannot all fit, fewer of them are made, and stand for the rest.
  std::size_t count = bars.size();
  if (count * bytes_of_chain(kLeastEdges, 1) > room_) count = std::min(count, kSample);
  std::vector<Loop> loops;
  for (; loops.empty(); count = (count + 1) / 2) {
    try {
      loops = make(count);
    } catch (const TooLarge&) {
      is_lower_bound_ = true;
      if (count > 1) continue;
      fitting_ = 0, total_ += room_ + 1;
      return;
    }
  }
  if (loops.size() == bars.size()) {
    return collect(chains, bars, 1, [&](std::size_t place, std::size_t) {
      const auto ends = [](auto term) {
        return std::array{primary(term.key), secondary(term.key)};
      };
      return chain_of(std::exchange(loops[place], {}), 1, ends, original, Field(options_.field));
    });
  }
  Array<std::size_t> bytes;
  for (const Loop& loop : loops) bytes.push_back(bytes_of_chain(loop.size(), 1));
  const std::size_t mean = std::reduce(bytes.begin(), bytes.end()) / bytes.size();
  // The count has a margin, in case the later loops are the longer.
  if (!is_lower_bound_) bytes.resize(std::max(bytes.size(), room_ / mean * 3 / 4), mean);
  account(bytes);
  fitting_ = std::min(fitting_, bytes.size());
  total_ += std::max(mean * bars.size(), room_ + 1);
}

void Output::account(std::span<const std::size_t> bytes) {
  by_place_.resize(std::max(by_place_.size(), bytes.size()), 0);
  for (std::size_t place = 0; place < bytes.size(); ++place) by_place_[place] += bytes[place];
  for (std::size_t place = 0, sum = 0; place < std::min(fitting_, by_place_.size()); ++place) {
    if ((sum += by_place_[place]) > room_) fitting_ = place;
  }
}

void Output::finish() const {
  if (fitting_ == SIZE_MAX) return;
  const std::string kinds = options_.cocycles == 0 ? "cycles"
                            : options_.cycles == 0 ? "cocycles"
                                                   : "cycles and cocycles";
  const std::string way_out =
      fitting_ > 0 ? "ask for a count of " + std::to_string(fitting_) + " or fewer"
                   : "not even a count of 1 fits, so use fewer points or a lower threshold";
  throw TooLarge("the " + kinds + " asked for need " + (is_lower_bound_ ? "over " : "about ") +
                 memory::in_units(total_) + ", but only " + memory::in_units(room_) +
                 " of memory is left for them: " + way_out);
}

}  // namespace chains
}  // namespace dory
