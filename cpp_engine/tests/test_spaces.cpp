// Every kind of distance on every route, against the textbook reduction of a matrix made here.
#include <random>

#include "check.hpp"
#include "dory/dory.hpp"
#include "plan/constant.hpp"
#include "textbook.hpp"

namespace spaces_test {

using namespace dory;

// Points on a binary grid in a square of side 4, so that all their offsets are exact.
struct Sample {
  std::size_t count;
  Metric metric;
  std::vector<double> coordinates{}, births{}, shifts{}, lengths{};
  std::vector<std::int32_t> turns{};
  bool weighted = false;

  Points points() const { return {coordinates.data(), count, 2, metric, shifts, turns}; }

  double length(std::size_t a, std::size_t b) const {
    double least = INFINITY;
    for (std::size_t at = 0; at <= shifts.size(); at += 2) {
      const auto offset = [&](std::size_t axis) {
        const double shift = at < shifts.size() ? shifts[at + axis] : 0;
        return std::abs(coordinates[2 * a + axis] + shift - coordinates[2 * b + axis]);
      };
      const double x = offset(0), y = offset(1);
      least = std::min(least, metric == Metric::euclidean   ? std::sqrt(x * x + y * y)
                              : metric == Metric::cityblock ? x + y
                                                            : std::max(x, y));
    }
    return least;
  }
};

Sample draw(std::mt19937& random) {
  Sample sample{1 + random() % 36, static_cast<Metric>(random() % 3)};
  const double step = random() % 2 ? 0.5 : 1.0 / 1024;
  const auto on_grid = [&](double top) { return step * (random() % static_cast<int>(top / step)); };
  for (std::size_t at = 0; at < 2 * sample.count; ++at) sample.coordinates.push_back(on_grid(4));
  const int wrapped = random() % 3;
  const double skew = sample.metric == Metric::euclidean ? random() % 3 : 0;
  for (int along = -2; along <= 2 && wrapped > 0; ++along) {
    for (int across = 1 - wrapped; across < wrapped; ++across) {
      if (along == 0 && across == 0) continue;
      sample.shifts.insert(sample.shifts.end(), {4.0 * along + skew * across, 4.0 * across});
      sample.turns.insert(sample.turns.end(), {along, across});
    }
  }
  const int kind = random() % 3;
  sample.weighted = kind == 2;
  while (kind > 0 && sample.births.size() < sample.count) {
    sample.births.push_back(sample.weighted ? on_grid(1) : on_grid(2) - 0.5);
  }
  for (std::size_t a = 0; a < sample.count; ++a) {
    for (std::size_t b = 0; b < sample.count; ++b) {
      const double added = sample.weighted ? (sample.births[a] + sample.births[b]) / 2 : 0;
      sample.lengths.push_back(a == b && kind > 0 ? sample.births[a] : sample.length(a, b) + added);
    }
  }
  return sample;
}

void check_all_ways(const Input& input, Options options, const std::vector<Bars>& expected,
                    std::mt19937& random) {
  for (const Route route : {Route::edges, Route::tree, Route::screen}) {
    for (int turn = 0; turn < 3; ++turn) {
      const plan::ScopedConstants shrunk({{"forced_cells", turn == 1 ? 12 : 0},
                                          {"always_stored", turn == 1 ? 0 : 256},
                                          {"largest_wave", 1 + random() % 8},
                                          {"screened_cells", random() % 8},
                                          {"triangles_tried", 1},
                                          {"levelled_cell", 1},
                                          {"first_triangles", 1},
                                          {"solid_loops", turn == 2 ? 9 : 0},
                                          {"fewest_in_solid", 0},
                                          {"early_edges", 2 + random() % 8}});
      options.route = route;
      options.threads = 1 + turn;
      options.cycles = options.cocycles = random() % 4 == 0 ? SIZE_MAX : 0;
      Monitor monitor;
      std::vector<Bars> found;
      for (const Diagram& diagram : persistence(input, options, monitor).diagrams) {
        Bars& bars = found.emplace_back();
        for (const Bar bar : diagram.bars) bars.push_back({bar.birth, bar.death});
      }
      CHECK(found == expected);
    }
  }
}

TEST(every_distance_matches_the_textbook_on_every_route) {
  std::mt19937 random(11);
  for (int turn = 0; turn < 120; ++turn) {
    const Sample sample = draw(random);
    Options options{.threshold = random() % 2 ? 1.25 : INFINITY, .field = random() % 2 ? 2u : 5u};
    options.births = sample.births;
    options.weighted = sample.weighted;
    const auto expected =
        textbook(sample.lengths, sample.count, options.threshold, 1, options.field);
    check_all_ways(sample.points(), options, expected, random);
  }
}

TEST(a_matrix_with_births_or_weights_matches_the_textbook_on_every_route) {
  std::mt19937 random(13);
  for (int turn = 0; turn < 60; ++turn) {
    Sample sample = draw(random);
    const std::size_t count = sample.count;
    // Some are lowered below zero, which takes births.
    const double drop = !sample.births.empty() && turn % 4 == 0 ? 1 : 0;
    std::vector<double> matrix(count * count, 0);
    for (std::size_t at = 0; at < matrix.size(); ++at) {
      if (at / count == at % count) continue;
      matrix[at] = sample.length(at / count, at % count) - drop;
      sample.lengths[at] -= drop;
    }
    Options options{.threshold = random() % 2 ? 1.25 : INFINITY, .field = 3};
    options.births = sample.births;
    options.weighted = sample.weighted;
    check_all_ways(Matrix{matrix.data(), count}, options,
                   textbook(sample.lengths, count, options.threshold, 1, 3), random);
  }
}

TEST(a_matrix_that_breaks_the_triangle_inequality_matches_the_textbook) {
  std::mt19937 random(12);
  for (int turn = 0; turn < 40; ++turn) {
    Sample sample = draw(random);
    const std::size_t count = sample.count;
    for (std::size_t change = 0; change < count; ++change) {
      const std::size_t a = random() % count, b = random() % count;
      sample.lengths[a * count + b] = sample.lengths[b * count + a] =
          std::array<double, 3>{0.25, 9, INFINITY}[random() % 3];
    }
    for (std::size_t vertex = 0; vertex < count; ++vertex) sample.lengths[vertex * (count + 1)] = 0;
    const Options options{.field = 3};
    check_all_ways(Matrix{sample.lengths.data(), count}, options,
                   textbook(sample.lengths, count, INFINITY, 1, 3), random);
  }
}

}  // namespace spaces_test
