// Where lengths come from: points under a metric, perhaps in a box and with births, or a matrix.
#pragma once

#include <cmath>
#include <limits>
#include <span>

#include "dory/dory.hpp"
#include "kernels/kernels.hpp"
#include "support/memory.hpp"

namespace dory {

// A key is a number that grows with an edge's length. Between Euclidean points with no births it
// is the square, which spares a root. Infinity is no edge.
inline constexpr double kLargestKey = std::numeric_limits<double>::max();

// An edge with its key. That orders edges, so they need no ranks and no list.
struct Link {
  double key;
  Vertex high, low;

  Vertex other_end(Vertex end) const { return high ^ low ^ end; }

  // The order of edges where there are no births. `Space::precedes` holds everywhere.
  auto operator<=>(const Link&) const = default;
};

inline constexpr Link kNever{std::numeric_limits<double>::infinity(), kNone, kNone};

inline Link link_between(Vertex a, Vertex b, double key) {
  return {key, std::max(a, b), std::min(a, b)};
}

// Sums term(axis) in the order of the kernels, so that a key has the same bits everywhere.
template <class Term>
[[gnu::always_inline]] inline double sum_over(std::size_t axes, const Term& term) {
  if (axes == 2) return term(0) + term(1);
  if (axes == 3) return term(0) + term(1) + term(2);
  double sum = 0;
  for (std::size_t axis = 0; axis < axes; ++axis) sum += term(axis);
  return sum;
}

[[gnu::always_inline]] inline double square_between(const double* a, const double* b,
                                                    std::size_t axes) {
  return sum_over(axes,
                  [=](std::size_t axis) { return (a[axis] - b[axis]) * (a[axis] - b[axis]); });
}

// Multiplies by a power of two, with the result of std::ldexp but mostly without its call.
class PowerOfTwo {
 public:
  explicit PowerOfTwo(int exponent = 0)
      : exponent_(exponent), factor_(std::abs(exponent) < 1023 ? std::ldexp(1.0, exponent) : 0) {}

  double times(double value) const {
    return factor_ != 0 ? value * factor_ : std::ldexp(value, exponent_);
  }

 private:
  int exponent_;
  double factor_;  // 0 where the power is past a double's range.
};

// An upright box, or a single place if its two corners are the same.
struct Region {
  const double *low, *high;
};

// Points are held times a power of two, which is exact and keeps their squares in a double's range.
// All lengths here are in that unit, but for those of `length_of` and `key_within`.
//
// An edge's *bare* key has the weights of its ends, but is not yet raised to their births.
class Space {
 public:
  Space(const Points& points, const Options& options);
  explicit Space(const Matrix& matrix, const Options& options = {});  // With no negative entry.
  Space(const Space& whole, std::span<const Vertex> chosen);
  Space(const Space& like, Array<double> coordinates, Array<double> births);

  std::size_t count() const { return count_; }
  std::size_t axes() const { return rule_.axes; }  // A matrix has none.
  Metric metric() const { return rule_.metric; }
  bool is_matrix() const { return rule_.matrix.lengths != nullptr; }
  bool is_periodic() const { return !rule_.shifts.empty(); }
  bool has_births() const { return !births_.empty(); }
  bool is_plain() const { return rule_.is_plain; }  // Euclidean, with no box and no births.

  const double* point(Vertex vertex) const { return points_.data() + vertex * axes(); }
  Region region_of(Vertex vertex) const { return {point(vertex), point(vertex)}; }

  // No edge is shorter than 0, so an earlier birth counts as 0 here.
  double birth(Vertex vertex) const { return has_births() ? births_[vertex] : 0; }
  double weight(Vertex vertex) const { return rule_.share * birth(vertex); }

  [[gnu::always_inline]] double key(Vertex a, Vertex b) const {
    if (is_plain()) return square_between(point(a), point(b), axes());
    if (!has_births() && !is_periodic()) {
      if (is_matrix()) return entry(a, b);
      return norm([&](std::size_t axis) { return point(b)[axis] - point(a)[axis]; });
    }
    if (rule_.unshifted > 0) {
      const double square = square_between(point(a), point(b), axes());
      if (square < rule_.unshifted) return raised(a, b, with_weights(square, birth(a) + birth(b)));
    }
    return raised(a, b, bare_key(a, b));
  }
  double bare_key(Vertex a, Vertex b) const;
  double raised(Vertex a, Vertex b, double bare) const {
    return has_births() ? std::max({bare, births_[a], births_[b]}) : bare;
  }
  // In about nanoseconds. A matrix's entry is seldom in the cache.
  std::size_t key_work() const { return is_matrix() ? 40 : (is_plain() ? 4 : 10) + axes() / 2; }
  Link link(Vertex a, Vertex b) const { return link_between(a, b, key(a, b)); }
  // Gives each link its key. Among many axes, a few at once take little longer than one.
  void fill_keys(std::span<Link> links) const;

  // All the short edges of a late vertex tie. Their bare keys order them next, so that they witness
  // each other as they would with no births, and few have an empty lune.
  [[gnu::always_inline]] bool precedes(Link a, Link b) const {
    if (a.key != b.key) return a.key < b.key;
    return has_births() ? precedes_among_ties(a, b) : paired(a.high, a.low) < paired(b.high, b.low);
  }
  bool is_in_lune(Vertex vertex, Link edge) const {
    return precedes(link(edge.low, vertex), edge) && precedes(link(edge.high, vertex), edge);
  }
  auto order() const {
    return [this](Link a, Link b) { return precedes(a, b); };
  }

