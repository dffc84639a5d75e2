#include "loops/triangle_search.hpp"

namespace dory::loops {
namespace {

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

bool Haul::cut(const Space& space) {
  if (found.size() < 2 * std::max(wanted, after_last_cut)) return false;
  const auto last = found.begin() + static_cast<std::ptrdiff_t>(wanted - 1);
  std::ranges::nth_element(found, last, space.order(), &Cofacet::link);
  bound = last->link;
  std::erase_if(found, [&](const Cofacet& each) { return space.precedes(bound, each.link); });
  after_last_cut = found.size();
  return true;
}

void Haul::add(const Haul& other, const Space& space) {
  const auto is_within = [&](const Cofacet& each) { return !space.precedes(bound, each.link); };
  if (space.precedes(other.bound, bound)) {
    bound = other.bound;
    std::erase_if(found, std::not_fn(is_within));
  }
  std::ranges::copy_if(other.found, std::back_inserter(found), is_within);
  cut(space);
}

// It copies the members, since the searches reorder them.
TriangleSearch::Corners TriangleSearch::corners_of(const Subsample& subsample,
                                                   std::span<const Vertex> cells) {
  subsample_ = &subsample;
  Corners corners;
  for (std::size_t corner = 0; corner < cells.size(); ++corner) {
    const auto members = subsample.members(cells[corner]);
    members_[corner].assign(members.begin(), members.end());
    corners[corner] = members_[corner];
  }
  return corners;
}

double TriangleSearch::least_between(const Subsample& subsample, Vertex a, Vertex b) {
  Corners corners = corners_of(subsample, std::array{a, b});
  return trim(corners[0], corners[1], kNever.key, subsample.levels_to(0));
}

void TriangleSearch::search(const Subsample& subsample, const Triple& triple, Haul& haul) {
  haul_ = &haul;
  follow_bound();
  Corners corners = corners_of(subsample, triple.cells);
  for (int side = 0; side < 3 && subsample.levels_to(0); ++side) {
    trim(corners[side], corners[(side + 1) % 3], cloud_.length(haul.bound.key), true);
    if (std::ranges::any_of(corners, &Corner::empty)) return;
  }
  search(corners, triple.round);
}

// Lowers each vertex's entry in `least_` to a bound on its edges to the other set, once the first
// is shifted. It projects both on the line through their middles, which shortens no edge by much.
void TriangleSearch::project(Corner first, Corner second, const double* shift) {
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
double TriangleSearch::trim(Corner& first, Corner& second, double length, bool by_cells) {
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
    const auto [one, other] = boxes_of(first, second);
    cloud_.for_each_shift(one, other, [&](const double* shift) { project(first, second, shift); });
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

// Under the Chebyshev metric, all the edges between two sets may be as long as the bound. It cuts
// off the vertices whose edges are then after it by their ends.
void TriangleSearch::trim_ties(Corner& first, Corner& second) {
  charge((first.size() + second.size()) * (2 * cloud_.axes() + 6));
  const auto [one, other] = boxes_of(first, second);
  const Link bound = haul_->bound;
  const auto keep = [&](Corner own, Region far, Vertex lowest_far) {
    const auto rest = std::ranges::partition(own, [&](Vertex vertex) {
      return std::max(vertex, lowest_far) <= bound.high ||
             cloud_.Space::bare_gap(cloud_.region_of(vertex), far, 0) < bound.key;
    });
    return own.first(own.size() - rest.size());
  };
  first = keep(first, other, std::ranges::min(second));
  if (!first.empty()) second = keep(second, one, std::ranges::min(first));
}

std::array<Region, 2> TriangleSearch::boxes_of(Corner first, Corner second) {
  const auto corner = [&](std::size_t index) { return &box_[index * cloud_.axes()]; };
  find_box(cloud_, first, corner(0), corner(1));
  find_box(cloud_, second, corner(2), corner(3));
  return {Region{corner(0), corner(1)}, Region{corner(2), corner(3)}};
}

// How widely a few of the vertices spread, and along which axis. In a matrix it is from which one.
std::pair<double, std::size_t> TriangleSearch::widest_way(Corner corner) {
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
void TriangleSearch::search(Corners corners, std::uint32_t round) {
  const auto pairs = [&](int side) {
    return corners[side].size() * corners[(side + 1) % 3].size();
  };
  const auto is_small = [&] { return pairs(0) <= plan::kTrianglesTried / corners[2].size(); };
  const bool has_tied_sets = cloud_.metric() == Metric::chebyshev && !cloud_.has_births();
  double least[3];
  for (int side = 0; side < 3; ++side) {
    if (is_small()) return try_all(corners, 0, round);
    least[side] =
        trim(corners[side], corners[(side + 1) % 3], cloud_.length(haul_->bound.key), false);
    if (pairs(side) > 0 && has_tied_sets) trim_ties(corners[side], corners[(side + 1) % 3]);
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
  const double undecided =
      std::min(widths[chosen], cloud_.length(haul_->bound.key) - least[longest]);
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
[[gnu::always_inline]] inline Link TriangleSearch::within_bound(Vertex a, Vertex b) const {
  if (screen_ && screen_->row(a)[b] > last_level_) return kNever;
  const double key = cloud_.key(a, b);
  if (key > haul_->bound.key) return kNever;
  const Link link = link_between(a, b, key);
  return cloud_.precedes(haul_->bound, link) ? kNever : link;
}

// Starts from the pairs on one side, which should be that with the fewest within the bound.
void TriangleSearch::try_all(Corners corners, int side, std::uint32_t round) {
  std::rotate(corners.begin(), corners.begin() + side, corners.end());
  const std::size_t pair_work = 4 + cloud_.axes() / 2;
  for (const Vertex a : corners[0]) {
    charge(corners[1].size() * pair_work);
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
      charge(near_.size() * pair_work);
      for (const auto& [from_a, c] : near_) {
        const double from_b = within_bound(b, c).key;
        const double key = std::max({edge.key, from_a, from_b});
        if (key < haul_->from.key || key > haul_->bound.key) continue;
        const Third third = a < b ? Third{from_a, from_b, c} : Third{from_b, from_a, c};
        const Cofacet cofacet =
            cofacet_of(edge, third, a < b ? round : field_.negate(round), field_, cloud_);
        const Link link = cofacet.link;
        if (link == haul_->from ? haul_->is_from_done : cloud_.precedes(link, haul_->from))
          continue;
        if (cloud_.precedes(haul_->bound, link)) continue;
        charge(plan::kTriangleWork);
        haul_->found.push_back(cofacet);
        if (haul_->cut(cloud_)) follow_bound();
      }
    }
  }
}

}  // namespace dory::loops
