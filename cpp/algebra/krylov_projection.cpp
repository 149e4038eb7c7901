// The functions of a law with a large, full generator, by shift-and-invert Krylov projection (van
// den Eshof and Hochbruck 2006). Arnoldi's method on M = (shift I - T)^-1 gives a few rows V with V
// M close to H V, of which the first is in proportion to alpha. Then
//
//   alpha exp(T x) is close to |alpha| e_1 exp((shift I - H^-1) x) V.
//
// One inverse serves the times within a factor of 16, at any stiffness, where squaring T would take
// dozens of products. In discrete time T - I takes the place of T.
//
// Shapes: M is p x p, V is at most kKrylovOrder x p, and H is square. Cost: O(p^3) for each shift,
// and then products of the size of H for each time.

#include <array>
#include <numeric>

#include "algebra/closure_helpers.hpp"
#include "algebra/from_generator.hpp"
#include "linalg/matrix_algebra.hpp"

namespace phasetype {
namespace {

/// A result stands if the first kCheckedOrder rows alone give it too.
constexpr int kKrylovOrder = 96, kCheckedOrder = 80;
constexpr double kAgreement = 1e-10;
/// Rung r serves the times from 16^(r - kMeanRung) / 2 mean times on.
constexpr int kRungs = 16, kMeanRung = 10;

struct Projection {
  double shift = 0;
  /// shift H.
  Dense steps;
  /// Each row of V times the ones, and times the exits.
  std::vector<double> masses, exits;
};

/// The inner product divides by the time spent in each phase. In it T is nearly dissipative, and so
/// is its projection.
Projection projection_of(const Generator& g, double shift) {
  const int p = g.phases();
  Team alone(1);
  std::vector<double> leaving = g.exits;
  for (double& rate : leaving) rate += shift;
  const Dense M = shift * mean_times(as_dense(Sparse{g.jumps, p}), std::move(leaving), alone);
  Dense v = as_dense(g.alpha), visited(1, p);
  for (int power = 0; power < 4; ++power) visited += v = multiply(v, M, alone);
  const auto dot = [&](const double* a, const double* b) {
    double sum = 0;
    for (int i = 0; i < p; ++i) sum += a[i] * b[i] / (visited[0][i] + 1e-280);
    return sum;
  };
  Projection result{shift, Dense(kKrylovOrder + 1, kKrylovOrder + 1), {}, {}};
  Dense V(kKrylovOrder, p);
  v = as_dense(g.alpha);
  const double length = std::sqrt(dot(v[0], v[0]));
  double size = length;
  for (int k = 0; k < kKrylovOrder && (k == 0 || size > 1e-14); ++k) {
    checkpoint();
    v = 1 / size * std::move(v);
    std::copy_n(v[0], p, V[k]);
    result.masses.push_back(length * row_sums(v)[0]);
    result.exits.push_back(length * std::inner_product(v[0], v[0] + p, g.exits.begin(), 0.0));
    v = multiply(v, M, alone);
    for (int pass = 0; pass < 2 * (k + 1); ++pass) {
      const int j = pass % (k + 1);
      const double part = dot(v[0], V[j]);
      result.steps[k][j] += part;
      for (int i = 0; i < p; ++i) v[0][i] -= part * V[j][i];
    }
    result.steps[k][k + 1] = size = std::sqrt(dot(v[0], v[0]));
  }
  return result;
}

struct Projected {
  Wide survival, density;
};

Dense leading(const Projection& known, int order) {
  Dense H(order, order);
  for (int i = 0; i < order; ++i) std::copy_n(known.steps[i], order, H[i]);
  return H;
}

/// The row times scale times the column, or zero where that is not a probability's size.
Wide weighed(const double* row, int order, Wide scale, const std::vector<double>& column) {
  const double value = std::inner_product(row, row + order, column.begin(), 0.0);
  return value > 0 && value < HUGE_VAL ? scale * value : Wide{};
}

/// Divides the matrix by the largest entry of its first row, and returns that.
double normalized(Dense& matrix) {
  double largest = 1e-300;
  for (int j = 0; j < matrix.columns(); ++j) largest = std::max(largest, std::abs(matrix[0][j]));
  matrix = 1 / largest * std::move(matrix);
  return largest;
}

/// In discrete time, after so many steps. That is at least one.
Projected stepped(const Projection& known, int order, double steps) {
  Team alone(1);
  Dense T = -known.shift * mean_times(-1 * leading(known, order), alone), row(1, order);
  add(T, identity(order), 1 + known.shift);
  Dense power = T;
  Wide scale = 1, power_scale = 1;
  row[0][0] = 1;
  for (double left = steps - 1; left > 0; left = std::floor(left / 2)) {
    if (std::fmod(left, 2) > 0) {
      row = multiply(row, power, alone);
      scale = scale * power_scale * normalized(row);
    }
    power = multiply(power, power, alone);
    power_scale = power_scale * power_scale * normalized(power);
  }
  return {weighed(multiply(row, T, alone)[0], order, scale, known.masses),
          weighed(row[0], order, scale, known.exits)};
}

/// With B = (1 - h T)^-1 and U = 1 - B, exp(h T) = B sum L_j(1) U^j for Laguerre's polynomials L_j.
/// That is squared so many `halvings` times. No entry is as large as T's.
Projected advanced(const Projection& known, int order, double time, int halvings) {
  constexpr int kTerms = 14;
  std::array<double, kTerms> laguerre{1, 0};
  for (int j = 1; j + 1 < kTerms; ++j)
    laguerre[j + 1] = j * (2 * laguerre[j] - laguerre[j - 1]) / (j + 1);
  Team alone(1);
  const double step = known.shift * std::ldexp(time, -halvings);
  const Sparse one = identity(order);
  const Dense H = leading(known, order);
  Dense E(order, order);
  Dense system = (step - 1) * H;
  add(system, one, -step);
  const Dense B = multiply(mean_times(std::move(system), alone), H, alone);
  Dense U = -1 * B;
  add(U, one);
  for (int j = kTerms - 1; j >= 0; --j) add(E = multiply(E, U, alone), one, laguerre[j]);
  E = multiply(E, B, alone);
  Wide scale = 1;
  for (int k = 0; k < halvings; ++k) {
    E = multiply(E, E, alone);
    scale = scale * scale * normalized(E);
  }
  return {weighed(E[0], order, scale, known.masses), weighed(E[0], order, scale, known.exits)};
}

class KrylovLaw final : public GeneratorLaw {
 public:
  using GeneratorLaw::GeneratorLaw;

