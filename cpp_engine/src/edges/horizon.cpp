#include "edges/horizon.hpp"

#include <bit>
#include <random>

#include "edges/cloud.hpp"
#include "edges/levels.hpp"
#include "support/radix_sort.hpp"

namespace dory {
namespace {

// Lengths as keys that grow with them: for points their squares, for a matrix themselves.
class PointKeys {
 public:
  explicit PointKeys(const Points& points) : cloud_(points) {}

  double key(Vertex a, Vertex b) const { return cloud_.square(a, b); }
  double key_within(double length) const { return cloud_.square_within(length); }
  double length_of(double key) const { return cloud_.length_of(key); }

  void prepare_rows() { blocks_ = cloud_.blocks(); }

  // The keys from a vertex to its own block of vertices or an earlier one, in `spare` if need be.
  const double* block_keys(std::size_t vertex, std::size_t first, double* spare) const {
    distances_to_block_(cloud_.point(vertex), blocks_.data() + first * cloud_.axes, cloud_.axes, 0,
                        spare);
    return spare;
  }

 private:
  Cloud cloud_;
  Array<double> blocks_;
  decltype(Kernels::distances_to_block) distances_to_block_ = best_kernels().distances_to_block;
};

struct StoredKeys {
  const StoredSquares& stored;

  double key(Vertex a, Vertex b) const { return stored.square(a, b); }
  double key_within(double length) const { return stored.cloud().square_within(length); }
  double length_of(double key) const { return stored.cloud().length_of(key); }
  static void prepare_rows() {}
  const double* block_keys(std::size_t vertex, std::size_t first, double*) const {
    return stored.row(vertex) + first;
  }
};

struct MatrixKeys {
  const Matrix& matrix;

