#pragma once

// The integral over one panel for one target. A close panel gets a fan, and cells on what that
// leaves. Any other is cut from its whole into cells, which are kept for the next targets.

#include <unordered_map>

#include "qbmax/near/cutter.hpp"
#include "qbmax/near/fan.hpp"
#include "qbmax/near/moments.hpp"

namespace qbmax::detail {

/// The integrand as one target takes it from one side of the boundary.
template <int Dim, RealOrComplex Scalar>
struct Vantage {
  Poles<Dim> poles;
  LineRule<Dim, Scalar> plain;
  LineRule<Dim, Scalar> expansion;
};

template <int Dim, RealOrComplex Scalar>
class PanelIntegral {
 public:
  static constexpr int parts = is_complex<Scalar> ? 2 : 1;

  SourceBuffer<Dim> buffer{};
  double square_error = 0;  ///< Modelled, relative to the scale.
  double mass = 0;          ///< The integral of the integrand's magnitude.

  void begin(const Split<Dim>& split, const Integrand<Dim, Scalar>& integrand,
             const NearPanel<Dim>& near) {
    if (&split != split_ || kept_bytes_ > tuned::most_kept_bytes) {
      trees_.clear();
      kept_.clear();
      kept_bytes_ = 0;
    }
    split_ = &split;
    integrand_ = &integrand;
    near_ = &near;
    modes_ = split.plan(near.index).moments;
    square_error = mass = 0;
    begun_ = false;
  }

  /// Adds `factor` times the integral from a vantage.
  void add(const Vantage<Dim, Scalar>& vantage, double factor) {
    vantage_ = &vantage;
    factor_ = factor;
    const Panel<Dim>& panel = split_->mesh().panels[near_->index];
    const double waves = split_->model().oscillation() * panel.half_length();
    cells_left_ = tuned::most_cells + (Dim == 2 ? waves : waves * waves);
    if (near_->projected) {
      add_around_anchor();
    } else {
      const auto [entry, is_new] = trees_.try_emplace(near_->index);
      if (is_new) kept_bytes_ += sizeof(*entry);
      cut(Cutter<Dim>(*split_, *near_, vantage.poles), split_->plan(near_->index).whole,
          &entry->second);
    }
    flush();
  }

  /// Whether no part of the panel mattered.
  bool empty() const { return !begun_; }

  /// Writes the moments of each of the integrand's entries, with a point mass at the anchor
  /// in those from an input to its own output.
  void read(const Scalar& at_anchor, std::vector<Scalar>& out) {
    begin_moments();
    const Index count = tensor_size<Dim>(modes_);
    out.resize(integrand_->near_entries() * count);
    // NOLINTNEXTLINE(*-reinterpret-cast): the standard lays std::complex out as two doubles
    auto* planes = reinterpret_cast<double*>(out.data());
    for (int plane = 0; plane < integrand_->near_entries() * parts; ++plane) {
      const Scalar point_mass = plane / parts % (integrand_->outputs() + 1) == 0 ? at_anchor : 0;
      moments_.read(plane, plane % parts == 0 ? std::real(point_mass) : std::imag(point_mass),
                    planes + plane / parts * parts * count + plane % parts, parts);
    }
  }

 private:
  void begin_moments() {
    if (begun_) return;
    moments_.begin(split_->mesh().panels[near_->index], *near_, split_->plan(near_->index).modes,
                   modes_, integrand_->near_entries() * parts);
    begun_ = true;
  }

  void add_around_anchor() {
    const Poles<Dim>& poles = vantage_->poles;
    const Rectangle range = Cutter<Dim>(*split_, *near_, poles).within_decay();
    const bool fanned = fan_.plan(*split_, *near_, poles, range);
    if (fanned) {
      const bool small = Dim == 3 && !fan_.pieces.empty() && fan_.is_small();
      if (small) {
        begin_moments();
        moments_.use_taylor_series(true);
      }
      for (const Piece<Dim>& piece : fan_.pieces) add_piece(piece, nullptr);
      if (small) moments_.use_taylor_series(false);
      square_error += factor_ * fan_.error * fan_.error;
      if (fan_.box == range) return;
    }
    const double room = fanned ? fan_.box.extent(0) * PanelSet<Dim>::height(near_->frame, 0) : 0;
    const double finest = std::max({room, (near_->arm - poles.plain).norm(), poles.travel});
    const Cutter<Dim> cutter(*split_, *near_, poles, finest);
    const auto add_range = [&](const Rectangle& part) {
      if (part.half(0) > 0 && (Dim == 2 || part.half(1) > 0))
        cut(cutter, cutter.cell_of(part), nullptr);
    };
    if (!fanned) return add_range(range);
    // On a surface these make a pinwheel, so that no strip runs past the box at both ends.
    const auto& [low, high] = fan_.box;
    add_range({range.low, {low[0], high[1]}});
    add_range({{high[0], low[1]}, range.high});
    if constexpr (Dim == 3) {
      add_range({{range.low[0], high[1]}, {high[0], range.high[1]}});
      add_range({{low[0], range.low[1]}, {range.high[0], low[1]}});
    }
  }

