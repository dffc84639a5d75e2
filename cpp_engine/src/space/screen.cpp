#include "space/screen.hpp"

#include <cstring>

namespace dory {
namespace {

constexpr std::size_t kSide = kPointsPerBlock;

// The points in single precision, less a middle one, and scaled so that a typical square is
// about 1. Rounding moves a point by at most 2^-24 of its distance from the middle. That changes a
// square by at most 2^-13 of itself, if it is above the floor of one of its points. The sum over
// the axes adds no more than that again.
struct RoughPoints {
  RoughPoints(const PointTree& tree, Vertex middle, double scale, Pool& pool)
      : blocks(padded_row(tree.count()) * (tree.axes() + 1)), floors(padded_row(tree.count())) {
    constexpr double kFarthest = 0x1p50;  // Past the highest level, but its square is finite.
    const std::size_t axes = tree.axes();
    const double* origin = tree.point(middle);
    pool.for_ranges(floors.size(), kSide, [&](Range range, std::size_t) {
      float* block = &blocks[range.begin * (axes + 1)];
      const double* exact = tree.block(static_cast<Vertex>(range.begin));
      const std::size_t size = std::min(kSide, tree.count() - range.begin);
      double norms[kSide] = {};
      for (std::size_t axis = 0; axis < axes; ++axis) {
        for (std::size_t at = 0; at < kSide; ++at) {
          const double offset =
              (exact[axis * kSide + std::min(at, size - 1)] - origin[axis]) * scale;
          const double rounded = block[axis * kSide + at] =
              static_cast<float>(std::clamp(offset, -kFarthest, kFarthest));
          norms[at] += rounded * rounded;
        }
      }
      std::copy_n(norms, kSide, block + axes * kSide);
      tree.measure(origin, static_cast<Vertex>(range.begin), 0, &floors[range.begin]);
      for (double& floor : std::span(floors).subspan(range.begin, kSide)) floor *= 0x1p-17;
    });
  }

