// The routes that only large inputs take, against those that the textbook reduction checks.
#include <map>
#include <random>
#include <set>
#include <tuple>

#include "check.hpp"
#include "edges/edge_sorter.hpp"
#include "edges/from_space.hpp"
#include "edges/numbering.hpp"
#include "lunes/lunes.hpp"
#include "pairs.hpp"
#include "plan/listed.hpp"
#include "plan/plan.hpp"
#include "support/radix_sort.hpp"

namespace {

using namespace dory;

// In random order. Most join vertices up to `reach` apart; one in `far` goes to a hub or anywhere.
std::vector<Edge> random_edges(Vertex vertices, std::size_t count, Vertex reach, unsigned far) {
  std::mt19937 random(vertices);
  std::set<PairedIndex> seen;
  std::vector<Edge> edges;
  while (edges.size() < count) {
    const Vertex a = random() % vertices;
    Vertex b = (a + random() % reach) % vertices;
    if (random() % far == 0) b = random() % (random() % 8 ? vertices : 2);
    const Edge edge = edge_between(a, b);
    if (a != b && seen.insert(paired(edge.low, edge.high)).second) edges.push_back(edge);
  }
  return edges;
}

using Constants = std::map<std::string, double>;

struct Outcome {
  std::vector<std::array<Rank, 3>> pairs;  // Dimension, birth and death.
  std::string route;
};

Outcome outcome_of(Graph graph, const Options& options, const Constants& constants) {
  const plan::ScopedConstants scope(constants);
  Monitor monitor;
  Pool pool(options.threads, monitor);
  std::map<std::string, double> figures;
  Phases phases(monitor, figures);
  Array<Edge> edges(graph.edges.begin(), graph.edges.end());
  const Pairs found = find_pairs({graph.vertices, edges}, options, pool, phases, edges);
  Outcome outcome{{}, found.route};
  for (Rank dim = 1; dim <= 2; ++dim) {
    for (const auto [birth, death] : found.by_dimension[dim]) {
      if (birth != death) outcome.pairs.push_back({dim, birth, death});
    }
  }
  std::ranges::sort(outcome.pairs);
  return outcome;
}

// The paper's column algorithm, when it never gives up, is the truth for every other way.
void check_routes(Graph graph) {
  const Constants patient{{"entries_per_edge", 1e6},
                          {"tangle_ratio", 1e9},
                          {"borrowed_per_triangle", 1e9},
                          {"least_long_column", 1e9}};
  const Outcome truth = outcome_of(graph, {.max_dim = 2}, patient);
  CHECK(truth.route == "paper" && truth.pairs.back()[0] == 2);
  const Constants ways[] = {
      {},
      {{"paper_dim", 0},
       {"entries_per_edge", 1e6},
       {"least_window", 7},
       {"longest_sum", 2},
       {"largest_batch", 4}},
      {{"paper_dim", 0},
       {"entries_per_edge", 0},
       {"kept_nodes", 1},
       {"tangled_terms", 0},
       {"kept_terms", 500}},
      {{"entries_per_edge", 0},
       {"swept_vertices", 0},
       {"many_edges", 1},
       {"rare_loops", 0},
       {"common_loops", 1},
       {"entry_bits", 0}},
      {{"entries_per_edge", 0},
       {"swept_vertices", 0},
       {"most_in_patch", 0},
       {"hub_ratio", 0},
       {"uncached_columns", 0},
       {"paused_summands", 0}},
      {{"entries_per_edge", 0},
       {"swept_vertices", 0},
       {"rare_loops", 2},
       {"small_lune", 0},
       {"least_long_column", 0},
       {"tangle_ratio", 0}},
  };
  int turn = 0;
  for (const Constants& constants : ways) {
    const Options options{
        .max_dim = 2, .threads = 1 + ++turn % 4, .build = turn % 2 ? Build::sparse : Build::ns};
    const Outcome outcome = outcome_of(graph, options, constants);
    CHECK(outcome.pairs == truth.pairs);
    CHECK(!constants.contains("paper_dim") || outcome.route == "morse");
  }
}

}  // namespace

TEST(patches_and_lists_find_the_lunes_of_the_sweep) {
  Monitor monitor;
  Pool pool(3, monitor);
  for (const unsigned far : {3u, 1000000u}) {
    const auto edges = random_edges(3000, 30000, 25, far);
    const Ranks ranks({3000, edges}, false, true, pool);
    const Lunes patched = find_lunes(ranks, 1, true, pool);
    const plan::ScopedConstants all_swept(Constants{{"swept_vertices", 3000}});
    const Lunes swept = find_lunes(ranks, 1, true, pool);
    CHECK(!swept.critical[2].empty());
    CHECK(swept.apex == patched.apex && swept.critical == patched.critical);
    CHECK(swept.triangles == patched.triangles);
  }
}

