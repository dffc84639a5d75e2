// The route for large clouds, forced on small ones.
#include <numbers>
#include <random>

#include "check.hpp"
#include "dory/dory.hpp"
#include "textbook.hpp"

namespace clouds_test {

using namespace dory;

struct Sample {
  std::vector<double> coordinates;
  std::size_t count, axes;

  Points points() const { return {coordinates.data(), count, axes}; }

  double length(std::size_t a, std::size_t b) const {
    double sum = 0;
    for (std::size_t axis = 0; axis < axes; ++axis) {
      const double gap = coordinates[a * axes + axis] - coordinates[b * axes + axis];
      sum += gap * gap;
    }
    return std::sqrt(sum);
  }
};

// Rings of several sizes or a block, often on a grid, with outliers and points that nearly repeat.
Sample draw(std::size_t count, std::mt19937& random) {
  const std::size_t axes = std::array<std::size_t, 7>{1, 2, 2, 3, 3, 4, 11}[random() % 7];
  Sample sample{std::vector<double>(count * axes), count, axes};
  const auto uniform = [&] { return std::uniform_real_distribution()(random); };
  const std::size_t rings = axes == 1 ? 0 : random() % 4;
  const double noise = rings == 0 ? 1 : std::array{0.0, 0.02, 0.3}[random() % 3];
  const double grid = std::array{0.0, 0.0, 0.05, 0.25}[random() % 4];
  const bool awkward = random() % 4 == 0;
  for (std::size_t index = 0; index < count; ++index) {
    double* point = &sample.coordinates[index * axes];
    for (std::size_t axis = 0; axis < axes; ++axis) point[axis] = noise * uniform();
    if (rings > 0) {
      const std::size_t ring = random() % rings;
      const double angle = 2 * std::numbers::pi * uniform(), radius = ring == 2 ? 0.4 : 1;
      point[0] += radius * std::cos(angle) + 1.7 * static_cast<double>(ring);
      point[1 + ring % (axes - 1)] += radius * std::sin(angle);
    }
    for (std::size_t axis = 0; axis < axes && grid > 0; ++axis) {
      point[axis] = grid * std::round(point[axis] / grid);
    }
    if (!awkward || index == 0 || random() % 8 != 0) continue;
    const double factor = random() % 2 ? 1 + 2e-16 : 40;
    for (std::size_t axis = 0; axis < axes; ++axis) point[axis] = factor * (point - axes)[axis];
  }
  return sample;
}

// Also checks that each bar's edges are as long as the bar says.
std::vector<Bars> solve(const Sample& sample, Options options, double* seeds = nullptr) {
  Monitor monitor;
  options.simplices = true;
  Result result = persistence(sample.points(), options, monitor);
  if (seeds != nullptr) *seeds += result.figures["h1_seeds"];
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

Options draw_options(std::mt19937& random) {
  Options options;
  options.threshold = random() % 3 ? INFINITY : 0.25 * static_cast<double>(random() % 8);
  options.field = std::array{2u, 2u, 3u, 47u}[random() % 4];
  options.threads = 1 + static_cast<int>(random() % 3);
  return options;
}

// Returns how many seeds it took.
double check_route(const Sample& sample, Options options, const std::vector<Bars>& expected) {
  double seeds = 0;
  options.route = Route::cloud;
  for (const std::size_t subsample : {0, 6, 40}) {
    options.subsample = subsample;
    CHECK(solve(sample, options, &seeds) == expected);
  }
  options.max_dim = 0;
  CHECK(solve(sample, options)[0] == expected[0]);
  return seeds;
}

int rounds(int usual) {
  const char* times = std::getenv("DORY_TEST_ROUNDS");
  return usual * (times == nullptr ? 1 : std::atoi(times));
}

TEST(small_clouds_on_the_cloud_route_match_the_textbook) {
  std::mt19937 random(1);
  double seeds = 0;
  for (int turn = 0; turn < rounds(100); ++turn) {
    const Sample sample = draw(1 + random() % 24, random);
    std::vector<double> lengths;
    for (std::size_t pair = 0; pair < sample.count * sample.count; ++pair) {
      lengths.push_back(sample.length(pair / sample.count, pair % sample.count));
    }
    const Options options = draw_options(random);
    seeds += check_route(sample, options,
                         textbook(lengths, sample.count, options.threshold, 1, options.field));
  }
  CHECK(seeds > 20);
}

TEST(larger_clouds_on_the_cloud_route_match_the_edge_route) {
  std::mt19937 random(2);
  double seeds = 0;
  for (int turn = 0; turn < rounds(24); ++turn) {
    const Sample sample = draw(30 + random() % 170, random);
    Options options = draw_options(random);
    options.route = Route::edges;
    seeds += check_route(sample, options, solve(sample, options));
  }
  CHECK(seeds > 20);
}

TEST(a_ring_in_space_is_seeded_unasked_and_dies_at_the_side_of_its_triangle) {
  constexpr std::size_t kCount = 3000;
  Sample ring{{}, kCount, 3};
  for (std::size_t index = 0; index < kCount; ++index) {
    const double angle = 2 * std::numbers::pi * static_cast<double>(index) / kCount;
    ring.coordinates.insert(ring.coordinates.end(),
                            {0.6 * std::cos(angle), std::sin(angle), 0.8 * std::cos(angle)});
  }
  Options options;
  options.route = Route::cloud;
  double seeds = 0;
  const Bars loops = solve(ring, options, &seeds)[1];
  CHECK(seeds == 1 && loops.size() == 1);
  CHECK(std::abs(loops[0].second - std::numbers::sqrt3) < 1e-12);
}

// Coarse seeds start short columns here, and a long column holds a younger one's pivot for a while.
TEST(both_loops_of_a_smooth_torus_are_seeded_and_die_at_the_sides_of_their_triangles) {
  for (unsigned seed = 0; seed < 2; ++seed) {
    std::mt19937 random(seed);
    std::uniform_real_distribution<double> angle(0, 2 * std::numbers::pi);
    Sample torus{{}, 4000, 3};
    for (std::size_t index = 0; index < torus.count; ++index) {
      const double round = angle(random), across = angle(random), radius = 2 + std::cos(across);
      torus.coordinates.insert(
          torus.coordinates.end(),
          {radius * std::cos(round), radius * std::sin(round), std::sin(across)});
    }
    double seeds = 0;
    const auto is_long = [](auto bar) { return std::abs(bar.second - std::numbers::sqrt3) < 0.05; };
    CHECK(std::ranges::count_if(solve(torus, {}, &seeds)[1], is_long) == 2 && seeds >= 2);
  }
}

}  // namespace clouds_test
