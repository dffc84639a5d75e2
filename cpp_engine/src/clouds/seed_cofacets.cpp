#include "clouds/seed_cofacets.hpp"

#include <cmath>

namespace dory::clouds {
namespace {

constexpr double kSlack = 1e-9;  // Far above the rounding of any bound here.

// Directions and cuts only steer the search, so a few of the vertices are enough to choose them.
template <class Visit>
void for_a_few(const PointTree& cloud, std::span<const Vertex> vertices, const Visit& visit) {
  const std::size_t step = 1 + vertices.size() / 12;
  for (std::size_t index = 0; index < vertices.size(); index += step) {
    visit(cloud.point(vertices[index]));
  }
}

void find_middle(const PointTree& cloud, std::span<const Vertex> vertices, double* middle) {
  const std::size_t axes = cloud.axes();
  std::fill_n(middle, axes, 0.0);
  double count = 0;
  for_a_few(cloud, vertices, [&](const double* point) {
    ++count;
    for (std::size_t axis = 0; axis < axes; ++axis) middle[axis] += point[axis];
  });
  for (std::size_t axis = 0; axis < axes; ++axis) middle[axis] *= 1 / count;
}

// The axis along which the vertices spread most, and that spread.
std::pair<double, std::size_t> widest_axis(const PointTree& cloud, std::span<const Vertex> vertices,
                                           double* low, double* high) {
  const std::size_t axes = cloud.axes();
  std::fill_n(low, axes, kLargestSquare);
  std::fill_n(high, axes, -kLargestSquare);
  for_a_few(cloud, vertices, [&](const double* point) {
    for (std::size_t axis = 0; axis < axes; ++axis) {
      low[axis] = std::min(low[axis], point[axis]);
      high[axis] = std::max(high[axis], point[axis]);
    }
  });
  // Two vertices can always be parted, even if they are at one place.
  std::pair<double, std::size_t> widest{vertices.size() > 1 ? 0x1p-1000 : 0, 0};
  for (std::size_t axis = 0; axis < axes; ++axis) {
    if (high[axis] - low[axis] > widest.first) widest = {high[axis] - low[axis], axis};
  }
  return widest;
}

}  // namespace

SeedCofacets::SeedCofacets(const Seeds& seeds, std::span<const Term> terms, Field field,
                           const Pool& pool)
    : seeds_(seeds), field_(field), pool_(pool) {
  std::ranges::copy_if(terms, std::back_inserter(terms_),
                       [](Term term) { return term.high == kSeed; });
  consolidate(terms_, field);
}

double SeedCofacets::find(double from, double limit, Array<Cofacet>& found) {
  found.clear();
  if (terms_.empty()) return limit;
  if (from > listed_ * listed_ || listed_ < 0) {
    const Seed& first = seeds_[std::ranges::min(terms_, {}, [&](Term term) {
                                 return seeds_[term.low].surely_alive();
                               }).low];
    const double alive = std::max(0.0, first.surely_alive());
    if (from < alive * alive) return std::min(limit, std::nextafter(alive * alive, 0.0));
    const double step = std::max(first.subsample->radius(), first.death / 64);
    listed_ = std::max(first.death - step / 2, std::sqrt(from) * 1.01 + step / 2);
    list_triples();
  }
  from_ = from;
  bound_ = std::max(from, std::min(limit, listed_ * listed_));
  found_ = &found;
  after_last_cut_ = 0;
  Array<Vertex> room;
  for (const Triple& triple : triples_) {
    if (triple.least * triple.least > bound_) break;
    room.clear();
    std::size_t ends[4] = {};
    for (int corner = 0; corner < 3; ++corner) {
      const auto members = subsample_->members(triple.cells[corner]);
      room.insert(room.end(), members.begin(), members.end());
      ends[corner + 1] = room.size();
    }
    const auto part = [&](int k) { return std::span(room).first(ends[k + 1]).subspan(ends[k]); };
    search({part(0), part(1), part(2)}, triple.round);
  }
  if (found.size() >= wanted_) wanted_ *= 4;
  return bound_;
}

// The sum of the seeds that may die by `listed_`, on the cells of the finest of them. Seeds that
// wind round one hole cancel here, before any triangle is found.
Array<Term> SeedCofacets::sum_on_cells() {
  Array<Term> dying;
  const Subsample* before = std::exchange(subsample_, nullptr);
  for (const Term term : terms_) {
    const Seed& seed = seeds_[term.low];
    if (seed.surely_alive() > listed_) continue;
    dying.push_back(term);
    if (!subsample_ || seed.subsample->tree().count() > subsample_->tree().count()) {
      subsample_ = seed.subsample;
    }
  }
  if (subsample_ != before) least_between_.clear();
  Array<Term> sum;
  for (const Term multiple : dying) {
    const Subsample& own = *seeds_[multiple.low].subsample;
    for (const Term term : seeds_[multiple.low].cochain.terms) {
      const auto at_low = own.parts_in(*subsample_, term.low);
      const auto at_high = own.parts_in(*subsample_, term.high);
      pool_.charge(50 * at_low.size() * at_high.size());
      const std::uint32_t value = field_.multiply(multiple.coefficient, term.coefficient);
      for (const Vertex a : at_low) {
        for (const Vertex b : at_high) {
          sum.push_back(a < b ? Term{a, b, value} : Term{b, a, field_.negate(value)});
        }
      }
    }
  }
  consolidate(sum, field_);
  return sum;
}

void SeedCofacets::list_triples() {
  const Array<Term> sum = sum_on_cells();
  const PointTree& cells = subsample_->tree();
  FlatMap<std::uint32_t> values;
  for (const Term term : sum) values.at(paired(term.low, term.high), term.coefficient);
  const auto value = [&](Vertex from, Vertex to) -> std::uint32_t {
    const std::uint32_t* known = values.find(paired(std::min(from, to), std::max(from, to)));
    return known == nullptr ? 0 : from < to ? *known : field_.negate(*known);
  };
  const auto may_touch = [&](Vertex a, Vertex b, double square) {
    const double reach = (listed_ + subsample_->radius(a) + subsample_->radius(b)) * (1 + kSlack);
    return square <= reach * reach;
  };

  triples_.clear();
  Thirds thirds;
  const double reach = (listed_ + 2 * subsample_->radius()) * (1 + kSlack);
  const double most = std::min(reach * reach, kLargestSquare);
  for (const auto [a, b, coefficient] : sum) {
    pool_.checkpoint();
    if (!may_touch(a, b, cells.square(a, b))) continue;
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
  return least = std::max(0.0, trim(one, other, kLargestSquare));
}

// Projects two sets on the line through their middles, which shortens no edge by much. Returns a
// bound below every edge between them, and cuts off the points with no edge within `length`.
double SeedCofacets::trim(Corner& first, Corner& second, double length) {
  const PointTree& cloud = subsample_->cloud();
  const std::size_t axes = cloud.axes();
  pool_.charge((first.size() + second.size() + 24) * axes);
  origin_.resize(axes);
  direction_.resize(axes);
  find_middle(cloud, first, origin_.data());
  find_middle(cloud, second, direction_.data());
  const double apart = std::sqrt(square_between(origin_.data(), direction_.data(), axes));
  if (apart < 0x1p-400) return 0;
  for (std::size_t axis = 0; axis < axes; ++axis) {
    direction_[axis] = (direction_[axis] - origin_[axis]) / apart;
  }
  along_.clear();
  for (const Corner corner : {first, second}) {
    for (const Vertex vertex : corner) {
      const double* point = cloud.point(vertex);
      along_.push_back(sum_over(axes, [&](std::size_t axis) {
        return (point[axis] - origin_[axis]) * direction_[axis];
      }));
    }
  }
  const auto of_first = std::span(along_).first(first.size());
  const auto of_second = std::span(along_).last(second.size());
  const double front = std::ranges::max(of_first), back = std::ranges::min(of_second);
  const double slack = kSlack * (apart + 4 * subsample_->radius());
  const auto keep = [](Corner& corner, std::span<const double> places, const auto& is_near) {
    std::size_t kept = 0;
    for (std::size_t index = 0; index < corner.size(); ++index) {
      if (is_near(places[index])) std::swap(corner[kept++], corner[index]);
    }
    corner = corner.first(kept);
  };
  keep(first, of_first, [&](double place) { return back - place - slack <= length; });
  keep(second, of_second, [&](double place) { return place - front - slack <= length; });
  return back - front - slack;
}

// It reorders the corners' vertices, but leaves each corner the same set.
void SeedCofacets::search(Corners corners, std::uint32_t round) {
  pool_.checkpoint();
  const PointTree& cloud = subsample_->cloud();
  const auto is_small = [&] {
    return corners[0].size() * corners[1].size() <= 1024 / corners[2].size();
  };
  double least[3];
  for (int side = 0; side < 3; ++side) {
    if (is_small()) return try_all(corners, round);
    least[side] = trim(corners[side], corners[(side + 1) % 3], std::sqrt(bound_));
    if (corners[side].empty() || corners[(side + 1) % 3].empty()) return;
  }
  if (is_small()) return try_all(corners, round);

  // Split the widest corner that is on a side which may be the longest.
  double widths[3] = {};
  std::size_t axes[3] = {};
  for (int corner = 0; corner < 3; ++corner) {
    std::tie(widths[corner], axes[corner]) =
        widest_axis(cloud, corners[corner], origin_.data(), direction_.data());
  }
  const auto longest = static_cast<int>(std::max_element(least, least + 3) - least);
  const int next = (longest + 1) % 3, opposite = (longest + 2) % 3;
  int chosen = widths[longest] >= widths[next] ? longest : next;
  const double others = std::max(least[next], least[opposite]);
  if (widths[opposite] > widths[chosen] &&
      (widths[chosen] == 0 || others + 2 * widths[opposite] > least[longest])) {
    chosen = opposite;
  }
  const Corner whole = corners[chosen];
  const std::size_t half = whole.size() / 2;
  std::ranges::nth_element(whole, whole.begin() + static_cast<std::ptrdiff_t>(half), {},
                           [&](Vertex vertex) { return cloud.point(vertex)[axes[chosen]]; });
  // The half that looks nearer goes first, to tighten the bound for the other.
  Corner halves[2] = {whole.first(half), whole.subspan(half)};
  const auto reach = [&](Corner part) {
    find_middle(cloud, part, origin_.data());
    const auto to = [&](int corner) {
      return square_between(origin_.data(), cloud.point(corners[corner % 3][0]), cloud.axes());
    };
    return std::max(to(chosen + 1), to(chosen + 2));
  };
  if (reach(halves[1]) < reach(halves[0])) std::swap(halves[0], halves[1]);
  for (const Corner part : halves) {
    corners[chosen] = part;
    search(corners, round);
  }
}

void SeedCofacets::try_all(const Corners& corners, std::uint32_t round) {
  const PointTree& cloud = subsample_->cloud();
  for (const Vertex a : corners[0]) {
    pool_.charge(corners[1].size() * cloud.axes() / 2);
    bool is_listed = false;
    for (const Vertex b : corners[1]) {
      const Link edge = cloud.link(a, b);
      if (edge.square > bound_) continue;
      if (!std::exchange(is_listed, true)) {
        near_.clear();
        for (const Vertex c : corners[2]) {
          if (const double square = cloud.square(a, c); square <= bound_)
            near_.push_back({square, c});
        }
        if (near_.empty()) break;
      }
      pool_.charge(near_.size() * (10 + cloud.axes() / 2));
      for (const auto& [from_a, c] : near_) {
        const double from_b = cloud.square(b, c);
        const Third third = a < b ? Third{from_a, from_b, c} : Third{from_b, from_a, c};
        const double square = std::max(edge.square, third.reach());
        if (square < from_ || square > bound_) continue;
        found_->push_back(cofacet_of(edge, third, a < b ? round : field_.negate(round), field_));
        if (found_->size() >= 2 * std::max(wanted_, after_last_cut_)) keep_least();
      }
    }
  }
}

void SeedCofacets::keep_least() {
  const auto square = [](const Cofacet& cofacet) { return cofacet.link.square; };
  const auto last = found_->begin() + static_cast<std::ptrdiff_t>(wanted_ - 1);
  std::ranges::nth_element(*found_, last, {}, square);
  bound_ = square(*last);
  std::erase_if(*found_, [&](const Cofacet& cofacet) { return square(cofacet) > bound_; });
  after_last_cut_ = found_->size();
}

}  // namespace dory::clouds