  double length(double key) const { return rule_.is_squared ? std::sqrt(key) : key; }
  double key_at(double length) const {
    return std::min(rule_.is_squared ? length * length : length, kLargestKey);
  }

  double length_of(double key) const { return rule_.unit.times(length(key)); }
  double key_within(double threshold) const;  // The largest finite one, or -1 if there is none.

  // Starts loading one of so many parts of a matrix's row, in the order in which it is stored.
  void prefetch_row(Vertex vertex, std::size_t part, std::size_t parts) const {
    const std::size_t size = rule_.matrix.count, step = size / parts + 1;
    for (std::size_t at = part * step; at < std::min(size, (part + 1) * step); at += 8)
      memory::prefetch(matrix_row(vertex) + at);
  }

  // About the mean of a matrix's row, with each entry past `limit` as the largest within it.
  double mean_entry(Vertex vertex, double limit) const;

  // With no regard to a box. Offsets are added up, so far points lose no precision.
  std::vector<double> centroid(std::span<const Vertex> some) const;

  // The length between two places with no regard to a box.
  double open_length(const double* a, const double* b) const;

  // No edge between the two regions has a lower bare key, if its ends' births add up to `births`.
  // Rounding is monotone, so that holds to the last bit.
  double bare_gap(Region from, Region to, double births) const;

  // Calls visit(shift) for each shift of a box that may bring `from` nearer to a place of `to`.
  template <class Visit>
  void for_each_shift(Region from, Region to, const Visit& visit) const {
    if (!is_periodic()) return;
    const auto least = [&](std::size_t axis) { return to.low[axis] - from.high[axis]; };
    const auto most = [&](std::size_t axis) { return to.high[axis] - from.low[axis]; };
    const std::size_t size = axes();
    const double margin = tolerance();
    double farthest = 0;
    for (std::size_t k = 0; k < size; ++k)
      farthest += std::max(least(k) * least(k), most(k) * most(k));
    for (std::size_t start = 0; start < rule_.shifts.size(); start += size + 1) {
      const double square = rule_.shifts[start], *shift = &rule_.shifts[start + 1];
      const double needed = square - margin * (square + farthest);
      if (4 * farthest < needed) return;
      double along = 0;
      for (std::size_t k = 0; k < size; ++k)
        along += std::max(least(k) * shift[k], most(k) * shift[k]);
      if (2 * along >= needed) visit(shift);
    }
  }

  double shortest_shift() const { return is_periodic() ? std::sqrt(rule_.shifts[0]) : kNever.key; }

  double longest_shift() const { return std::sqrt(rule_.shifts[rule_.shifts.size() - axes() - 1]); }

  // How often the shortest way from a to b passes the box along each of its vectors, if at all.
  std::span<const std::int32_t> turns(Vertex a, Vertex b) const;
  std::size_t wrapped_vectors() const {
    return rule_.turns.size() * (axes() + 1) / rule_.shifts.size();
  }

  // Each step of a sum over the axes rounds by 2^-53 of the largest term. This is 16 times them
  // all.
  double tolerance() const { return static_cast<double>(axes() + 4) * 0x1p-49; }

 protected:
  struct Rule {
    Metric metric = Metric::euclidean;
    std::size_t axes = 0;
    std::vector<double> shifts{};  // Each after its square, the shortest first.
    std::vector<std::int32_t> turns{};
    double unshifted = 0;  // No shift shortens a Euclidean edge with a lower square.
    double share = 0;      // Of a birth, which is added to each of the vertex's edges.
    bool is_plain = false, is_squared = false;
    PowerOfTwo unit{};
    Matrix matrix{};
  };

  // Of the vector that has offset(axis) along each axis. It is the square of a Euclidean one.
  template <class Offset>
  [[gnu::always_inline]] double norm(const Offset& offset) const {
    double sum = 0;
    const Metric kind = metric();
    for (std::size_t axis = 0; axis < axes(); ++axis) {
      const double part = std::abs(offset(axis));
      sum = kind == Metric::euclidean   ? sum + part * part
            : kind == Metric::cityblock ? sum + part
                                        : std::max(sum, part);
    }
    return sum;
  }

  const double* matrix_row(Vertex vertex) const {
    return rule_.matrix.lengths + matrix_rows_[vertex] * rule_.matrix.count;
  }
  // The sum turns -0 into 0.
  double entry(Vertex a, Vertex b) const { return matrix_row(a)[matrix_rows_[b]] + 0.0; }

  double with_weights(double norm, double births) const {
    if (!has_births()) return norm;
    return (metric() == Metric::euclidean ? std::sqrt(norm) : norm) + rule_.share * births;
  }

  Rule rule_;
  std::size_t count_;
  Array<double> points_;  // Row by row.
  Array<double> births_;  // Padded to whole blocks.
  Array<Vertex> matrix_rows_;

 private:
  bool precedes_among_ties(Link a, Link b) const;
};

}  // namespace dory
