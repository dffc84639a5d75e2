#include "loops/seed_cofacets.hpp"

#include <cmath>

namespace dory::loops {
namespace {

constexpr double kSlack = 1e-9;  // Far above the rounding of the cells' radii.

// The middle only steers the search, so a few of the vertices are enough to find it.
void find_middle(const PointTree& cloud, std::span<const Vertex> vertices, double* middle) {
  const std::size_t axes = cloud.axes();
  std::fill_n(middle, axes, 0.0);
  double count = 0;
  for (std::size_t index = 0; index < vertices.size(); index += 1 + vertices.size() / 12, ++count) {
    for (std::size_t axis = 0; axis < axes; ++axis)
      middle[axis] += cloud.point(vertices[index])[axis];
  }
  for (std::size_t axis = 0; axis < axes; ++axis) middle[axis] *= 1 / count;
}

void find_box(const PointTree& cloud, std::span<const Vertex> vertices, double* low, double* high) {
  std::fill_n(low, cloud.axes(), kLargestKey);
  std::fill_n(high, cloud.axes(), -kLargestKey);
  for (const Vertex vertex : vertices) {
    for (std::size_t axis = 0; axis < cloud.axes(); ++axis) {
      low[axis] = std::min(low[axis], cloud.point(vertex)[axis]);
      high[axis] = std::max(high[axis], cloud.point(vertex)[axis]);
    }
  }
}

// Turns a vector into the weights of a projection that keeps its length, and makes no other longer.
void make_projection(std::span<double> vector, double length, Metric metric) {
  const double* largest =
      &*std::ranges::max_element(vector, {}, [](double value) { return std::abs(value); });
  for (double& value : vector) {
    if (length < 0x1p-400 || (metric == Metric::chebyshev && &value != largest)) {
      value = 0;
    } else {
      value = metric == Metric::euclidean ? value / length : (value > 0) - (value < 0);
    }
  }
}

}  // namespace

SeedCofacets::SeedCofacets(const Seeds& seeds, std::span<const EdgeValue> terms, Link from,
                           double limit, Field field, const Pool& pool)
    : seeds_(seeds),
      cloud_(seeds.front().subsample->cloud()),
      screen_(seeds.front().subsample->screen_of_cloud()),
      limit_(limit),
      field_(field),
      pool_(pool),
      from_(from),
      direction_(cloud_.axes()),
      origin_(cloud_.axes()),
      box_(4 * cloud_.axes()) {
  std::ranges::copy_if(terms, std::back_inserter(terms_),
                       [](EdgeValue term) { return term.high == kSeed; });
  tidy(terms_, field);
}

std::size_t SeedCofacets::find_next(Array<Cofacet>& found) {
  found.clear();
  work_ = 0;
  if (bound_ != kUnchecked) from_ = bound_, is_from_done_ = true;
  const auto up_to = [&](double key) { set_bound({std::min(key, limit_), kNone, kNone}); };
  if (terms_.empty()) return up_to(limit_), work_;
  if (listed_ < 0 || !cloud_.precedes(from_, {cloud_.key_at(listed_), kNone, kNone})) {
    const auto alive = [&](EdgeValue term) { return seeds_[term.low].surely_alive(); };
    const Seed& first = seeds_[std::ranges::min(terms_, {}, alive).low];
    const double last_alive =
        std::nextafter(cloud_.key_at(std::max(0.0, first.surely_alive())), -1.0);
    if (from_.key < last_alive) return up_to(last_alive), work_;
    const double step = std::max(first.subsample->radius(), first.death / 64);
    const double reached = cloud_.length(std::max(0.0, from_.key));
    listed_ = std::max(first.death - step / 2, reached * 1.01 + step / 2);
    list_triples();
  }
  up_to(std::max(from_.key, cloud_.key_at(listed_)));
  found_ = &found;
  after_last_cut_ = 0;
  Array<Vertex> room;
  for (const Triple& triple : triples_) {
    if (cloud_.key_at(triple.least) > bound_.key) break;
    room.clear();
    std::size_t ends[4] = {};
    for (int corner = 0; corner < 3; ++corner) {
      const auto members = subsample_->members(triple.cells[corner]);
      room.insert(room.end(), members.begin(), members.end());
      ends[corner + 1] = room.size();
    }
    const auto part = [&](int k) { return std::span(room).first(ends[k + 1]).subspan(ends[k]); };
    Corners corners{part(0), part(1), part(2)};
    const auto is_left = [&](int side) {
      trim(corners[side], corners[(side + 1) % 3], cloud_.length(bound_.key), true);
      return std::ranges::none_of(corners, &Corner::empty);
    };
    if (!subsample_->levels_to(0) || (is_left(0) && is_left(1) && is_left(2)))
      search(corners, triple.round);
  }
  if (found.size() >= wanted_) wanted_ *= plan::kMoreTriangles;
  return work_;
}

void SeedCofacets::set_bound(Link bound) {
  bound_ = bound;
  if (screen_) last_level_ = screen_->most_level(bound.key);
}

// Whether two cells, whose centres are this key apart, may have an edge within `listed_`.
bool SeedCofacets::may_touch(Vertex a, Vertex b, double key) const {
  const double reach = (listed_ + subsample_->radius(a) + subsample_->radius(b)) * (1 + kSlack);
  return key <= cloud_.key_at(reach);
}

// The sum of the seeds that may die by `listed_`, on the cells of the finest of them that may
// touch. Seeds that wind round one hole cancel here, before any triangle is found.
Array<EdgeValue> SeedCofacets::sum_on_cells() {
  Array<EdgeValue> dying;
  const Subsample* before = std::exchange(subsample_, nullptr);
  for (const EdgeValue term : terms_) {
    const Seed& seed = seeds_[term.low];
    if (seed.surely_alive() > listed_) continue;
    dying.push_back(term);
    if (!subsample_ || seed.subsample->tree().count() > subsample_->tree().count()) {
      subsample_ = seed.subsample;
    }
  }
  if (subsample_ != before) least_between_.clear();
  Array<EdgeValue> sum;
  for (const EdgeValue multiple : dying) {
    const Subsample& own = *seeds_[multiple.low].subsample;
    for (const EdgeValue term : seeds_[multiple.low].cochain.terms) {
      const auto at_low = own.parts_in(*subsample_, term.low);
      const auto at_high = own.parts_in(*subsample_, term.high);
      charge((4 + cloud_.axes()) * at_low.size() * at_high.size());
      const std::uint32_t value = field_.multiply(multiple.coefficient, term.coefficient);
      for (const Vertex a : at_low) {
        for (const Vertex b : at_high) {
          if (!may_touch(a, b, subsample_->tree().key(a, b))) continue;
          sum.push_back(a < b ? EdgeValue{a, b, value} : EdgeValue{b, a, field_.negate(value)});
        }
      }
    }
  }
  charge(100 * sum.size());
  tidy(sum, field_);
  return sum;
}

void SeedCofacets::list_triples() {
  const Array<EdgeValue> sum = sum_on_cells();
  HashMap<PairedIndex, std::uint32_t> values;
  for (const EdgeValue term : sum) values.at(paired(term.low, term.high), term.coefficient);
  const auto value = [&](Vertex from, Vertex to) -> std::uint32_t {
    const std::uint32_t* known = values.find(paired(std::min(from, to), std::max(from, to)));
    return known == nullptr ? 0 : from < to ? *known : field_.negate(*known);
  };

  triples_.clear();
  Thirds thirds;
  const double reach = (listed_ + 2 * subsample_->radius()) * (1 + kSlack);
  const double most = cloud_.key_at(reach);
  for (const auto [a, b, coefficient] : sum) {
    pool_.checkpoint();
    subsample_->neighbours().find_thirds({a, b}, {0, most, most}, thirds);
    for (const auto [from_a, from_b, c] : thirds.found) {
      if (!may_touch(a, c, from_a) || !may_touch(b, c, from_b)) continue;
      const std::uint32_t onwards = value(b, c), back = value(c, a);
      const std::uint32_t round = field_.add(coefficient, field_.add(onwards, back));
      // Of a triple's pairs with a value, the first in the order of `sum` lists it.
      if (round == 0 || (back != 0 && c < b) || (onwards != 0 && c < a)) continue;
      double least = least_between(a, b);
      if (least <= listed_) least = std::max(least, least_between(a, c));
      if (least <= listed_) least = std::max(least, least_between(b, c));
      if (least <= listed_) triples_.push_back({{a, b, c}, round, least});
    }
  }
  std::ranges::stable_sort(triples_, {}, &Triple::least);
}

double SeedCofacets::least_between(Vertex a, Vertex b) {
  double& least = least_between_.at(paired(std::min(a, b), std::max(a, b)), -1);
  if (least >= 0) return least;
  const auto first = subsample_->members(a), second = subsample_->members(b);
  Array<Vertex> room(first.begin(), first.end());
  room.insert(room.end(), second.begin(), second.end());
  Corner one = std::span(room).first(first.size()), other = std::span(room).last(second.size());
  return least = trim(one, other, kNever.key, subsample_->levels_to(0));
}

// Lowers each vertex's entry in `least_` to a bound on its edges to the other set, once the first
// is shifted. It projects both on the line through their middles, which shortens no edge by much.
void SeedCofacets::project(Corner first, Corner second, const double* shift) {
  const std::size_t axes = cloud_.axes();
  charge((first.size() + second.size() + 24) * (axes + 3));
  find_middle(cloud_, first, origin_.data());
  find_middle(cloud_, second, direction_.data());
  for (std::size_t axis = 0; shift && axis < axes; ++axis) direction_[axis] -= shift[axis];
  const double apart = cloud_.open_length(origin_.data(), direction_.data());
  for (std::size_t axis = 0; axis < axes; ++axis) direction_[axis] -= origin_[axis];
  make_projection(direction_, apart, cloud_.metric());
  along_.resize(first.size() + second.size());
  const double *origin = origin_.data(), *direction = direction_.data();
  const auto along = [&](Vertex vertex, const double* moved) {
    const double* point = cloud_.point(vertex);
    double sum = 0;
    for (std::size_t k = 0; k < axes; ++k) {
      sum += ((moved ? point[k] - moved[k] : point[k]) - origin[k]) * direction[k];
    }
    return sum;
  };
  double front = -kNever.key, back = kNever.key, *place = along_.data();
  for (const Vertex each : first)
    front = std::max(front, *place++ = along(each, nullptr) - cloud_.weight(each));
  for (const Vertex each : second)
    back = std::min(back, *place++ = along(each, shift) + cloud_.weight(each));
  const double span = apart + 4 * subsample_->radius() + std::abs(back) + std::abs(front);
  for (std::size_t index = 0; index < along_.size(); ++index) {
    const double across = index < first.size() ? back - along_[index] : along_[index] - front;
    const double slack = cloud_.tolerance() * (span + across) + 0x1p-500;
    least_[index] = std::min(least_[index], across - slack);
  }
}

// Returns a bound below every edge between two sets, and cuts off the points with no edge within
// `length`. With `by_cells` it reads only each vertex's level to the other set's whole cell.
double SeedCofacets::trim(Corner& first, Corner& second, double length, bool by_cells) {
  least_.assign(first.size() + second.size(), kNever.key);
  if (by_cells) {
    charge(10 * least_.size());
    double* least = least_.data();
    for (const auto& [own, other] : {std::pair{first, second}, {second, first}}) {
      const Level* levels = subsample_->levels_to(subsample_->cell_of(other[0]));
      for (const Vertex vertex : own) *least++ = cloud_.length(screen_->least_key(levels[vertex]));
    }
  } else if (screen_) {
    charge(first.size() * (second.size() + 20));
    levels_.assign(least_.size(), kTopLevel);
    Level* of_second = &levels_[first.size()];
    for (std::size_t a = 0; a < first.size(); ++a) {
      const Level* row = screen_->row(first[a]);
      const Level* soon = screen_->row(first[std::min(a + 2, first.size() - 1)]);
      Level least = kTopLevel;
      for (std::size_t b = 0; b < second.size(); ++b) {
        __builtin_prefetch(soon + second[b]);
        least = std::min(least, row[second[b]]);
        of_second[b] = std::min(of_second[b], row[second[b]]);
      }
      levels_[a] = least;
    }
    std::ranges::transform(levels_, least_.begin(),
                           [&](Level level) { return cloud_.length(screen_->least_key(level)); });
  } else {
    project(first, second, nullptr);
  }
  if (cloud_.is_periodic() && !screen_) {
    const auto corner = [&](std::size_t index) { return &box_[index * cloud_.axes()]; };
    find_box(cloud_, first, corner(0), corner(1));
    find_box(cloud_, second, corner(2), corner(3));
    cloud_.for_each_shift({corner(0), corner(1)}, {corner(2), corner(3)},
                          [&](const double* shift) { project(first, second, shift); });
  }
  const double* least = least_.data();
  double bound = 0;
  for (Corner* corner : {&first, &second}) {
    std::size_t kept = 0;
    double own = kNever.key;
    for (Vertex& vertex : *corner) {
      const double shortest = std::max(*least++, cloud_.birth(vertex));
      own = std::min(own, shortest);
      if (shortest <= length) std::swap((*corner)[kept++], vertex);
    }
    *corner = corner->first(kept);
    bound = std::max(bound, own);
  }
  return bound;
}

// How widely a few of the vertices spread, and along which axis. In a matrix it is from which one.
std::pair<double, std::size_t> SeedCofacets::widest_way(Corner corner) {
  // Two vertices can always be parted, even if they are at one place.
  std::pair<double, std::size_t> widest{corner.size() > 1 ? 0x1p-1000 : 0, 0};
  Vertex few[13];
  std::size_t count = 0;
  for (std::size_t at = 0; at < corner.size(); at += 1 + corner.size() / 12)
    few[count++] = corner[at];
  for (std::size_t index = 1; cloud_.is_matrix() && index < count; ++index) {
    widest = std::max(widest, {cloud_.key(few[0], few[index]), few[index]});
  }
  double *low = box_.data(), *high = low + cloud_.axes();
  find_box(cloud_, {few, count}, low, high);
  for (std::size_t axis = 0; axis < cloud_.axes(); ++axis) {
    widest = std::max(widest, {high[axis] - low[axis], axis});
  }
  return widest;
}

// It reorders the corners' vertices, but leaves each corner the same set.
void SeedCofacets::search(Corners corners, std::uint32_t round) {
  const auto pairs = [&](int side) {
    return corners[side].size() * corners[(side + 1) % 3].size();
  };
  const auto is_small = [&] { return pairs(0) <= plan::kTrianglesTried / corners[2].size(); };
  double least[3];
  for (int side = 0; side < 3; ++side) {
    if (is_small()) return try_all(corners, 0, round);
    least[side] = trim(corners[side], corners[(side + 1) % 3], cloud_.length(bound_.key), false);
    if (pairs(side) == 0) return;
  }

  // Split the widest corner that is on a side which may be the longest.
  double widths[3];
  std::size_t ways[3];
  for (int k = 0; k < 3; ++k) std::tie(widths[k], ways[k]) = widest_way(corners[k]);
  const auto longest = static_cast<int>(std::max_element(least, least + 3) - least);
  const int next = (longest + 1) % 3, opposite = (longest + 2) % 3;
  int chosen = widths[longest] >= widths[next] ? longest : next;
  const double others = std::max(least[next], least[opposite]);
  if (widths[opposite] > widths[chosen] && others + 2 * widths[opposite] > least[longest]) {
    chosen = opposite;
  }
  // No bound can tell apart points, or lengths, that differ by little more than rounding.
  const double resolution = least[longest] * (screen_ ? 0x1p-9 : 64 * cloud_.tolerance());
  const double undecided = std::min(widths[chosen], cloud_.length(bound_.key) - least[longest]);
  if (is_small() || undecided <= resolution) return try_all(corners, longest, round);

  const Corner whole = corners[chosen];
  const std::size_t half = whole.size() / 2, way = ways[chosen];
  const auto place = [&](Vertex vertex) -> double {
    return cloud_.is_matrix() ? screen_->row(static_cast<Vertex>(way))[vertex]
                              : cloud_.point(vertex)[way];
  };
  std::ranges::nth_element(whole, whole.begin() + static_cast<std::ptrdiff_t>(half), {}, place);
  // The half that looks nearer goes first, to tighten the bound for the other.
  Corner halves[2] = {whole.first(half), whole.subspan(half)};
  const auto reach = [&](Corner part) {
    const auto to = [&](int k) { return cloud_.key(part[part.size() / 2], corners[k % 3][0]); };
    return std::max(to(chosen + 1), to(chosen + 2));
  };
  if (reach(halves[1]) < reach(halves[0])) std::swap(halves[0], halves[1]);
  for (const Corner part : halves) {
    corners[chosen] = part;
    search(corners, round);
  }
}

// The edge, or kNever if it comes after the bound.
[[gnu::always_inline]] inline Link SeedCofacets::within_bound(Vertex a, Vertex b) const {
  if (screen_ && screen_->row(a)[b] > last_level_) return kNever;
  const double key = cloud_.key(a, b);
  if (key > bound_.key) return kNever;
  const Link link = link_between(a, b, key);
  return cloud_.precedes(bound_, link) ? kNever : link;
}

// Starts from the pairs on one side, which should be that with the fewest within the bound.
void SeedCofacets::try_all(Corners corners, int side, std::uint32_t round) {
  std::rotate(corners.begin(), corners.begin() + side, corners.end());
  const std::size_t work = 4 + cloud_.axes() / 2;
  for (const Vertex a : corners[0]) {
    charge(corners[1].size() * work);
    bool is_listed = false;
    for (const Vertex b : corners[1]) {
      const Link edge = within_bound(a, b);
      if (edge.high == kNone) continue;
      if (!std::exchange(is_listed, true)) {
        near_.clear();
        for (const Vertex c : corners[2]) {
          if (const Link link = within_bound(a, c); link.high != kNone)
            near_.push_back({link.key, c});
        }
        if (near_.empty()) break;
      }
      charge(near_.size() * work);
      for (const auto& [from_a, c] : near_) {
        const double from_b = within_bound(b, c).key;
        const double key = std::max({edge.key, from_a, from_b});
        if (key < from_.key || key > bound_.key) continue;
        const Third third = a < b ? Third{from_a, from_b, c} : Third{from_b, from_a, c};
        const Cofacet cofacet =
            cofacet_of(edge, third, a < b ? round : field_.negate(round), field_, cloud_);
        const Link link = cofacet.link;
        if (link == from_ ? is_from_done_ : cloud_.precedes(link, from_)) continue;
        if (cloud_.precedes(bound_, link)) continue;
        found_->push_back(cofacet);
        if (found_->size() >= 2 * std::max(wanted_, after_last_cut_)) keep_least();
      }
    }
  }
}

void SeedCofacets::keep_least() {
  charge(40 * found_->size());  // To find them and to keep them.
  const auto last = found_->begin() + static_cast<std::ptrdiff_t>(wanted_ - 1);
  std::ranges::nth_element(*found_, last, cloud_.order(), &Cofacet::link);
  set_bound(last->link);
  std::erase_if(*found_, [&](const Cofacet& each) { return cloud_.precedes(bound_, each.link); });
  after_last_cut_ = found_->size();
}

}  // namespace dory::loops