  bool is_projected() const override { return true; }
  std::unique_ptr<Evaluator> evaluator(std::size_t points) const override;

  /// Nothing where the projection has not converged.
  std::optional<Projected> at(double time) const {
    const double unit = static_cast<double>(mean() / outline.positive), means = time / unit;
    const int rung = static_cast<int>(std::floor(std::log2(2 * means) / 4)) + kMeanRung;
    if (rung < 0 || rung >= kRungs) return {};
    const Projection& known = rungs_[rung].get(
        [&] { return projection_of(working(), std::ldexp(3 / unit, 4 * (kMeanRung - rung))); });
    const int order = static_cast<int>(known.masses.size());
    const int halvings = std::ilogb(256 + 32 * means) + 1;
    const auto with = [&](int rows, int extra) {
      return outline.discrete ? stepped(known, rows, time)
                              : advanced(known, rows, time, halvings + extra);
    };
    const Projected result = with(order, 0),
                    check = with(order < kKrylovOrder ? order : kCheckedOrder, 1);
    const auto agree = [&](Wide a, Wide b) {
      return !is_zero(a) && !is_zero(b) && std::abs(log(a / b)) < kAgreement * (1 + means / 10);
    };
    if (agree(result.survival, check.survival) && agree(result.density, check.density))
      return result;
    return {};
  }

 private:
  std::array<Lazy<Projection>, kRungs> rungs_;
};

class ProjectedEvaluator final : public Evaluator {
 public:
  ProjectedEvaluator(const KrylovLaw& law, std::size_t points)
      : Evaluator(law, points), own_(law) {}

  Evaluation read(Quantity quantity, double time, bool any_size) override {
    if (is_known(time)) {
      if (quantity == Quantity::survival) return {known_->survival};
      if (quantity == Quantity::density) return {known_->density};
      const double absorbed = law_.outline.positive - static_cast<double>(known_->survival);
      if (absorbed > 1e-6 * law_.outline.positive) return {absorbed};
    }
    return exact().read(quantity, time, any_size);
  }

  double hazard(double time) override {
    if (!is_known(time)) return exact().hazard(time);
    return static_cast<double>(known_->density / known_->survival);
  }

 private:
  /// A walk of a few steps is quicker than a new projection.
  bool is_known(double time) {
    if (time != time_) {
      const bool is_far = law_.outline.discrete
                              ? time > 100 && time < 1e6
                              : law_.outline.fastest * time > 20 && time < HUGE_VAL;
      known_ = is_far ? own_.at(time) : std::nullopt, time_ = time;
    }
    return known_.has_value();
  }

  Evaluator& exact() {
    if (!exact_) exact_ = generator_evaluator(law_, 1);
    return *exact_;
  }

  const KrylovLaw& own_;
  double time_ = NAN;
  std::optional<Projected> known_;
  std::unique_ptr<Evaluator> exact_;
};

std::unique_ptr<Evaluator> KrylovLaw::evaluator(std::size_t points) const {
  return std::make_unique<ProjectedEvaluator>(*this, points);
}

}  // namespace

Distribution projected(Generator generator) {
  if (generator.phases() <= kPhasesToProject) return from_generator(std::move(generator));
  return make<KrylovLaw>(std::move(generator));
}

}  // namespace phasetype