  /// `tree` keeps what is made for the cell, unless it is null.
  void cut(const Cutter<Dim>& cutter, const Cell<Dim>& cell, CellTree<Dim>* tree) {
    if (--cells_left_ < 0) {
      square_error = infinity;
      return;
    }
    if (kept_bytes_ > 2 * tuned::most_kept_bytes) tree = nullptr;
    const Verdict<Dim> verdict = cutter.judge(cell);
    if (verdict.action != verdict.halve) {
      square_error += factor_ * verdict.error * verdict.error;
      if (verdict.action == verdict.integrate) add_piece(verdict.piece, tree);
    } else if (tree == nullptr) {
      std::array<Cell<Dim>, 2> halves;
      cutter.halve(cell, verdict.direction, halves[0], halves[1]);
      for (const Cell<Dim>& half : halves) cut(cutter, half, nullptr);
    } else {
      auto& halves = tree->halves[verdict.direction];
      if (!halves) {
        halves = std::make_unique<std::array<typename CellTree<Dim>::Half, 2>>();
        cutter.halve(cell, verdict.direction, halves->front().cell, halves->back().cell);
        kept_bytes_ += sizeof(*halves);
      }
      for (auto& half : *halves) cut(cutter, half.cell, &half.tree);
    }
  }

  void add_piece(const Piece<Dim>& piece, [[maybe_unused]] CellTree<Dim>* tree) {
    begin_moments();
    if (piece.expanded != expanded_ || !moments_.has_room(piece)) flush();
    expanded_ = piece.expanded;
    moments_.add(piece);
    if constexpr (Dim == 3) flush(tree, {piece.rule[0].nodes, piece.rule[1].nodes});
  }

  /// The points that a tree keeps for a rule of this size. They are laid if they are new.
  const double* kept_points(CellTree<Dim>& tree, const std::array<int, 2>& nodes) {
    for (const LaidPoints& points : tree.points) {
      if (points.nodes[0] == nodes[0] && points.nodes[1] == nodes[1]) return &kept_[points.first];
    }
    moments_.lay(buffer);
    const Index size = round_up(buffer.count, lanes);
    tree.points.push_back({nodes, kept_.size()});
    for (const auto* vectors : {&buffer.arm, &buffer.normal}) {
      for (const auto& plane : *vectors) kept_.insert(kept_.end(), &plane[0], &plane[size]);
    }
    kept_bytes_ += 2 * Dim * size * sizeof(double);
    return &kept_[tree.points.back().first];
  }

  void flush(CellTree<Dim>* tree = nullptr, const std::array<int, 2>& nodes = {}) {
    if (!begun_ || moments_.empty()) return;
    buffer.count = moments_.points();
    const double* kept = tree != nullptr ? kept_points(*tree, nodes) : nullptr;
    if (kept == nullptr) moments_.lay(buffer);
    const Point<Dim> base =
        near_->arm - (expanded_ ? vantage_->poles.center : vantage_->poles.plain);
    const Index size = round_up(buffer.count, lanes);
    for (Index at = 0; at < size; at += lanes) {
      QBMAX_UNROLL
      for (int axis = 0; axis < Dim; ++axis) {
        double* arm = &buffer.arm[axis][at];
        store_pack(arm, base[axis] + load_pack(kept != nullptr ? kept + axis * size + at : arm));
        if (kept != nullptr)
          store_pack(&buffer.normal[axis][at], load_pack(kept + (Dim + axis) * size + at));
      }
    }
    buffer.pad();
    integrand_->fill(expanded_ ? vantage_->expansion : vantage_->plain, buffer);
    mass += moments_.integrate(buffer, factor_);
  }

  const Split<Dim>* split_ = nullptr;
  const Integrand<Dim, Scalar>* integrand_ = nullptr;
  const NearPanel<Dim>* near_ = nullptr;
  const Vantage<Dim, Scalar>* vantage_ = nullptr;
  int modes_ = 0;
  double factor_ = 1;
  double cells_left_ = 0;
  bool begun_ = false;
  bool expanded_ = false;  ///< The pieces that wait in moments_.
  Fan<Dim> fan_;
  Moments<Dim> moments_;
  std::unordered_map<int, CellTree<Dim>> trees_;
  std::vector<double> kept_;  ///< The planes of all LaidPoints.
  std::size_t kept_bytes_ = 0;
};

}  // namespace qbmax::detail