  Array<float> blocks;  // Block by block, as `rough_levels` takes them.
  Array<double> floors;
};

}  // namespace

std::size_t Screen::room_for(std::size_t count, std::size_t axes) {
  const std::size_t side = padded_row(count);
  return 2 * side * (side * sizeof(Level) + axes * sizeof(float));
}

// Of a few points, the one whose key to all but two of the others is least. Neither a few
// outliers nor one tight cluster sways that.
Screen::Middle Screen::middle_of(const PointTree& tree) {
  constexpr std::size_t kFew = 11;
  const auto drawn = [&](std::size_t index) {
    return static_cast<Vertex>((2 * index + 1) * tree.count() / (2 * kFew));
  };
  Middle best{0, kLargestKey};
  for (std::size_t index = 0; index < kFew; ++index) {
    std::array<double, kFew> keys;
    for (std::size_t other = 0; other < kFew; ++other) {
      keys[other] = other == index ? 0 : tree.key(drawn(index), drawn(other));
    }
    std::ranges::sort(keys);
    const std::size_t edges = std::ranges::upper_bound(keys, kLargestKey) - keys.begin();
    const double typical = keys[std::min(kFew - 3, edges - 1)];
    if (typical < best.key && (typical > 0 || edges == kFew)) best = {drawn(index), typical};
  }
  // Squares that lose bits to underflow must all be on the lowest level.
  return {best.vertex, std::clamp(best.key, 0x1p-860, 0x1p990)};
}

Screen::Screen(const PointTree& tree, Pool& pool, const StoredKeys* stored)
    : Screen(tree, middle_of(tree), pool, stored) {}

Screen::Screen(const PointTree& tree, Middle middle, Pool& pool, const StoredKeys* stored)
    : tree_(tree),
      pool_(pool),
      stride_(padded_row(tree.count())),
      lowest_(std::max(0, leading_bits(middle.key) - 40 * 512)),
      table_(stride_ * stride_) {
  const std::size_t axes = tree.axes(), blocks = stride_ / kSide;
  const double scale = std::ldexp(1.0, -std::ilogb(middle.key) / 2);
  std::optional<RoughPoints> rough;
  if (tree.is_plain() && !stored && axes <= kMostAxes)
    rough.emplace(tree, middle.vertex, scale, pool);
  // What to take from the leading bits of a float, to get the level of the key it stands for.
  const std::int32_t lowest = (std::bit_cast<std::int32_t>(1.0f) >> kFloatLevelShift) -
                              level_of(1 / scale / scale, lowest_);
  // The longest rows go first, so that the threads end together.
  pool.run(blocks, [&](std::size_t task, std::size_t) {
    const auto top = static_cast<Vertex>((blocks - 1 - task) * kSide);
    pool.charge(kSide * top * (axes / (rough ? 32 : 8) + 1));
    alignas(64) Level tile[kSide][kSide] = {};
    for (Vertex left = 0; left <= top; left += kSide) {
      pool.checkpoint();
      if (rough) {
        kernels_.rough_levels(rough->blocks.data() + top * (axes + 1),
                              rough->blocks.data() + left * (axes + 1), axes, lowest, tile[0]);
      }
      for (Vertex at = 0; at < kSide; ++at) {
        const std::size_t size = top + at >= tree.count() ? 0 : left == top ? at : kSide;
        // A tile reads more rows at once than the processor follows by itself.
        if (size > 0 && tree.is_matrix()) tree.prefetch_row(top + at, left / kSide + 1, blocks);
        settle(tile[at], size, top + at, left, rough ? level(rough->floors[top + at]) : kHighest,
               stored);
        for (std::size_t column = 0; left == top && column < at; ++column)
          tile[column][at] = tile[at][column];
      }
      for (Vertex at = 0; at < kSide; ++at)
        std::memcpy(&table_[(top + at) * stride_ + left], tile[at], sizeof *tile);
      kernels_.transpose(tile[0]);
      for (Vertex at = 0; at < kSide; ++at)
        std::memcpy(&table_[(left + at) * stride_ + top], tile[at], sizeof *tile);
    }
    pool.report(task * (2 * blocks - task), blocks * blocks);
  });
}

// Keeps `size` levels of a block, from `vertex` to those from `first`, and pads the rest. They are
// measured again in doubles if one is too low to be trusted.
void Screen::settle(Level* levels, std::size_t size, Vertex vertex, Vertex first, Level floor,
                    const StoredKeys* stored) const {
  std::fill(levels + size, levels + kSide, kTopLevel);
  Level least = kHighest;  // So a point whose floor is beyond the levels is never trusted.
  for (std::size_t at = 0; at < kSide; ++at) least = std::min(least, levels[at]);
  if (least <= floor && size > 0) {
    PointTree::Keys keys;
    stored ? stored->measure(vertex, first, 0, keys) : tree_.measure(vertex, first, 0, keys);
    kernels_.levels_of_block(keys, lowest_, levels);
    std::fill(levels + size, levels + kSide, kTopLevel);
  }
  for (std::size_t at = 0; at < size; ++at) levels[at] = std::min(levels[at], kHighest);
}

// Windows part the vertices by level, so that none near a window's end needs measuring.
void Screen::find_thirds(Edge edge, Window window, Thirds& thirds) const {
  // About how many vertices past `sure` to give. Most columns end before they need a second search.
  constexpr std::size_t kFirstAhead = 2, kLaterAhead = 8;
  const Level *low = row(edge.low), *high = row(edge.high);
  const Level first_doubtful = least_level(window.sure), last_doubtful = most_level(window.sure);
  thirds.covered = window.most;
  if (window.sure < window.most) {
    const Level last = kernels_.a_few_above(low, high, stride_, last_doubtful,
                                            window.follows ? kLaterAhead : kFirstAhead);
    if (last < kHighest) thirds.covered = std::min(window.most, least_key(last + 1));
  }
  thirds.spare.resize(stride_);
  const std::size_t count =
      kernels_.within_both(low, high, stride_, most_level(thirds.covered), thirds.spare.data());
  const int first =
      window.follows ? most_level(std::nextafter(window.from, -1.0)) + 1 : least_level(window.from);
  const double past_sure = std::nextafter(window.sure, kLargestKey);
  thirds.found.clear();
  thirds.doubtful.clear();
  thirds.behind = 0;
  for (const Vertex vertex : std::span(thirds.spare).first(count)) {
    const Level reach = std::max(low[vertex], high[vertex]);
    thirds.behind += reach <= last_doubtful;
    if (reach < first) continue;
    const auto key_from = [&](Vertex end, Level own, Level other) {
      if (own < other - kDoubt) return 0.0;
      if (reach < first_doubtful) return least_key(own);
      if (own > last_doubtful && own > other + kDoubt) return std::max(past_sure, least_key(own));
      thirds.doubtful.push_back({0, end, vertex});
      return -1.0;
    };
    thirds.found.push_back({key_from(edge.low, low[vertex], high[vertex]),
                            key_from(edge.high, high[vertex], low[vertex]), vertex});
  }
  tree_.fill_keys(thirds.doubtful);
  const Link* measured = thirds.doubtful.data();
  for (Third& third : thirds.found) {
    if (third.from_low < 0) third.from_low = measured++->key;
    if (third.from_high < 0) third.from_high = measured++->key;
  }
  pool_.charge(300 + stride_ / 4 + 4 * count + 50 * thirds.found.size() +
               thirds.doubtful.size() * tree_.key_work());
}

Vertex Screen::sure_lune_vertex(Edge edge) const {
  const Level *low = row(edge.low), *high = row(edge.high);
  const auto best = static_cast<Vertex>(kernels_.least_of_larger(low, high, stride_));
  return std::max(low[best], high[best]) < low[edge.high] - kDoubt ? best : kNone;
}

Vertex Screen::measured_lune_vertex(Link link) const {
  Array<Vertex> doubtful(stride_);
  doubtful.resize(kernels_.within_both(row(link.low), row(link.high), stride_, most_level(link.key),
                                       doubtful.data()));
  for (const Vertex vertex : doubtful) {
    pool_.charge(2 * tree_.key_work());
    if (tree_.is_in_lune(vertex, link)) return vertex;
  }
  return kNone;
}

}  // namespace dory
