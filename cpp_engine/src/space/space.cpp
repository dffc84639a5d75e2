#include "space/space.hpp"

#include "edges/numbering.hpp"

namespace dory {
namespace {

using Two = double __attribute__((vector_size(16), aligned(8), may_alias));

// The exponent that takes the largest of the values to just below 2^top.
int exponent_for(std::span<const double> values, int top) {
  double largest = std::numeric_limits<double>::denorm_min();
  for (const double value : values) largest = std::max(largest, std::abs(value));
  return std::ilogb(largest) - top;
}

}  // namespace

Space::Space(const Points& points, const Options& options)
    : rule_{.metric = points.metric, .axes = points.dimension, .share = options.weighted ? 0.5 : 0},
      count_(points.count),
      points_(points.coordinates, points.coordinates + count_ * axes()) {
  // Near the top of the range, so that gaps far below the largest coordinate survive too.
  const int exponent = std::max({exponent_for(points_, 480), exponent_for(points.shifts, 480),
                                 exponent_for(options.births, 1000)});
  const PowerOfTwo scale(-exponent);
  rule_.unit = PowerOfTwo(exponent);
  for (double& value : points_) value = scale.times(value);
  for (const double birth : options.births) births_.push_back(birth > 0 ? scale.times(birth) : 0);

  std::vector<std::vector<double>> shifts;
  for (std::size_t index = 0; index < points.shifts.size(); ++index) {
    if (index % axes() == 0) shifts.push_back({0});
    const double value = shifts.back().emplace_back(scale.times(points.shifts[index]));
    shifts.back()[0] += value * value;
  }
  Array<Vertex> order = natural_order(shifts.size());
  std::ranges::sort(order, {}, [&](Vertex index) { return shifts[index]; });
  for (const Vertex index : order) {
    const std::size_t vectors = points.turns.size() / shifts.size();
    std::ranges::copy(shifts[index], std::back_inserter(rule_.shifts));
    std::ranges::copy(points.turns.subspan(index * vectors, vectors),
                      std::back_inserter(rule_.turns));
  }
  rule_.is_squared = metric() == Metric::euclidean && !has_births();
  if (metric() == Metric::euclidean) rule_.unshifted = std::pow(0.499 * shortest_shift(), 2);
  rule_.is_plain = rule_.is_squared && !is_periodic();
}

// No entry is a square, which is all that the metric says of a matrix.
Space::Space(const Matrix& matrix, const Options& options)
    : rule_{.metric = Metric::cityblock, .share = options.weighted ? 0.5 : 0, .matrix = matrix},
      count_(matrix.count),
      matrix_rows_(natural_order(count_)) {
  for (const double birth : options.births) births_.push_back(birth > 0 ? birth : 0);
}

Space::Space(const Space& whole, std::span<const Vertex> chosen)
    : rule_(whole.rule_), count_(chosen.size()), points_(count_ * axes()) {
  if (whole.has_births()) births_.resize(padded_row(count_), 0);
  for (Vertex vertex = 0; vertex < count_; ++vertex) {
    std::copy_n(whole.point(chosen[vertex]), axes(), points_.data() + vertex * axes());
    if (has_births()) births_[vertex] = whole.births_[chosen[vertex]];
    if (is_matrix()) matrix_rows_.push_back(whole.matrix_rows_[chosen[vertex]]);
  }
}

Space::Space(const Space& like, Array<double> coordinates, Array<double> births)
    : rule_(like.rule_),
      count_(coordinates.size() / axes()),
      points_(std::move(coordinates)),
      births_(std::move(births)) {}

// A sum must wait for each of its terms, so four go side by side. Each keeps the order of its axes.
void Space::fill_keys(std::span<Link> links) const {
  for (; is_plain() && axes() >= 8 && links.size() > 1;
       links = links.subspan(std::min<std::size_t>(4, links.size()))) {
    const double *from[4], *to[4];
    for (std::size_t each = 0; each < 4; ++each) {
      const Link link = links[std::min(each, links.size() - 1)];
      from[each] = point(link.high), to[each] = point(link.low);
    }
    Two sums[2] = {};
    for (std::size_t axis = 0; axis + 1 < axes(); axis += 2) {
      const auto terms = [&](std::size_t each) {
        const Two gaps = *reinterpret_cast<const Two*>(from[each] + axis) -
                         *reinterpret_cast<const Two*>(to[each] + axis);
        return gaps * gaps;
      };
      for (const std::size_t half : {0, 1}) {
        const Two a = terms(2 * half), b = terms(2 * half + 1);
        sums[half] = sums[half] + Two{a[0], b[0]} + Two{a[1], b[1]};
      }
    }
    for (std::size_t each = 0; each < std::min<std::size_t>(4, links.size()); ++each) {
      const double odd = axes() % 2 ? from[each][axes() - 1] - to[each][axes() - 1] : 0;
      links[each].key = sums[each / 2][each % 2] + odd * odd;
    }
  }
  for (Link& link : links) link.key = key(link.high, link.low);
}

double Space::bare_key(Vertex a, Vertex b) const {
  if (is_matrix()) return with_weights(entry(a, b), birth(a) + birth(b));
  const double *from = point(a), *to = point(b);
  double least = norm([=](std::size_t axis) { return to[axis] - from[axis]; });
  for_each_shift({from, from}, {to, to}, [&](const double* shift) {
    const auto offset = [=](std::size_t axis) { return to[axis] - from[axis] - shift[axis]; };
    least = std::min(least, norm(offset));
  });
  return with_weights(least, birth(a) + birth(b));
}

std::span<const std::int32_t> Space::turns(Vertex a, Vertex b) const {
  const double *from = point(a), *to = point(b);
  double least = norm([=](std::size_t k) { return to[k] - from[k]; });
  std::span<const std::int32_t> best;
  for_each_shift({from, from}, {to, to}, [&](const double* shift) {
    const double own = norm([=](std::size_t k) { return to[k] - from[k] - shift[k]; });
    if (own >= least) return;
    const std::size_t index = static_cast<std::size_t>(shift - rule_.shifts.data()) / (axes() + 1);
    least = own,
    best = std::span(rule_.turns).subspan(index * wrapped_vectors(), wrapped_vectors());
  });
  return best;
}

double Space::bare_gap(Region from, Region to, double births) const {
  const auto offset = [&](std::size_t axis, double shift) {
    const double least = to.low[axis] - from.high[axis], most = to.high[axis] - from.low[axis];
    return std::min(std::max(shift, least), most) - shift;
  };
  double least = norm([&](std::size_t axis) { return offset(axis, 0); });
  for_each_shift(from, to, [&](const double* shift) {
    least = std::min(least, norm([&](std::size_t axis) { return offset(axis, shift[axis]); }));
  });
  return with_weights(least, births);
}

// The halves of a row take turns, so that neither sum waits for the other.
double Space::mean_entry(Vertex vertex, double limit) const {
  const double* row = matrix_row(vertex);
  const std::size_t half = rule_.matrix.count / 2;
  Two sum{}, most{}, missing{};
  for (std::size_t at = 0; at < half; ++at) {
    const Two entries{row[at], row[half + at]}, kept = entries <= limit ? entries : 0;
    sum += kept, missing += entries <= limit ? Two{} : 1, most = kept > most ? kept : most;
  }
  return (sum[0] + sum[1] + (missing[0] + missing[1]) * std::max(most[0], most[1])) /
         (2 * half + 1);
}

std::vector<double> Space::centroid(std::span<const Vertex> some) const {
  const double* origin = point(some[0]);
  std::vector<double> sums(axes(), 0.0);
  for (const Vertex vertex : some) {
    for (std::size_t axis = 0; axis < axes(); ++axis)
      sums[axis] += point(vertex)[axis] - origin[axis];
  }
  for (std::size_t axis = 0; axis < axes(); ++axis)
    sums[axis] = origin[axis] + sums[axis] / some.size();
  return sums;
}

double Space::open_length(const double* a, const double* b) const {
  const double key = norm([=](std::size_t axis) { return a[axis] - b[axis]; });
  return metric() == Metric::euclidean ? std::sqrt(key) : key;
}

bool Space::precedes_among_ties(Link a, Link b) const {
  if (a == b || a.high == kNone || b.high == kNone) return a < b;
  a.key = bare_key(a.low, a.high);
  b.key = bare_key(b.low, b.high);
  return a < b;
}

// By bisection on the key's bits.
double Space::key_within(double threshold) const {
  if (threshold < 0) return -1;
  std::uint64_t low = 0, high = std::bit_cast<std::uint64_t>(kLargestKey);
  while (low < high) {
    const std::uint64_t middle = high - (high - low) / 2;
    if (length_of(std::bit_cast<double>(middle)) <= std::min(threshold, kLargestKey)) {
      low = middle;
    } else {
      high = middle - 1;
    }
  }
  return std::bit_cast<double>(low);
}

}  // namespace dory
