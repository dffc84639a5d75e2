#include "plan/plan.hpp"

#include <random>

#include "plan/voids.hpp"
#include "space/screen.hpp"
#include "support/radix_sort.hpp"

namespace dory {
namespace plan {
namespace {

bool has_room_for_screen(std::size_t count, std::size_t axes) {
  return memory::fits(Screen::room_for(count, axes));
}

bool are_enough_for_forest(std::size_t count, std::size_t axes) {
  return count >= std::min(kForestPerAxis * axes, *kManyPoints);
}

// An edge has its ends (8) and length (8). From H1 up it also has two neighbourhood entries (16),
// an apex (4) and its listed cofacets (20).
Needs listed_needs(std::size_t vertices, int max_dim) {
  return {48 * vertices, max_dim == 0 ? 16u : 56u, std::nullopt};
}

// A screen takes less memory than the list of edges would, but far more than the tree. So it is for
// clouds with too few points for their axes, where boxes prune little.
bool suits_screen(const Space& space, std::size_t count, bool is_thick) {
  if (space.is_matrix()) return true;
  if (!has_room_for_screen(count, space.axes())) return false;
  if (!space.is_plain() && !space.has_births() && count <= kScreenedInOtherSpaces) return true;
  if (space.axes() <= kFewAxes) return false;
  const std::size_t if_thick = std::min(kThickPerAxis * (space.axes() - kFewAxes), *kMostThick);
  return count <=
         std::max({*kAlwaysScreened, kScreenedPerAxis * space.axes(), is_thick * if_thick});
}

}  // namespace

bool has_negative_entry(const Input& input, const Options& options) {
  const auto* matrix = std::get_if<Matrix>(&input);
  return matrix && !options.births.empty() &&
         std::any_of(matrix->lengths, matrix->lengths + matrix->count * matrix->count,
                     [](double length) { return length < 0; });
}

bool list_fits(std::size_t vertices, double edges, int max_dim) {
  const Needs needs = listed_needs(vertices, max_dim);
  return edges <= kNone &&
         memory::fits(needs.fixed + needs.per_edge * static_cast<std::size_t>(edges));
}

void require_room(std::size_t vertices, std::size_t edges, int max_dim) {
  const std::string what = "a filtration of " + std::to_string(vertices) + " vertices and " +
                           std::to_string(edges) + " edges";
  if (vertices > kNone || edges > kNone) {
    throw TooLarge(what + " passes the limit of " + std::to_string(kNone) + " of each");
  }
  const Needs needs = listed_needs(vertices, max_dim);
  memory::require(needs.fixed + needs.per_edge * edges, what);
}

bool suits_space(const Input& input, const Options& options) {
  const auto* points = std::get_if<Points>(&input);
  const std::size_t count = plan::count_of(input);
  const bool is_space = points ? points->dimension > 0 : std::holds_alternative<Matrix>(input);
  if (!is_space || options.max_dim > 1 || count == 0) return false;
  if (options.route != Route::automatic) {
    return options.route == Route::screen || (options.route == Route::tree && points);
  }
  if (options.build != Build::automatic || options.reduction != Reduction::column) return false;
  if (options.max_dim == 0) {
    return points && (are_enough_for_forest(count, points->dimension) ||
                      (count >= kFewestInTree && options.births.empty()));
  }
  return count >= (points && points->dimension <= 2 ? kFewestInPlane : kFewestPoints);
}

bool screens_subsample(const Space& cells, bool cloud_has_screen) {
  return cloud_has_screen || cells.count() <= kScreenedCells ||
         suits_screen(cells, cells.count(), false);
}

bool tries_faces(const Space& space, const Options& options) {
  return space.is_plain() && space.axes() == 2 && options.max_dim == 1 && options.cycles == 0 &&
         options.cocycles == 0 && kForcedCells == 0;
}

bool stores_keys(const Space& space, std::size_t count, double threshold) {
  const bool is_cheaper = space.axes() >= kStoredAxes
                              ? std::isinf(threshold) || count <= kMostStoredWithThreshold
                              : std::isinf(threshold) && count <= kAlwaysStored;
  return is_cheaper && memory::fits(8 * StoredKeys::bytes_for(count));
}

bool is_shell(const Space& space, std::span<const Vertex> central, int max_dim) {
  if (max_dim != 2 || central.size() <= kSweptVertices || space.axes() > kFewAxes ||
      !space.is_plain())
    return false;
  const std::vector<double> centroid = space.centroid(central);
  const auto remoteness = [&](Vertex vertex) {
    return space.open_length(space.point(vertex), centroid.data());
  };
  return remoteness(central[0]) > kHollowShare * remoteness(central[central.size() / 2]);
}

Forecast::Forecast(const Space& space, const Options& options, const Pool& pool,
                   std::span<const Vertex> rows)
    : count_(rows.empty() ? space.count() : rows.size()),
      axes_(space.axes()),
      max_dim_(options.max_dim) {
  const double limit = space.key_within(options.threshold);
  std::minstd_rand random;
  // A sparse graph takes more draws, up to one for each point.
  const std::size_t least =
      std::min(count_ * std::clamp<std::size_t>(count_ / 128, 3, 8), *kDrawnPairs);
  const auto draw = [&] { return rows.empty() ? random() % count_ : rows[random() % count_]; };
  for (; drawn_ < least || (drawn_ < count_ && keys_.size() < kDrawnEdges); drawn_ += 4) {
    pool.checkpoint();
    Link pairs[4];
    for (Link& pair : pairs) pair.high = draw(), pair.low = draw();
    space.fill_keys(pairs);
    for (const auto [key, a, b] : pairs) {
      if (a != b && key <= limit) keys_.push_back(key);
    }
  }
  radix_sort(keys_, [](double key) { return order_of(key); }, pool);
  choose(space, options);
}

void Forecast::choose(const Space& space, const Options& options) {
  // Among points that fill few dimensions, near pairs are far nearer than most. Among clusters that
  // fill many, only those within one cluster are.
  const auto spreads = [&](std::size_t one_in) {
    return keys_.size() > drawn_ / one_in &&
           keys_[drawn_ / one_in / 25] * kThinSpread < keys_[drawn_ / one_in];
  };
  const bool is_thick = !spreads(16), is_thin = !is_thick || spreads(4);
  const double rounding = keys_.empty() ? 0 : keys_[keys_.size() / 2] * 0x1p-30;
  std::size_t twins = 0;
  for (std::size_t at = 1; at < keys_.size(); ++at) twins += keys_[at] - keys_[at - 1] <= rounding;
  const auto is_tied = [&](double share) { return twins > share * keys_.size(); };
  // Ties blunt a screen, but do not hinder boxes that have few axes or that hold near repeats.
  const bool boxes_prune =
      axes_ <= kFewAxes || (!keys_.empty() && keys_[keys_.size() / 100] <= rounding);
  const bool is_forced = options.route != Route::automatic;
  takes_screen_ =
      is_forced ? options.route == Route::screen
                : suits_screen(space, count_, is_thick) && !(boxes_prune && is_tied(kTiedShare));
  takes_screen_ |= space.is_matrix();

  // The list is a way out only if it fits at its longest, which is about half of all pairs.
  const double edges = std::min(2 * edges_to(kLargestKey), std::pow(count_, 2) / 4);
  if (is_forced || !list_fits(count_, edges, max_dim_)) return;
  is_bounded_ = max_dim_ > 0;

  if (max_dim_ == 0) {
    favours_space_ = are_enough_for_forest(space.count(), axes_) ? axes_ <= 8 || seeks_horizon()
                                                                 : is_thin && seeks_horizon();
    return;
  }
  const std::size_t work = takes_screen_ ? count_ * (kPointWork + count_ * (4 + axes_ / 32))
                                         : count_ * (axes_ <= 2 ? kPlanePointWork : kPointWork);
  if (!takes_screen_) grace_ = std::max(grace_, work);
  if (is_thin && !space.is_matrix()) expected_edges_ = kUnknownHorizon * std::pow(count_, 2) / 2;
  // Among very many axes the list measures dearly, and even a blunt screen spares it that.
  const bool minds_ties = takes_screen_ ? is_thin || axes_ < kStoredAxes : !boxes_prune;
  if (minds_ties && is_tied(is_thin && takes_screen_ ? kTiedShare : kCoarseShare)) {
    favours_space_ = false;
  } else if (!seeks_horizon()) {
    favours_space_ =
        listing_work() > static_cast<double>(work) && (!takes_screen_ || axes_ >= kStoredAxes);
  } else {
    favours_space_ = takes_screen_ || axes_ <= 2 || count_ >= kFewestInTree;
  }
  favours_space_ &= !takes_screen_ || has_room_for_screen(count_, axes_);
}

std::size_t Forecast::sampled_to(double key) const {
  return static_cast<std::size_t>(std::ranges::upper_bound(keys_, key) - keys_.begin());
}

double Forecast::edges_to(double key) const {
  return std::pow(count_, 2) / 2 * static_cast<double>(sampled_to(key)) /
         static_cast<double>(drawn_);
}

std::optional<double> Forecast::cut_past_tangle(std::span<const Link> births) const {
  if (births.empty() || births.size() < kTangledLoops * count_) return std::nullopt;
  const double nearly_all = births[kTangledShare * (births.size() - 1)].key;
  const double edges = std::min(kTangledEdges * births.size(), 1.5 * edges_to(births.back().key));
  if (edges_to(nearly_all) > edges) return std::nullopt;
  const auto place = static_cast<std::size_t>(2 * edges / std::pow(count_, 2) * drawn_);
  const double key = place < keys_.size() ? keys_[place] : kLargestKey;
  return list_fits(count_, 2 * edges_to(key), 1) ? std::optional(key) : std::nullopt;
}

bool Forecast::seeks_horizon() const {
  return max_dim_ < 2 && count_ >= 4 && keys_.size() >= drawn_ / 8 &&
         (last_birth_ || memory::fits(Screen::room_for(count_, axes_) / 2));
}

// Each cut has four times the edges of the one before, so the failures cost little in all.
std::vector<double> Forecast::cuts(double last_birth) const {
  const double needed = std::max(last_birth, alive_at_);
  const std::size_t quarter = keys_.size() / 4;
  std::vector<double> cuts;
  std::size_t tried = 0;
  for (std::size_t wanted = std::min(3 * sampled_to(needed) / 2 + 4, keys_.size() / 2);;
       wanted = std::min(4 * wanted, quarter)) {
    // Just short of a run of equal lengths, which may hold most of the edges.
    const double key = std::max(needed, std::nextafter(keys_[wanted], 0.0));
    if (3 * sampled_to(key) > 2 * keys_.size()) break;
    if (cuts.empty() || sampled_to(key) > tried) cuts.push_back(key);
    tried = sampled_to(key);
    // Ties can leave a cut far smaller than was wanted, and then a larger one is still cheap.
    if (4 * tried > quarter || wanted >= quarter) break;
  }
  return cuts;
}

// A dense list first measures all pairs for its horizon. Each edge's lune is then a row of bits.
double Forecast::listing_work() const {
  const auto count = static_cast<double>(count_), axes = static_cast<double>(axes_);
  if (!seeks_horizon()) {
    return count * 100 * axes +
           edges_to(kLargestKey) * (static_cast<double>(kSparseEdgeWork) + axes);
  }
  const double per_edge =
      static_cast<double>(kDenseEdgeWork) + axes / 2 + std::min(count, 12000.0) / 12;
  return count * count * (8 + axes / 10) + expected_edges_ * per_edge;
}

std::size_t Forecast::budget() const {
  return is_bounded_ ? static_cast<std::size_t>(kTrialShare * listing_work()) + grace_
                     : Pool::kNoBudget;
}

void Forecast::set_alive_at(double key, Pool& pool) {
  alive_at_ = std::max(alive_at_, key);
  expect(std::min(kLongLife * edges_to(key), edges_to(kLargestKey) / 2), pool);
}

void Forecast::expect(double edges, Pool& pool) {
  expected_edges_ = std::max(expected_edges_, edges);
  pool.allow(budget());
}

void Forecast::set_last_birth(double key, std::size_t loops, Pool& pool) {
  if (is_sent_back_) return;
  last_birth_ = key;
  expected_edges_ = 0;
  if (!takes_screen_) {
    // What the births took is spent either way, and has spared the list its horizon.
    grace_ = std::max(grace_, pool.spent());
  } else if (loops < kTangledLoops * count_) {
    grace_ = std::max(grace_, kScreenedLoopWork * count_ * loops);
  }
  expect(edges_to(key), pool);
}

bool Forecast::sends_back(double key, std::size_t birth, std::size_t edges) {
  if (!last_birth_ || is_sent_back_ || kLongLife * birth > edges) return false;
  alive_at_ = std::max(alive_at_, key);
  expected_edges_ = std::max(expected_edges_, kLongLife * edges);
  return is_sent_back_ = true;
}

}  // namespace plan

Needs needs_of(const Input& input, const Options& options) {
  const std::size_t count = plan::count_of(input);
  const auto* points = std::get_if<Points>(&input);
  const std::size_t axes = points ? points->dimension : 0;
  Needs needs = plan::listed_needs(count, options.max_dim);
  needs.fixed += 24 * axes * count;
  if (plan::has_negative_entry(input, options)) {
    needs.fixed += 8 * count * count;
  } else if (plan::suits_space(input, options)) {
    // Uneven clouds take more.
    needs.without_edges = count * ((options.max_dim == 0 ? 80 : 300) + 24 * axes) +
                          (points ? 0 : Screen::room_for(count, 0));
  }
  if (plan::suits_voids(input, options)) needs.without_edges = 1000 * count;
  return needs;
}

}  // namespace dory
