// Two views of a lune as rows of bits, which `Matcher` describes.
#pragma once

#include <optional>

#include "graph/bit_matrix.hpp"
#include "graph/ns_build.hpp"
#include "graph/sparse_build.hpp"

namespace dory::morse {

// The ranks of the edges, from either build.
struct Ranks {
  Ranks(Graph whole, const NsBuild& build) : graph(whole), table(&build) {}
  Ranks(Graph whole, const SparseBuild& build) : graph(whole), lists(&build.neighbourhoods()) {}

  Graph graph;
  const NsBuild* table = nullptr;
  const VertexNeighbourhoods* lists = nullptr;

  Rank operator()(Vertex a, Vertex b) const {
    return table ? table->rank(a, b) : lists->rank(a, b);
  }
};

// A lune within a bit matrix of the earlier edges: those words of a row in which it has a vertex.
class MatrixLune {
 public:
  struct Row {
    const Word* bits;
    const std::uint32_t* places;

    Word operator[](std::size_t word) const { return bits[places[word]]; }
  };

  void assign(const BitMatrix& matrix, Edge ends) {
    matrix_ = &matrix;
    const std::size_t all = matrix.words();
    if (places_.size() < all) places_.resize(all), vertices_.resize(all);
    const Word *a = matrix.row(ends.low), *b = matrix.row(ends.high);
    std::size_t words = 0;
    for (std::uint32_t place = 0; place < all; ++place) {
      places_[words] = place;
      words += (vertices_[words] = a[place] & b[place]) != 0;
    }
    words_ = words;
  }

  std::size_t words() const { return words_; }
  const Word* vertices() const { return vertices_.data(); }
  Row row(Vertex vertex) const { return {matrix_->row(name(vertex)), places_.data()}; }

  // The matrix's number for a vertex.
  Vertex name(Vertex vertex) const { return 64 * places_[vertex / 64] + vertex % 64; }

 private:
  const BitMatrix* matrix_ = nullptr;
  Array<std::uint32_t> places_;
  Array<Word> vertices_;
  std::size_t words_ = 0;
};

// A lune that is looked up in the ranks, a row at a time and only when that row is needed.
class RankedLune {
 public:
  explicit RankedLune(const Ranks& ranks) : ranks_(ranks) {}

  void assign(Rank edge) {
    forget();
    const auto [a, b] = ranks_.graph.edges[edge];
    if (ranks_.table) {
      if (!table_rows_) table_rows_.emplace(*ranks_.table);
      const auto found = table_rows_->common_neighbours(table_rows_->rows(a, b, b), edge);
      names_.assign(found.begin(), found.end());
    } else {
      intersect((*ranks_.lists)[a], (*ranks_.lists)[b], edge);
    }
    prepare(edge);
  }

  // Takes the lune's vertices in ascending order.
  void assign(Rank edge, std::span<const Vertex> names) {
    forget();
    names_.assign(names.begin(), names.end());
    prepare(edge);
  }

  std::size_t words() const { return words_; }
  const Word* vertices() const { return vertices_.data(); }

  const Word* row(Vertex vertex) {
    if (!has_row_[vertex]) fill_row(vertex);
    return &rows_[vertex * words_];
  }

  Vertex name(Vertex vertex) const { return vertex == kNone ? kNone : names_[vertex]; }
  Vertex number_of(Vertex name) const {
    return name == kNone ? kNone : std::ranges::lower_bound(names_, name) - names_.begin();
  }

 private:
  // A hub's list is searched, not read, for the few vertices of a small one.
  static constexpr std::size_t kHub = 16;

  void intersect(std::span<const Neighbour> one, std::span<const Neighbour> other, Rank edge) {
    if (one.size() > other.size()) std::swap(one, other);
    names_.resize(one.size());
    std::size_t count = 0;
    if (other.size() > kHub * one.size()) {
      for (const auto [vertex, rank] : one) {
        const auto found = std::ranges::lower_bound(other, vertex, {}, &Neighbour::vertex);
        names_[count] = vertex;
        count +=
            rank < edge && found != other.end() && found->vertex == vertex && found->rank < edge;
      }
    } else {
      for (const auto [vertex, rank] : other) numbers_[vertex] = rank < edge;
      for (const auto [vertex, rank] : one) {
        names_[count] = vertex;
        count += numbers_[vertex] & (rank < edge);
      }
      for (const Neighbour neighbour : other) numbers_[neighbour.vertex] = 0;
    }
    names_.resize(count);
  }

  void forget() {
    if (ranks_.table) return;
    if (numbers_.empty()) numbers_.assign(ranks_.graph.vertices, 0);
    for (const Vertex name : names_) numbers_[name] = 0;
  }

  void prepare(Rank edge) {
    edge_ = edge;
    const std::size_t size = names_.size();
    words_ = (size + 63) / 64;
    vertices_.assign(words_, ~Word{0});
    if (size % 64 != 0) vertices_.back() = (Word{1} << size % 64) - 1;
    if (rows_.size() < size * words_) rows_ = Array<Word>(size * words_);
    has_row_.assign(size, false);
    if (ranks_.table) return;
    for (Vertex vertex = 0; vertex < size; ++vertex) numbers_[names_[vertex]] = vertex + 1;
  }

  void fill_row(Vertex vertex) {
    has_row_[vertex] = true;
    Word* const row = &rows_[vertex * words_];
    const Vertex from = names_[vertex];
    const Rank edge = edge_;
    const auto fill = [&](const auto& rank_to) {
      for (std::size_t word = 0; word < words_; ++word) {
        Word bits = 0;
        for (std::size_t other = std::min(names_.size(), 64 * word + 64); other-- > 64 * word;) {
          bits = 2 * bits + (rank_to(names_[other]) < edge);
        }
        row[word] = bits;
      }
    };
    if (ranks_.table)
      return fill([ranks = ranks_.table->row(from)](Vertex to) { return ranks[to]; });
    const auto list = (*ranks_.lists)[from];
    if (list.size() > kHub * names_.size()) {
      return fill([&](Vertex to) { return ranks_.lists->rank(from, to); });
    }
    // The numbers rise along the list, so each word is finished before the next is begun.
    std::fill_n(row, words_, 0);
    std::size_t word = 0;
    Word bits = 0;
    for (const auto [other, rank] : list) {
      const std::size_t number = numbers_[other];
      if (number > 64 * word + 64) {
        row[word] = std::exchange(bits, 0);
        word = (number - 1) / 64;
      }
      bits |= Word{(number != 0) && (rank < edge)} << (number - 1) % 64;
    }
    row[word] = bits;
  }

  const Ranks& ranks_;
  std::optional<NsBuild::Reader> table_rows_;
  Rank edge_ = 0;
  Array<Vertex> names_;
  Array<Vertex> numbers_;  // By name, one more than the number in the lune, or 0. For lists only.
  Array<Word> vertices_, rows_;
  Array<std::uint8_t> has_row_;
  std::size_t words_ = 0;
};

}  // namespace dory::morse
