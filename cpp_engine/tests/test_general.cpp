// Any dimension, any prime and vertex births, against the textbook reduction and known spaces.
#include <future>
#include <random>
#include <set>

#include "check.hpp"
#include "dory/dory.hpp"
#include "plan/constant.hpp"
#include "textbook.hpp"

namespace general_tests {

using namespace dory;

constexpr std::uint32_t kPrimes[] = {2, 3, 5, 47, 65521};

std::vector<Diagram> solve(const Input& input, const Options& options) {
  Monitor monitor;
  return persistence(input, options, monitor).diagrams;
}

std::vector<Bars> bars_of(const Input& input, const Options& options) {
  std::vector<Bars> diagrams;
  for (const Diagram& diagram : solve(input, options)) {
    Bars& bars = diagrams.emplace_back();
    for (const Bar bar : diagram.bars) bars.push_back({bar.birth, bar.death});
  }
  return diagrams;
}

// One graph as a matrix and as a list.
struct Lengths {
  template <class Between>
  Lengths(std::size_t vertices, const Between& between) : count(vertices), cells(count * count) {
    for (std::size_t row = 0; row < count; ++row) {
      for (std::size_t column = 0; column < row; ++column) {
        const double length = between(row, column);
        cells[row * count + column] = cells[column * count + row] = length;
        if (std::isinf(length)) continue;
        rows.push_back(static_cast<std::int32_t>(row));
        columns.push_back(static_cast<std::int32_t>(column));
        listed.push_back(length);
      }
    }
  }

  Matrix matrix() const { return {cells.data(), count}; }
  EdgeList list() const { return {rows, columns, listed, count}; }

  std::vector<Bars> expected(const Options& options) const {
    std::vector<double> with_births = cells;
    for (std::size_t vertex = 0; vertex < options.births.size(); ++vertex) {
      with_births[vertex * count + vertex] = options.births[vertex];
    }
    return textbook(with_births, count, options.threshold, options.max_dim, options.field);
  }

  void check(Options options, const std::vector<Bars>& truth) const {
    for (const Build build : {Build::sparse, Build::ns}) {
      options.build = build;
      CHECK(bars_of(matrix(), options) == truth);
      options.threads = options.threads % 3 + 1;
      CHECK(bars_of(list(), options) == truth);
    }
  }