TEST(every_route_finds_the_pairs_of_sparse_graphs) {
  // With few far edges the lunes are in patches, and with many they are listed.
  for (const unsigned far : {3u, 1000000u}) {
    check_routes({4000, random_edges(4000, far == 3 ? 44000 : 27000, 20, far)});
  }
}

TEST(the_paper_s_columns_give_way_to_homology_in_a_tangle) {
  const auto edges = random_edges(300, 9000, 300, 5);
  const Outcome outcome = outcome_of({300, edges}, {.max_dim = 2}, {});
  CHECK(outcome.route == "morse");
  const Constants patient{
      {"tangle_ratio", 1e9}, {"borrowed_per_triangle", 1e9}, {"least_long_column", 1e9}};
  CHECK(outcome.pairs == outcome_of({300, edges}, {.max_dim = 2}, patient).pairs);
}

TEST(the_neighbourhoods_of_many_vertices_are_whole_and_in_order) {
  Monitor monitor;
  Pool pool(3, monitor);
  constexpr Vertex kVertices = 300000;
  // The last third of the vertices have no edge, but for the very last, which is a hub.
  auto edges = random_edges(200000, 60000, 9, 3);
  for (Vertex vertex = 0; vertex < 200000; vertex += 7) edges.push_back({vertex, kVertices - 1});
  const VertexNeighbourhoods lists({kVertices, edges}, pool);
  std::size_t entries = 0;
  for (Vertex vertex = 0; vertex < kVertices; ++vertex) {
    CHECK(std::ranges::is_sorted(lists[vertex], {}, &Neighbour::vertex));
    entries += lists[vertex].size();
  }
  CHECK(entries == 2 * edges.size());
  for (Rank rank = 0; rank < edges.size(); ++rank) {
    const auto [low, high] = edges[rank];
    CHECK(lists.rank(low, high) == rank && lists.rank(high, low) == rank);
  }
}

TEST(cluster_order_lists_each_vertex_once_and_keeps_neighbours_together) {
  Monitor monitor;
  Pool pool(1, monitor);
  constexpr Vertex kVertices = 20000;
  Array<Vertex> shuffled = natural_order(kVertices + 5);  // Five have no edge.
  std::shuffle(shuffled.begin(), shuffled.end(), std::mt19937(1));
  const auto edges = random_edges(kVertices, 100000, 12, 1000000);
  const auto for_each_edge = [&](const auto& emit) {
    for (const auto [a, b] : edges) emit(shuffled[a], shuffled[b]);
  };
  const Array<Vertex> order = cluster_order(shuffled.size(), for_each_edge, pool);
  CHECK(std::set(order.begin(), order.end()) == std::set(shuffled.begin(), shuffled.end()));
  CHECK(order.size() == shuffled.size());
  const Array<Vertex> place = inverse(order);
  std::size_t apart = 0;
  for_each_edge([&](Vertex a, Vertex b) {
    apart += std::max(place[a], place[b]) - std::min(place[a], place[b]) > 512;
  });
  CHECK(apart < edges.size() / 100);
}

// Hops in a tree whose hub has 6 arms of 100 leaves each. A sixth of the pairs are 2 apart.
TEST(the_horizons_pass_a_run_of_ties_while_few_edges_are_tried) {
  Monitor monitor;
  Pool pool(1, monitor);
  constexpr std::size_t kArms = 6, kCount = 1 + 101 * kArms;
  const auto depth = [](std::size_t vertex) { return vertex == 0 ? 0 : vertex <= kArms ? 1 : 2; };
  std::vector<double> hops(kCount * kCount, 0);
  for (std::size_t a = 0; a < kCount; ++a) {
    for (std::size_t b = 0; b < kCount; ++b) {
      const bool share_an_arm = a != 0 && b != 0 && a % kArms == b % kArms;
      if (a != b) hops[a * kCount + b] = depth(a) + depth(b) - 2 * share_an_arm;
    }
  }
  const SpaceEdges edges(Space(Matrix{hops.data(), kCount}), natural_order(kCount), {}, pool);
  const auto thresholds = plan::Forecast(edges.tree(), {}, pool).cuts(edges.horizon(kLargestKey));
  CHECK(!thresholds.empty() && thresholds.back() > 2 && thresholds.back() < 4);
}

TEST(a_power_of_two_multiplies_as_ldexp_does) {
  for (int exponent = -1600; exponent <= 1600; ++exponent) {
    for (const double value : {0.0, 5e-324, 1e-300, -1.0 / 3, 1e144, 1e308}) {
      CHECK(PowerOfTwo(exponent).times(value) == std::ldexp(value, exponent));
    }
  }
}

TEST(every_route_finds_the_pairs_of_random_graphs) {
  for (const auto& [vertices, count, reach] :
       {std::tuple{40u, 500u, 40u}, {70u, 1700u, 70u}, {600u, 7000u, 20u}, {2000u, 20000u, 16u}}) {
    const auto edges = random_edges(vertices, count, reach, 5);
    const Graph graph{vertices, edges};
    check_routes(graph);
  }
}

