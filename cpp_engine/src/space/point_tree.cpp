#include "space/point_tree.hpp"

#include "edges/numbering.hpp"
#include "support/hash_map.hpp"

namespace dory {
namespace {

// Where a node is halved: between two whole leaves.
std::size_t middle_of(Range vertices) {
  const std::size_t leaves = padded_row(vertices.end - vertices.begin) / kPointsPerBlock;
  return vertices.begin + leaves / 2 * kPointsPerBlock;
}

struct KeyedRow {
  double key;
  Vertex row;
};

// Halves the points along their widest axis.
void halve(const Space& space, std::span<KeyedRow> some, std::vector<double>& box) {
  const std::size_t axes = space.axes();
  box.resize(2 * axes);
  double *low = box.data(), *high = low + axes;
  std::copy_n(space.point(some[0].row), axes, low);
  std::copy_n(space.point(some[0].row), axes, high);
  // Among many axes the choice matters little, and a few points are enough for it.
  for (std::size_t at = 0; at < some.size(); at += axes > 32 ? 1 + some.size() / 16 : 1) {
    const double* point = space.point(some[at].row);
    for (std::size_t axis = 0; axis < axes; ++axis) {
      low[axis] = std::min(low[axis], point[axis]);
      high[axis] = std::max(high[axis], point[axis]);
    }
  }
  std::size_t widest = 0;
  for (std::size_t axis = 1; axis < axes; ++axis) {
    if (high[axis] - low[axis] > high[widest] - low[widest]) widest = axis;
  }
  for (KeyedRow& each : some) each.key = space.point(each.row)[widest];
  const auto middle = static_cast<std::ptrdiff_t>(middle_of({0, some.size()}));
  std::ranges::nth_element(some, some.begin() + middle, {}, &KeyedRow::key);
}

std::span<const Vertex> arrange(const Space& space, Array<Vertex>& rows, Pool& pool) {
  if (space.axes() == 0) return rows;
  Array<KeyedRow> keyed(rows.size());
  for (std::size_t index = 0; index < rows.size(); ++index) keyed[index].row = rows[index];
  const auto split = [&](const auto& self, Range range, std::vector<double>& box, bool goes_on) {
    if (range.end - range.begin <= kPointsPerBlock) return;
    pool.checkpoint();
    halve(space, std::span(keyed).first(range.end).subspan(range.begin), box);
    if (!goes_on) return;
    self(self, {range.begin, middle_of(range)}, box, true);
    self(self, {middle_of(range), range.end}, box, true);
  };
  // One level at a time, until each thread has a node of its own or the nodes are too small to pay.
  const std::size_t least = kPointsPerBlock * std::max<std::size_t>(4, 192 / space.axes());
  std::vector<Range> level{{0, rows.size()}};
  for (bool is_last = false; !is_last;) {
    is_last = level.size() >= pool.threads() || rows.size() / level.size() < least;
    pool.run(level.size(), [&](std::size_t index, std::size_t) {
      std::vector<double> box;
      split(split, level[index], box, is_last);
    });
    for (const Range range : std::exchange(level, {})) {
      level.insert(level.end(), {{range.begin, middle_of(range)}, {middle_of(range), range.end}});
    }
  }
  std::ranges::transform(keyed, rows.begin(), &KeyedRow::row);
  return rows;
}

}  // namespace

Array<Vertex> distinct_points(const Space& space, const Options& options, const Pool& pool) {
  Array<Vertex> rows = natural_order(space.count());
  std::erase_if(rows, [&](Vertex row) {
    return space.has_births() && options.births[row] > options.threshold;
  });
  // A cocycle has values on the edges of repeats too, and a repeat born before 0 has a bar.
  if (space.is_matrix() || options.cocycles > 0) return rows;
  const auto has_own_bar = [&](Vertex row) {
    return space.has_births() && options.births[row] < 0;
  };
  HashMap<std::uint64_t> eldest_with(rows.size());
  const auto eldest_like = [&](Vertex row) -> Vertex& {
    pool.checkpoint(row);
    std::uint64_t hash = 0;
    for (const double value : std::span(space.point(row), space.axes())) {
      hash = std::rotl(hash_of(hash), 32) ^ std::bit_cast<std::uint64_t>(value + 0.0);  // Not -0.
    }
    return eldest_with.at(hash_of(hash) >> 1, row);
  };
  for (const Vertex row : std::span(rows).first(space.has_births() ? rows.size() : 0)) {
    if (has_own_bar(row)) continue;
    if (Vertex& eldest = eldest_like(row); options.births[row] < options.births[eldest])
      eldest = row;
  }
  std::erase_if(rows, [&](Vertex row) {
    const Vertex eldest = has_own_bar(row) ? row : eldest_like(row);
    // Two points that only share a hash are both kept.
    return eldest != row &&
           std::equal(space.point(row), space.point(row) + space.axes(), space.point(eldest));
  });
  return rows;
}

PointTree::PointTree(const Space& whole, Array<Vertex> chosen, Pool& pool, bool arranges)
    : Space(whole, arranges ? arrange(whole, chosen, pool) : chosen),
      rows_(std::move(chosen)),
      blocks_(padded_row(count()) * axes()),
      leaves_(padded_row(count()) / kPointsPerBlock) {
  ranges_.resize(2 * std::bit_ceil(leaves_.size()));
  boxes_.resize(nodes() * 2 * axes());
  least_births_.resize(has_births() ? nodes() : 0);
  ranges_[1] = {0, static_cast<Vertex>(count())};
  fill(1, pool);
  if (is_periodic()) find_walls();
}

[[gnu::always_inline]] inline double PointTree::open_gap(Region from, const double* shift,
                                                         Node node) const {
  const double *low = box(node), *high = low + axes();
  return norm([&](std::size_t axis) {
    const double moved = shift ? shift[axis] : 0;
    return std::min(std::max(moved, low[axis] - from.high[axis]), high[axis] - from.low[axis]) -
           moved;
  });
}

void PointTree::find_walls() {
  for (const Node leaf : leaves_) {
    const auto before = std::ssize(walls_);
    for (std::size_t start = 1; start < rule_.shifts.size(); start += axes() + 1) {
      walls_.push_back({open_gap(region(leaf), &rule_.shifts[start], 1), &rule_.shifts[start]});
    }
    std::ranges::sort(walls_.begin() + before, walls_.end(), {}, &Wall::gap);
  }
}

double PointTree::bare_gap_in_general(Vertex from, Node node) const {
  double least = open_gap(region_of(from), nullptr, node);
  for (const Wall wall : is_periodic() ? walls_of(from) : std::span<const Wall>()) {
    if (wall.gap >= least) break;
    least = std::min(least, open_gap(region_of(from), wall.shift, node));
  }
  return with_weights(least, birth(from) + least_birth(node));
}

// Gives the node its box, and each of its leaves a block.
void PointTree::fill(Node node, const Pool& pool) {
  const auto [begin, end] = ranges_[node];
  const std::size_t size = axes();
  double *low = boxes_.data() + node * 2 * size, *high = low + size, least = kNever.key;
  std::fill_n(low, size, kNever.key);
  std::fill_n(high, size, -kNever.key);
  const auto include = [&](Region part, double born) {
    for (std::size_t axis = 0; axis < size; ++axis) {
      low[axis] = std::min(low[axis], part.low[axis]);
      high[axis] = std::max(high[axis], part.high[axis]);
    }
    least = std::min(least, born);
  };
  if (is_leaf(node)) {
    pool.checkpoint();
    leaves_[begin / kPointsPerBlock] = node;
    double* block = blocks_.data() + begin * size;
    if (end - begin < kPointsPerBlock) std::fill_n(block, kPointsPerBlock * size, kNever.key);
    for (Vertex vertex = begin; vertex < end; ++vertex) {
      include(region_of(vertex), birth(vertex));
      for (std::size_t axis = 0; axis < size; ++axis) {
        block[axis * kPointsPerBlock + vertex - begin] = point(vertex)[axis];
      }
    }
  } else {
    const auto middle = static_cast<Vertex>(middle_of({begin, end}));
    ranges_[2 * node] = {begin, middle};
    ranges_[2 * node + 1] = {middle, end};
    for (const Node child : {2 * node, 2 * node + 1}) {
      fill(child, pool);
      include(region(child), least_birth(child));
    }
  }
  if (has_births()) least_births_[node] = least;
}

std::uint32_t PointTree::measure_in_general(Vertex from, Vertex first, double limit, Keys keys,
                                            bool is_bare) const {
  const std::uint32_t near =
      is_matrix() ? read_block(from, first, limit, keys) : measure_block(from, first, limit, keys);
  if (!has_births()) return near;
  return kernels_.raise_block(keys, &births_[first], birth(from),
                              {rule_.share, metric() == Metric::euclidean, !is_bare}, limit);
}

std::uint32_t PointTree::read_block(Vertex from, Vertex first, double limit, Keys keys) const {
  const double* row = matrix_row(from);
  const std::size_t size = std::min(kPointsPerBlock, count() - first);
  for (std::size_t at = 0; at < size; ++at) keys[at] = row[matrix_rows_[first + at]] + 0.0;
  std::fill(keys + size, keys + kPointsPerBlock, kNever.key);
  return kernels_.within(keys, limit);
}

inline std::uint32_t PointTree::measure_block(Vertex from, Vertex first, double limit,
                                              Keys keys) const {
  const auto to_block = kernels_.distances_to_block[static_cast<int>(metric())];
  std::uint32_t near = to_block(point(from), block(first), axes(), limit, keys);
  const Node leaf = leaf_of(first);
  const auto reach = [&](const double* shift) {
    return norm([&, far = region(leaf)](std::size_t axis) {
      const double moved = point(from)[axis] + (shift ? shift[axis] : 0);
      return std::max(moved - far.low[axis], far.high[axis] - moved);
    });
  };
  double farthest = is_periodic() ? reach(nullptr) : 0;
  if (limit > 0 && !has_births()) farthest = std::min(farthest, 2 * limit);
  for (const auto [least, shift] : is_periodic() ? walls_of(from) : std::span<const Wall>()) {
    if (least >= farthest) break;
    if (open_gap(region_of(from), shift, leaf) >= farthest) continue;
    farthest = std::min(farthest, reach(shift));
    thread_local std::vector<double> place;
    place.resize(axes());
    std::transform(shift, shift + axes(), point(from), place.begin(), std::plus());
    Keys others;
    near |= to_block(place.data(), block(first), axes(), limit, others);
    for (Vertex at = 0; at < kPointsPerBlock; ++at) keys[at] = std::min(keys[at], others[at]);
  }
  return near;
}

}  // namespace dory