  std::size_t count;
  std::vector<double> cells, listed;
  std::vector<std::int32_t> rows, columns;
};

std::vector<double> uniform(std::size_t values, unsigned seed) {
  std::mt19937 random(seed);
  std::vector<double> all(values);
  for (double& value : all) value = std::uniform_real_distribution()(random);
  return all;
}

Lengths distances(const Points& points) {
  return Lengths(points.count, [&](std::size_t a, std::size_t b) {
    double sum = 0;
    for (std::size_t axis = 0; axis < points.dimension; ++axis) {
      const double gap = points.coordinates[a * points.dimension + axis] -
                         points.coordinates[b * points.dimension + axis];
      sum += gap * gap;
    }
    return std::sqrt(sum);
  });
}

// A disc whose rim winds `turns` times round a circle of four edges, suspended `lifts` times.
Lengths moore_space(std::size_t turns, std::size_t lifts) {
  const std::size_t ring = 4 * turns, centre = 4 + ring;
  return Lengths(centre + 1 + 2 * lifts, [=](std::size_t high, std::size_t low) -> double {
    if (high > centre)
      return low > centre && low + 1 == high && (high - centre) % 2 == 0 ? INFINITY : 1;
    if (high == centre) return low >= 4 ? 2 : INFINITY;
    const std::size_t gap = high - low;
    const bool is_edge = high < 4   ? gap % 2 == 1
                         : low >= 4 ? gap == 1 || gap == ring - 1
                                    : gap % 4 == 0 || gap % 4 == 3;
    return is_edge ? 1 : INFINITY;
  });
}

TEST(random_graphs_match_the_textbook_in_every_dimension_and_field) {
  std::mt19937 random(1);
  for (int turn = 0; turn < 120; ++turn) {
    // Vertices of one part are joined late, which makes spheres of high dimension.
    const std::size_t count = turn < 4 ? turn : 8 + random() % 5, values = turn % 3 ? 1000 : 3;
    const std::size_t parts = turn % 2 ? count : 3 + random() % 4;
    const Lengths lengths(count, [&](std::size_t a, std::size_t b) -> double {
      if (random() % 30 == 0) return INFINITY;
      return static_cast<double>(random() % values + (a % parts == b % parts ? values : 0));
    });
    const Options options{.max_dim = 1 + turn % 7, .field = kPrimes[turn % 5]};
    lengths.check(options, lengths.expected(options));
  }
}

TEST(tangles_match_the_textbook_in_every_field) {
  std::mt19937 random(2);
  for (int turn = 0; turn < 20; ++turn) {
    const plan::ScopedConstants shrunk({{"longest_sum", turn % 4},
                                        {"entries_per_term", turn % 3 ? 1000 : 8},
                                        {"deaths_at_once", 1 + turn % 6 * 13},
                                        {"tangled_terms", 0},
                                        {"paper_dim", 0}});
    const Lengths lengths(turn % 2 ? 17 : 36, [&](auto, auto) { return 1.0 * (random() % 500); });
    const Options options{.max_dim = 1 + turn % 2,
                          .threshold = turn % 7 ? INFINITY : 200,
                          .field = kPrimes[turn % 5]};
    lengths.check(options, lengths.expected(options));
  }
}

TEST(torsion_shows_in_its_own_field_alone) {
  for (const std::size_t turns : {2, 3, 5}) {
    for (const int lifts : {0, 1, 2}) {
      const Lengths space = moore_space(turns, lifts);
      for (const std::uint32_t field : kPrimes) {
        const Options options{.max_dim = 2 + lifts, .field = field};
        const auto truth = space.expected(options);
        CHECK(truth[2 + lifts] == (field == turns ? Bars{{2, INFINITY}} : Bars{}));
        space.check(options, truth);
      }
    }
  }
}

TEST(a_cross_polytope_has_one_sphere) {
  for (const int dim : {3, 6, 11}) {
    const Lengths polytope(2 * dim + 2,
                           [](std::size_t a, std::size_t b) { return a / 2 == b / 2 ? 2 : 1; });
    std::vector<Bars> truth(dim + 1);
    truth[0].assign(2 * dim + 1, {0, 1});
    truth[0].push_back({0, INFINITY});
    truth[dim] = {{1, INFINITY}};
    polytope.check({.max_dim = dim, .threshold = 1, .field = 3}, truth);
    truth[dim] = {{1, 2}};
    truth.resize(kMaxDim + 1);
    polytope.check({.max_dim = kMaxDim}, truth);
  }
}

// Up to H2 over Z/2 there is a route that shares no reduction with the general one.
TEST(large_inputs_give_the_same_bars_and_edges_on_both_routes) {
  struct Shape {
    std::size_t count, axes;
    double threshold;
  };
  for (const auto [count, axes, threshold] :
       {Shape{200, 6, INFINITY}, {4000, 3, 0.1}, {4000, 7, 0.42}}) {
    const auto coordinates = uniform(count * axes, 2);
    const Points points{coordinates.data(), count, axes};
    const auto special = solve(points, {.max_dim = 2, .threshold = threshold, .simplices = true});
    CHECK(!special[2].bars.empty());
    std::vector<Diagram> first;
    for (const auto& [threads, build] : {std::pair{1, Build::sparse}, {3, Build::ns}}) {
      const auto general = solve(points, {3, threshold, threads, build, Reduction::column, true});
      if (first.empty()) first = general;
      const auto is_same = [](ReportedEdge a, ReportedEdge b) {
        return a.first == b.first && a.second == b.second;
      };
      for (std::size_t dim = 0; dim <= 3; ++dim) {
        const Diagram& truth = dim < 3 ? special[dim] : first[dim];
        CHECK(std::ranges::equal(general[dim].birth_edges, truth.birth_edges, is_same));
        CHECK(std::ranges::equal(general[dim].death_edges, truth.death_edges, is_same));
      }
    }
  }
}

TEST(a_network_with_hubs_has_the_same_bars_on_both_routes) {
  constexpr std::int32_t kCount = 4000;
  const auto draws = uniform(2 * 16000, 6);
  std::set<std::pair<std::int32_t, std::int32_t>> edges;
  for (std::size_t draw = 0; draw < draws.size(); draw += 2) {
    const auto end = [](double share) { return static_cast<int>(kCount * std::pow(share, 4)); };
    const std::int32_t a = end(draws[draw]), b = end(draws[draw + 1]);
    if (a != b) edges.insert(std::minmax(a, b));
  }
  std::vector<std::int32_t> rows, columns;
  for (const auto& [a, b] : edges) rows.push_back(a), columns.push_back(b);
  const auto lengths = uniform(edges.size(), 7);
  const EdgeList list{rows, columns, lengths, kCount};
  auto general = bars_of(list, {.max_dim = 3, .threads = 2, .build = Build::sparse});
  CHECK(!general[3].empty());
  general.pop_back();
  CHECK(general == bars_of(list, {.max_dim = 2}));
}

TEST(births_match_the_textbook_in_every_kind_of_input) {
  std::mt19937 random(3);
  for (int turn = 0; turn < 150; ++turn) {
    const std::size_t count = 1 + random() % 12, values = turn % 2 ? 7 : 1000;
    const double lowest = turn % 4 < 2 ? 0 : -3;
    const auto draw = [&] {
      return lowest + 6.0 * static_cast<double>(random() % values) / values;
    };
    std::vector<double> births(count), coordinates(2 * count);
    std::ranges::generate(births, draw);
    std::ranges::generate(coordinates, draw);
    const Options options{.max_dim = turn % 7 % 4,
                          .threshold = turn % 3 == 0 ? draw() : INFINITY,
                          .field = kPrimes[turn % 5 % 2],
                          .births = births};
    const Lengths lengths(count, [&](auto, auto) { return random() % 5 ? draw() : INFINITY; });
    lengths.check(options, lengths.expected(options));
    const Points points{coordinates.data(), count, 2};
    CHECK(bars_of(points, options) == distances(points).expected(options));
  }
}

TEST(a_late_birth_outlasts_the_enclosing_radius_and_the_horizon) {
  const auto coordinates = uniform(2 * 60, 4);
  const Points points{coordinates.data(), 60, 2};
  std::vector<double> births = uniform(60, 5);
  for (double& birth : births) birth = birth / 3 - 0.1;
  births[7] = 5;
  for (const double threshold : {0.3, 2.0, 6.0}) {
    const Options options{.threshold = threshold, .births = births};
    CHECK(bars_of(points, options) == distances(points).expected(options));
  }
}

TEST(a_signal_on_a_path_has_its_minima_as_bars) {
  const std::vector<double> signal{1, 3, 2, 4};
  const Lengths path(4, [](std::size_t a, std::size_t b) { return a == b + 1 ? 0 : INFINITY; });
  const Diagram found = solve(path.list(), {.simplices = true, .births = signal})[0];
  path.check({.max_dim = 0, .births = signal}, {{{1, INFINITY}, {2, 3}}});
  CHECK(found.birth_edges[1].first == -1);
  CHECK(found.death_edges[1].first == 1 && found.death_edges[1].second == 2);
}

TEST(options_out_of_range_are_refused) {
  const std::vector<double> two{0, NAN};
  const auto refusal = [&](const Options& options) {
    return message_of<std::invalid_argument>([&] { solve(Points{two.data(), 1, 1}, options); });
  };
  CHECK(refusal({.max_dim = kMaxDim + 1}) == "max_dim must be from 0 to 100");
  for (const std::uint32_t field : {0, 1, 9, 65537}) {
    CHECK(refusal({.field = field}).starts_with("field must be a prime"));
  }
  CHECK(refusal({.births = two}) == "births must have one value for each vertex");
  CHECK(refusal({.births = std::span(two).last(1)}) == "births must be finite");
  CHECK(refusal({.threshold = -1}) == "threshold must be at least 0");
}

TEST(a_job_in_high_dimensions_stops_on_request_and_at_the_memory_limit) {
  // Thirty parts of three vertices each make 2^30 spheres.
  const Lengths join(90,
                     [](std::size_t a, std::size_t b) { return a / 3 == b / 3 ? INFINITY : 1; });
  Options options{.max_dim = 30, .threads = 2, .memory_limit = 4'000'000};
  CHECK(!message_of<TooLarge>([&] { solve(join.matrix(), options); }).empty());

  options.memory_limit = 2'000'000'000;
  Monitor monitor;
  auto job = std::async(std::launch::async, [&] { persistence(join.matrix(), options, monitor); });
  while (std::string(monitor.phase) != "lunes") std::this_thread::yield();
  monitor.stop = true;
  CHECK(message_of<Stopped>([&] { job.get(); }) == "stopped");
}

}  // namespace general_tests