// Here the lunes are large, and are cones, or cones with tips, or rings.
TEST(homology_finds_the_voids_of_surfaces) {
  Monitor monitor;
  Pool pool(3, monitor);
  std::mt19937 random(1);
  std::normal_distribution normal;
  for (const double ring : {0.0, 0.0, 1.5, 2.0, 3.0}) {
    constexpr std::size_t kCount = 150;
    std::vector<double> coordinates;
    for (std::size_t point = 0; point < kCount; ++point) {
      const double u = std::atan2(normal(random), normal(random)), v = 9 * normal(random);
      const double radius = ring + std::cos(v), height = std::sin(v) + 0.05 * normal(random);
      coordinates.insert(coordinates.end(), {radius * std::cos(u), radius * std::sin(u), height});
    }
    const Points points{coordinates.data(), kCount, 3};
    check_routes(SpaceEdges(Space(points, {}), natural_order(points.count), {}, pool)
                     .filtration(INFINITY, 2)
                     .graph());
  }
}

TEST(every_reader_finds_the_common_neighbours_of_a_scattered_graph) {
  Monitor monitor;
  Pool pool(2, monitor);
  const auto edges = random_edges(12000, 100000, 15, 3);
  const SparseBuild build({12000, edges}, pool);
  SparseBuild::Reader reader(build);
  for (Rank rank = 0; rank < edges.size(); rank += 37) {
    const auto [a, b] = edges[rank];
    CHECK(build.rank(a, b) == rank && build.rank(b, a) == rank);
    const Vertex c = build.neighbourhoods()[b][0].vertex;
    std::vector<Vertex> expected;
    for (const auto [vertex, to_b] : build.neighbourhoods()[b]) {
      if (std::max({to_b, build.rank(a, vertex), build.rank(c, vertex)}) < 90000)
        expected.push_back(vertex);
    }
    CHECK(std::ranges::equal(reader.common_neighbours(reader.rows(a, b, c), 90000), expected));
  }
}

TEST(lengths_sorted_alone_are_those_of_the_sorted_edges) {
  Monitor monitor;
  Pool pool(3, monitor);
  const auto source = [](std::size_t part, std::size_t, const auto& emit) {
    std::mt19937 random(part);
    for (Vertex vertex = 1; vertex < 9000; ++vertex) {
      const double length = std::ldexp(random() % 1000, -static_cast<int>(vertex % 50));
      emit(vertex, 0, vertex % 9 == 0 ? -0.0 : vertex % 4 == 0 ? -length : length);
    }
  };
  // The lengths may pass the top, which only steers the work.
  for (const double top : {1000.0, 3.0}) {
    const EdgeSorter sorter(source, -1000, top, 100000, pool);
    Array<Edge> edges;
    const Array<double> lengths = sorter.sort(source, &edges, natural_order(9000));
    CHECK(sorter.sort(source) == lengths && std::ranges::is_sorted(lengths));
    CHECK(lengths[0] < 0 && !std::signbit(*std::ranges::lower_bound(lengths, 0.0)));
  }
}

TEST(the_radix_sort_is_stable_on_keys_of_any_spread) {
  Monitor monitor;
  const Pool pool(1, monitor);
  std::mt19937_64 random(1);
  for (int turn = 0; turn < 64; ++turn) {
    std::vector<std::pair<std::uint64_t, int>> items(random() % 3000), spare(items.size());
    int place = 0;
    for (auto& item : items) item = {random() >> (turn % 2 ? turn : random() % 64), place++};
    auto expected = items;
    std::ranges::sort(expected);
    radix_sort(std::span(items), spare.data(), [](const auto& item) { return item.first; }, pool);
    CHECK(items == expected);
  }
}

TEST(the_pool_passes_on_a_task_s_failure_and_serves_again) {
  Monitor monitor;
  Pool pool(4, monitor);
  const auto fail_once = [](std::size_t task, std::size_t) {
    if (task == 50) throw TooLarge("no room");
  };
  CHECK(message_of<TooLarge>([&] { pool.run(100, fail_once); }) == "no room");
  std::atomic<std::size_t> done = 0;
  pool.run(50, [&](std::size_t, std::size_t) { ++done; });
  CHECK(done == 50);
}

TEST(a_task_of_the_pool_can_run_tasks_of_its_own) {
  Monitor monitor;
  Pool pool(3, monitor);
  for (const std::size_t outer : {1, 7}) {
    std::vector<int> calls(outer * 20);
    pool.run(outer, [&](std::size_t first, std::size_t) {
      pool.run(20, [&](std::size_t second, std::size_t) { ++calls[20 * first + second]; });
    });
    CHECK(std::ranges::count(calls, 1) == std::ssize(calls));
  }
}
