#include "dory/dory.hpp"

#include "diagrams.hpp"
#include "graph/ns_build.hpp"

namespace dory {

Result persistence(const Input& input, const Options& options, Monitor& monitor) {
  if (options.max_dim < 0 || options.max_dim > 2) {
    throw std::invalid_argument("max_dim must be 0, 1 or 2");
  }
  if (options.threads < 1) throw std::invalid_argument("threads must be at least 1");
  if (!(options.threshold >= 0)) throw std::invalid_argument("threshold must be at least 0");
  memory::set_ceiling(memory::in_use() + options.memory_limit);
  if (options.build == Build::ns && options.max_dim > 0) {
    NsBuild::require_room(std::visit([](const auto& data) { return data.count; }, input));
  }

  Result result;
  Pool pool(static_cast<std::size_t>(options.threads), monitor);
  Phases phases(monitor, result.figures);
  phases.begin("edges");
  const Filtration filtration =
      std::visit([&](const auto& data) { return filtration_of(data, options, pool); }, input);
  phases.count("edges", filtration.edges.size());

  Pairs pairs = find_pairs(filtration.graph(), filtration.ends_in_cone, options, pool, phases);
  result.build = pairs.build;
  phases.begin("bars");
  for (int dim = 0; dim <= options.max_dim; ++dim) {
    result.diagrams.push_back(
        diagram_of(std::move(pairs.by_dimension[dim]), filtration, options.simplices, pool));
  }
  phases.end();
  return result;
}

// An edge has its ends (8) and length (8). From H1 up it also has two neighbourhood entries (16),
// an apex (4) and its listed cofacets (20).
std::size_t memory_needed(std::size_t vertices, std::size_t edges, int max_dim) {
  return 48 * vertices + (max_dim == 0 ? 16 : 56) * edges;
}

}  // namespace dory
