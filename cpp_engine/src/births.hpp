// Vertex births. Once each edge is raised to the births of its ends, they change H0 alone.
#pragma once

#include "pairs.hpp"

namespace dory {

// An input with births as a plain one with the same order of edges, so that every shortcut for
// plain inputs holds. It has only the vertices and edges that are there by the threshold.
class RaisedInput {
 public:
  RaisedInput(const Input& input, const Options& options, Pool& pool);

  const Input& input() const { return input_; }

  // Gives a filtration of `input()` the caller's lengths and numbering, and the births.
  void restore(Filtration& filtration) const;

 private:
  void raise(const Points& points);
  void raise(const Matrix& matrix);
  void raise(const EdgeList& list);
  template <class LengthBetween>
  void fill_matrix(const LengthBetween& length_between);
  void add_edge(Vertex a, Vertex b, double length);
  void replace_negative_lengths();

  Pool& pool_;
  double threshold_;
  Array<Vertex> present_;  // The caller's number of each vertex.
  Array<double> births_;
  Array<std::int32_t> rows_, columns_;
  Array<double> lengths_;  // Of the list or of the matrix.
  Array<double> values_;   // If any length was negative, each is now a place in these.
  std::span<const double> given_births_;
  Input input_;
};

// Names, as the birth of each pair of H0, the vertex whose class it is: by the elder rule, the
// younger of the two that an edge joins.
void name_vertices(Array<Pair>& components, const Filtration& filtration, const Pool& pool);

}  // namespace dory
