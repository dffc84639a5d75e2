// Vietoris-Rips persistent homology over Z/2, in dimensions 0 to 2.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <map>
#include <span>
#include <stdexcept>
#include <string>
#include <variant>
#include <vector>

namespace dory {

// Euclidean points, row by row, with finite coordinates.
struct Points {
  const double* coordinates;
  std::size_t count, dimension;
};

// A symmetric square matrix of lengths, in which infinity is no edge.
struct Matrix {
  const double* lengths;
  std::size_t count;
};

// Each edge once, between two different vertices below `count`.
struct EdgeList {
  std::span<const std::int32_t> rows, columns;
  std::span<const double> lengths;
  std::size_t count;
};

// No length may be NaN or negative.
using Input = std::variant<Points, Matrix, EdgeList>;

enum class Build { automatic, sparse, ns };
enum class Reduction { column, row };

struct Options {
  int max_dim = 1;
  double threshold = std::numeric_limits<double>::infinity();
  int threads = 1;
  Build build = Build::automatic;
  Reduction reduction = Reduction::column;
  bool simplices = false;  // Also report the edges that give birth to and kill each bar.
  std::size_t memory_limit = std::numeric_limits<std::size_t>::max() / 2;
};

struct Bar {
  double birth, death;
};

// In the caller's numbering, the smaller vertex first; -1 twice for no edge.
struct ReportedEdge {
  std::int32_t first = -1, second = -1;
};

// Sorted by birth and then death, without bars of length zero.
struct Diagram {
  std::vector<Bar> bars;
  std::vector<ReportedEdge> birth_edges, death_edges;
};

struct Result {
  std::vector<Diagram> diagrams;
  Build build = Build::automatic;
  std::map<std::string, double> figures;  // Counts, and the seconds of each phase.
};

// Lets another thread follow a computation and stop it.
struct Monitor {
  std::atomic<bool> stop{false};
  std::atomic<const char*> phase{"edges"};
  std::atomic<double> share{0};
};

struct Stopped : std::runtime_error {
  Stopped() : std::runtime_error("stopped") {}
};

struct TooLarge : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Throws Stopped on request, and TooLarge rather than pass `options.memory_limit`.
Result persistence(const Input& input, const Options& options, Monitor& monitor);

// The bytes that a filtration of this size takes, before the reductions and the bars.
std::size_t memory_needed(std::size_t vertices, std::size_t edges, int max_dim);

}  // namespace dory
