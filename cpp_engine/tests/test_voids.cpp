// The route for the voids of large clouds, forced on small ones.
#include <random>

#include "check.hpp"
#include "dory/dory.hpp"
#include "plan/constant.hpp"
#include "textbook.hpp"

namespace voids_test {

using namespace dory;

struct Sample {
  std::size_t count, axes;
  std::vector<double> coordinates{}, shifts{};
  double threshold = INFINITY;

  double length(std::size_t a, std::size_t b) const {
    const auto square = [&](const double* shift) {
      double sum = 0;
      for (std::size_t axis = 0; axis < axes; ++axis) {
        const double gap =
            coordinates[a * axes + axis] + (shift ? shift[axis] : 0) - coordinates[b * axes + axis];
        sum += gap * gap;
      }
      return sum;
    };
    double least = square(nullptr);
    for (std::size_t at = 0; at < shifts.size(); at += axes) {
      least = std::min(least, square(&shifts[at]));
    }
    return std::sqrt(least);
  }
};

double uniform(std::mt19937& random) { return std::uniform_real_distribution()(random); }

// Blocks, shells or clumps, often on a lattice, with repeats, near repeats and far outliers.
Sample draw(std::size_t count, std::mt19937& random) {
  Sample sample{count, std::array<std::size_t, 8>{1, 2, 3, 3, 3, 3, 3, 4}[random() % 8]};
  const std::size_t axes = sample.axes, shape = random() % 4;
  const double grid = std::array{0.0, 0.0, 0.1, 0.5}[random() % 4];
  const bool is_awkward = random() % 4 == 0;
  sample.coordinates.resize(count * axes);
  for (std::size_t index = 0; index < count; ++index) {
    const std::span point(&sample.coordinates[index * axes], axes);
    double square = 0;
    for (double& value : point) value = 2 * uniform(random) - 1, square += value * value;
    const std::size_t clump = index % (2 * axes);
    for (std::size_t axis = 0; axis < axes; ++axis) {
      double& value = point[axis];
      if (shape == 1) value /= std::sqrt(square);
      if (shape == 2) value *= 0.7 / std::sqrt(square) + 0.3;
      if (shape == 3)
        value = std::pow(0.3, clump + 1) * value + (clump == 2 * axis) - (clump == 2 * axis + 1);
      if (grid > 0) value = grid * std::round(value / grid);
    }
    if (!is_awkward || index == 0 || random() % 8 != 0) continue;
    const double factor = std::array{1.0, 1 + 2e-16, 1 + 1e-9, 40.0, 1e12}[random() % 5];
    for (std::size_t axis = 0; axis < axes; ++axis) {
      point[axis] = factor * sample.coordinates[(index - 1) * axes + axis];
    }
  }
  if (random() % 3 == 0) sample.threshold = 0.25 * static_cast<double>(random() % 8);
  return sample;
}

// A cell that is often skewed, and whose last axis is often open. Few points crowd round a corner.
Sample draw_box(std::size_t count, std::mt19937& random) {
  Sample sample{count, 3};
  const double skew = 0.25 * static_cast<double>(random() % 3), grid = random() % 2 ? 16 : 1 << 20;
  const int last = random() % 3 != 0;
  const auto add = [&](std::vector<double>& to, double x, double y, double z) {
    to.insert(to.end(), {x + skew * y, y, z});
  };
  const auto along = [&] {
    const double place = 1 + (uniform(random) - 0.5) * (count < 100 ? 0.4 : 1);
    return std::fmod(std::round(place * grid) / grid, 1);
  };
  for (std::size_t index = 0; index < count; ++index) {
    const double x = along(), y = along();
    add(sample.coordinates, x, y, last ? along() : std::fmod(along() + 0.5, 1));
  }
  for (int x = -2; x <= 2; ++x) {
    for (int y = -1; y <= 1; ++y) {
      for (int z = -last; z <= last; ++z) {
        if (x != 0 || y != 0 || z != 0) add(sample.shifts, x, y, z);
      }
    }
  }
  sample.threshold = random() % 2 ? 0.33 : 0.25;
  return sample;
}

// Also checks that each bar's edges are as long as the bar says.
std::vector<Bars> solve(const Sample& sample, Options options, Route route) {
  Monitor monitor;
  options.max_dim = 2;
  options.threshold = sample.threshold;
  options.simplices = true;
  options.route = route;
  const Points points{sample.coordinates.data(), sample.count, sample.axes, {}, sample.shifts};
  const Result result = persistence(points, options, monitor);
  CHECK((result.route == "voids") == (route == Route::voids));
  std::vector<Bars> diagrams;
  for (const Diagram& diagram : result.diagrams) {
    Bars& bars = diagrams.emplace_back();
    for (const Bar bar : diagram.bars) {
      const auto [first, second] = diagram.death_edges[bars.size()];
      CHECK(bar.death == (first < 0 ? INFINITY : sample.length(first, second)));
      const auto [one, other] = diagram.birth_edges[bars.size()];
      CHECK(bar.birth == (one < 0 ? 0 : sample.length(one, other)));
      bars.push_back({bar.birth, bar.death});
    }
  }
  return diagrams;
}

// With the usual constants, and with ones that send a small cloud down the paths of a large one.
template <class Truth>
void check_clouds(int rounds, std::size_t fewest, std::size_t most, const Truth& truth) {
  const char* times = std::getenv("DORY_TEST_ROUNDS");
  std::mt19937 random(1);
  std::size_t voids = 0;
  for (int turn = 0; turn < rounds * (times ? std::atoi(times) : 1); ++turn) {
    const std::size_t count = fewest + random() % (most - fewest);
    const Sample sample = turn % 4 == 0 ? draw_box(count, random) : draw(count, random);
    Options options;
    options.field = std::array{2u, 3u, 5u, 47u}[random() % 4];
    options.threads = 1 + static_cast<int>(random() % 3);
    const std::vector<Bars> expected = truth(sample, options);
    CHECK(solve(sample, options, Route::voids) == expected);
    const plan::ScopedConstants small({{"near_leaves", random() % 3},
                                       {"late_shadows", random() % 40},
                                       {"most_shadows", random() % 60},
                                       {"shared_leaves", random() % 4},
                                       {"small_zone", 0},
                                       {"widest_bundle", 1},
                                       {"loop_allowance", 0},
                                       {"hub_tries", 1 + random() % 4}});
    CHECK(solve(sample, options, Route::voids) == expected);
    voids += expected[2].size();
  }
  CHECK(voids > static_cast<std::size_t>(rounds) / 8);
}

TEST(voids_of_small_clouds_match_the_textbook) {
  check_clouds(120, 1, 26, [](const Sample& sample, const Options& options) {
    std::vector<double> lengths;
    for (std::size_t pair = 0; pair < sample.count * sample.count; ++pair) {
      lengths.push_back(sample.length(pair / sample.count, pair % sample.count));
    }
    return textbook(lengths, sample.count, sample.threshold, 2, options.field);
  });
}

TEST(voids_of_larger_clouds_match_the_list_of_edges) {
  check_clouds(24, 40, 400, [](const Sample& sample, const Options& options) {
    return solve(sample, options, Route::edges);
  });
}

}  // namespace voids_test