  double key(Vertex a, Vertex b) const { return matrix.lengths[a * matrix.count + b]; }
  static double key_within(double length) { return std::min(length, kLargestLength); }
  static double length_of(double key) { return key; }
  static void prepare_rows() {}
  const double* block_keys(std::size_t vertex, std::size_t first, double*) const {
    return matrix.lengths + vertex * matrix.count + first;
  }
};

template <class Keys>
Array<Level> level_matrix(const Keys& keys, std::size_t count, Levels levels, Pool& pool) {
  const std::size_t stride = padded_row(count);
  Array<Level> matrix(stride * stride);
  // A square tile at a time, which is written on both sides of the diagonal.
  pool.for_ranges(count, kPointsPerBlock, [&](Range rows, std::size_t) {
    double spare[kPointsPerBlock];
    Level tile[kPointsPerBlock][kPointsPerBlock];
    for (std::size_t first = 0; first < rows.end; first += kPointsPerBlock) {
      pool.checkpoint();
      const std::size_t columns = std::min(kPointsPerBlock, count - first);
      for (std::size_t row = 0; row < kPointsPerBlock; ++row) {
        std::ranges::fill(tile[row], kTopLevel);
        if (rows.begin + row >= count) continue;
        const double* block = keys.block_keys(rows.begin + row, first, spare);
        levels(block, columns, tile[row]);
      }
      best_kernels().store_tile(tile[0], &matrix[rows.begin * stride + first],
                                &matrix[first * stride + rows.begin], stride);
    }
  });
  return matrix;
}

// The highest level up to `ceiling` with an edge that no vertex is seen to be in the lune of.
// One witness, found for one edge of a vertex, tends to serve a good share of its other edges.
Level last_doubtful_level(const Array<Level>& matrix, std::size_t count, Level ceiling,
                          Pool& pool) {
  const std::size_t stride = padded_row(count);
  const Kernels& kernels = best_kernels();
  std::atomic<Level> doubtful{0};
  pool.for_ranges(count, 16, [&](Range rows, std::size_t) {
    Array<Level> open(stride);  // The levels of the edges still without a witness, or else 0.
    for (std::size_t a = rows.begin; a < rows.end; ++a) {
      const Level* from_a = &matrix[a * stride];
      const std::size_t size = padded_row(a);
      std::transform(from_a, from_a + a, open.begin(),
                     [&](Level level) { return level <= ceiling ? level : Level{0}; });
      std::fill(open.begin() + a, open.begin() + size, 0);
      std::size_t witness = a;  // Which is in no lune of its own edges.
      for (;;) {
        pool.checkpoint();
        const std::size_t b =
            kernels.strike_witnessed(open.data(), &matrix[witness * stride], from_a[witness], size);
        if (size == 0 || open[b] <= doubtful) break;
        witness = kernels.least_of_larger(from_a, &matrix[b * stride], stride);
        if (std::max(from_a[witness], matrix[b * stride + witness]) < open[b]) continue;
        for (Level seen = doubtful;
             seen < open[b] && !doubtful.compare_exchange_weak(seen, open[b]);) {
        }
        break;
      }
    }
  });
  return doubtful;
}

template <class Keys>
std::vector<double> horizons_of(Keys keys, std::size_t count, double threshold, Pool& pool) {
  if (count < 4 || count > kNone ||
      !memory::fits(padded_row(count) * padded_row(count) * sizeof(Level)))
    return {};
  // The sample only steers the choice of thresholds, never the diagrams.
  const std::size_t drawn =
      std::min<std::size_t>(count * std::clamp<std::size_t>(count / 32, 3, 8), 4096);
  const double limit = keys.key_within(threshold);
  std::minstd_rand random;
  std::vector<double> sample;
  for (std::size_t draw = 0; draw < drawn; ++draw) {
    const auto a = static_cast<Vertex>(random() % count), b = static_cast<Vertex>(random() % count);
    if (const double key = keys.key(a, b); a != b && key <= limit) sample.push_back(key);
  }
  if (sample.size() < drawn / 8) return {};
  std::vector<double> spare(sample.size());
  const auto bits = [](double key) { return std::bit_cast<std::uint64_t>(key + 0.0); };
  radix_sort(std::span(sample), spare.data(), bits, pool);

  const Levels levels(sample[sample.size() / 2]);
  keys.prepare_rows();
  const Level doubtful =
      last_doubtful_level(level_matrix(keys, count, levels, pool), count, levels(limit), pool);
  if (doubtful >= levels(limit)) return {};

  // Each try has four times the edges of the one before, so the failures cost little in all.
  const auto edges_to = [&](double key) -> std::size_t {
    return std::ranges::upper_bound(sample, key) - sample.begin();
  };
  const double needed = levels.largest_key(doubtful);
  std::vector<double> thresholds;
  std::size_t tried = 0;
  const std::size_t quarter = sample.size() / 4;
  for (std::size_t wanted = std::min(3 * edges_to(needed) / 2 + 4, sample.size() / 2);;
       wanted = std::min(4 * wanted, quarter)) {
    // Just short of a run of equal lengths, which may hold most of the edges.
    const double key = std::max(needed, std::nextafter(sample[wanted], 0.0));
    if (3 * edges_to(key) > 2 * sample.size()) break;
    if (thresholds.empty() || edges_to(key) > tried) {
      thresholds.push_back(std::min(threshold, keys.length_of(key)));
    }
    tried = edges_to(key);
    // Ties can leave a try far smaller than was wanted, and then a larger one is still cheap.
    if (4 * tried > quarter || wanted >= quarter) break;
  }
  return thresholds;
}

}  // namespace

std::vector<double> horizons(const StoredSquares& stored, double threshold, Pool& pool) {
  return horizons_of(StoredKeys{stored}, stored.order().size(), threshold, pool);
}

std::vector<double> horizons(const Input& input, double threshold, Pool& pool) {
  if (const auto* points = std::get_if<Points>(&input)) {
    return horizons_of(PointKeys(*points), points->count, threshold, pool);
  }
  if (const auto* matrix = std::get_if<Matrix>(&input)) {
    return horizons_of(MatrixKeys{*matrix}, matrix->count, threshold, pool);
  }
  return {};
}

}  // namespace dory
