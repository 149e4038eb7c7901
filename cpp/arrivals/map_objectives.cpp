// The log-likelihood per gap and its gradient, for the three families of arrival processes that are
// fitted by likelihood. Each gives arrivals/estep_hidden_markov.cpp one matrix for each node x_s of
// the grid:
//
//   general process (MAP):           M_s = exp(D0 x_s) D1,
//   Markov-modulated Poisson (MMPP): the same, with a diagonal D1,
//   Erlang hidden Markov model:      M_s = diag(Erlang densities at x_s) P.
//
// The gradient by the M_s is carried back to the rates, and includes the rates' effect on the
// equilibrium from which the trace starts.
//
// Shapes: with n states, a general process has n (2n - 1) parameters, and an MMPP has n^2. A hidden
// Markov model of m Erlang distributions has m (m + 1).

#include "arrivals/map_objectives.hpp"

#include <numeric>

#include "runtime/underflow.hpp"

namespace phasetype {
namespace {

/// In units of the mean gap. Beyond it, squaring leaves the slow states too few digits.
constexpr double kFastestRate = 1e10;
/// The curvature counts so many more events of each kind, which bounds the first step of a rare
/// one.
constexpr double kFewestEvents = 0.01;

/// A rate is kKnee sinh^2(parameter / 2). Large rates so move by factors, while zero, where many
/// end, is an ordinary point that the ascent can reach and leave. No rate is quite zero, so that
/// all states reach each other.
constexpr double kKnee = 1e-2;

double rate_from(double parameter) {
  const double root = std::sinh(std::clamp(parameter, -80.0, 80.0) / 2);
  return kKnee * root * root + 1e-25;
}
double rate_slope(double parameter) { return kKnee / 2 * std::sinh(parameter); }
double parameter_of(double rate) { return 2 * std::asinh(std::sqrt(rate / kKnee)); }

/// Calls use(parameter, matrix, i, j) for each rate of a general process or an MMPP, where matrix 0
/// is D0 and matrix 1 is D1.
template <class Use>
void for_each_rate(const ArrivalForm& form, Use use) {
  for (int i = 0, k = 0; i < form.states; ++i) {
    for (int j = 0; j < form.states; ++j) {
      if (i != j) use(k++, 0, i, j);
      if (i == j || form.family == ArrivalFamily::general) use(k++, 1, i, j);
    }
  }
}

View<const double> read(const View<double>& a) {
  return {a.data, a.rows, a.columns, a.row_step, a.column_step, a.below, a.above};
}

/// Makes the largest row sum 1, and returns what it was.
double to_substochastic(const View<double>& a) {
  double largest = 1e-300;
  for (int i = 0; i < a.rows; ++i) {
    const double* row = a.data + i * a.row_step;
    largest = std::max(largest, std::accumulate(row, row + a.columns, 0.0));
  }
  const double factor = 1 / largest;
  for (std::ptrdiff_t k = 0; k < a.rows * a.row_step; ++k) a.data[k] *= factor;
  return largest;
}

/// Square matrices of one size, one after another.
class MatrixStack {
 public:
  explicit MatrixStack(int size) : size_(size), transpose_(size, size) {}

  void zero(int count) {
    if (count * size_ > all_.rows()) all_ = Dense(count * size_, size_);
    std::fill_n(all_[0], count * length(), 0.0);
  }
  View<double> operator[](int k) {
    return {all_[k * size_], size_, size_, all_.stride(), 1, size_, size_};
  }
  /// The first `count` matrices, each as one row.
  View<double> as_rows(int count) {
    return {all_[0], count, length(), length(), 1, count, length()};
  }
  /// Until the next call.
  View<const double> transposed(int k) {
    for (int i = 0; i < size_; ++i) {
      for (int j = 0; j < size_; ++j) transpose_[j][i] = all_[k * size_ + i][j];
    }
    return transpose_.view();
  }

 private:
  int length() const { return size_ * static_cast<int>(all_.stride()); }

  int size_;
  Dense all_, transpose_;
};

/// M_s = exp(D0 x_s) D1. With q the fastest rate and U = I + D0 / q, the nodes up to 1 / q take the
/// series sum_k Poisson(k; q x) U^k, and each later one the square of the node an octave below.
/// The gradient runs through the same steps backwards.
class RatesObjective final : public Objective {
 public:
  RatesObjective(ArrivalForm form, const RoundedGaps& gaps, Team& team)
      : form_(std::move(form)),
        gaps_(gaps),
        chain_(gaps, form_.states, team),
        terms_(form_.states + 14),
        powers_(form_.states),
        by_powers_(form_.states),
        flows_(form_.states),
        by_flows_(form_.states) {}

  void evaluate(Point& point) override {
    const UnderflowMode mode(Underflow::to_zero);
    const ArrivalStream stream = form_.stream(point.parameters);
    const int size = form_.states;
    point.value = -HUGE_VAL;
    fastest_ = 0;
    for (int i = 0; i < size; ++i) fastest_ = std::max(fastest_, -stream.D0[i][i]);
    if (!(fastest_ < kFastestRate && fastest_ > 1 / kFastestRate)) return;
    Dense all = stream.D0;
    all += stream.D1;
    const StationaryChain equilibrium(all);
    const std::vector<double>& shares = equilibrium.shares();
    std::vector<double> start(size), pull(size);
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; ++j) start[j] += shares[i] * stream.D1[i][j];
    }
    const double rate = std::accumulate(start.begin(), start.end(), 0.0);
    for (double& share : start) share /= rate;
    const double scales = fill_table(stream), value = scales + chain_.run(start);
    if (!std::isfinite(value)) return;
    Dense by[2] = {Dense(size, size), Dense(size, size)};
    read_gradients(stream, by[0], by[1]);
    const std::vector<double>& by_start = chain_.start_gradient();
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; ++j) {
        pull[i] += stream.D1[i][j] * (by_start[j] - 1) / rate;
        by[1][i][j] += shares[i] * (by_start[j] - 1) / rate;
      }
    }
    const std::vector<double> h = equilibrium.potential(pull);
    const auto count = static_cast<double>(gaps_.symbols.size());
    bool is_finite = true;
    for_each_rate(form_, [&](int k, int matrix, int i, int j) {
      const double own = (matrix ? stream.D1 : stream.D0)[i][j], time = by[0][i][i];
      point.gradient[k] = rate_slope(point.parameters[k]) *
                          (by[matrix][i][j] - time + shares[i] * (h[j] - h[i])) / count;
      point.curvature[k] =
          ((own + kKnee) * std::max(time, by[matrix][i][j]) + kFewestEvents) / count;
      is_finite &= std::isfinite(point.gradient[k]);
    });
    if (is_finite) point.value = value / count;
  }

 private:
  /// Returns the logarithm of all the factors that it took out.
  double fill_table(const ArrivalStream& stream) {
    const int size = form_.states, octave = gaps_.per_octave;
    const int by_series =
        static_cast<int>(std::floor(-octave * std::log2(fastest_))) - gaps_.offset + 1;
    below_ = std::max(octave - by_series, 0);
    count_ = gaps_.nodes() + below_;
    series_ = std::min(by_series + below_, count_);
    powers_.zero(terms_), flows_.zero(count_);
    for (int i = 0; i < size; ++i) {
      powers_[0].data[i * powers_[0].row_step + i] = 1;
      for (int j = 0; j < size; ++j)
        powers_[1].data[i * powers_[1].row_step + j] = (i == j) + stream.D0[i][j] / fastest_;
    }
    for (int k = 2; k < terms_; ++k)
      add_product(powers_[k], read(powers_[k - 1]), read(powers_[1]));
    weights_ = Dense(series_, terms_);
    log_scales_.resize(count_), divisors_.resize(count_), last_divisors_.resize(count_);
    const double ratio = std::exp2(1.0 / octave);
    double x = fastest_ * gaps_.node(-below_);
    for (int t = 0; t < series_; ++t, x *= ratio) {
      log_scales_[t] = -x, weights_[t][0] = 1;
      for (int k = 1; k < terms_; ++k) weights_[t][k] = weights_[t][k - 1] * (x / k);
    }
    add_product(flows_.as_rows(series_), weights_.view(), read(powers_.as_rows(terms_)));
    double total = 0;
    for (int t = 0; t < count_; ++t) {
      if (t >= series_) {
        add_product(flows_[t], read(flows_[t - octave]), read(flows_[t - octave]));
        divisors_[t] = to_substochastic(flows_[t]);
        log_scales_[t] = 2 * log_scales_[t - octave] + std::log(divisors_[t]);
      }
      if (!has_gaps(t)) continue;
      const View<double> matrix = chain_.matrix(t - below_);
      std::fill_n(matrix.data, size * matrix.row_step, 0.0);
      add_product(matrix, read(flows_[t]), stream.D1.view());
      last_divisors_[t] = to_substochastic(matrix);
      total += gaps_.counts[t - below_] * (log_scales_[t] + std::log(last_divisors_[t]));
    }
    return total;
  }

  /// By the entries of D0 and D1, each taken as free.
  void read_gradients(const ArrivalStream& stream, Dense& by_D0, Dense& by_D1) {
    const int octave = gaps_.per_octave;
    const Dense back = stream.D1.transposed();
    by_flows_.zero(count_), by_powers_.zero(terms_);
    for (int t = count_ - 1; t >= 0; --t) {
      if (has_gaps(t)) {
        const View<const double> own = read(chain_.gradient(t - below_));
        add_product(by_flows_[t], own, back.view(), 1 / last_divisors_[t]);
        add_product(by_D1.out(), flipped(read(flows_[t])), own, 1 / last_divisors_[t]);
      }
      if (t < series_) continue;
      const View<const double> root = flows_.transposed(t - octave), own = read(by_flows_[t]);
      add_product(by_flows_[t - octave], own, root, 1 / divisors_[t]);
      add_product(by_flows_[t - octave], root, own, 1 / divisors_[t]);
    }
    add_product(by_powers_.as_rows(terms_), flipped(weights_.view()),
                read(by_flows_.as_rows(series_)));
    const View<const double> step = powers_.transposed(1);
    for (int k = terms_ - 1; k > 0; --k) {
      add_product(by_powers_[k - 1], read(by_powers_[k]), step);
      add_product(by_D0.out(), flipped(read(powers_[k - 1])), read(by_powers_[k]), 1 / fastest_);
    }
  }

  bool has_gaps(int t) const { return t >= below_ && gaps_.counts[t - below_] > 0; }

  ArrivalForm form_;
  const RoundedGaps& gaps_;
  HiddenMarkovEStep chain_;
  int terms_;
  /// The table has `count_` nodes, from `below_` under the grid on. The first `series_` are sums.
  int below_ = 0, count_ = 0, series_ = 0;
  double fastest_ = 0;
  MatrixStack powers_, by_powers_, flows_, by_flows_;
  Dense weights_;
  std::vector<double> log_scales_, divisors_, last_divisors_;
};

/// M_s = diag(densities at x_s) P, with one hidden state for each Erlang distribution.
class ErlangHmmObjective final : public Objective {
 public:
  ErlangHmmObjective(ArrivalForm form, const RoundedGaps& gaps, Team& team)
      : form_(std::move(form)),
        gaps_(gaps),
        chain_(gaps, static_cast<int>(form_.shapes.size()), team) {
    for (int s = 0; s < gaps.nodes(); ++s)
      logs_.push_back(std::log(times_.emplace_back(gaps.node(s))));
  }

  void evaluate(Point& point) override {
    const UnderflowMode mode(Underflow::to_zero);
    const ErlangHmm model = form_.erlang_hmm(point.parameters);
    const int size = model.P.rows();
    const StationaryChain equilibrium(model.P);
    const double scales = fill_table(model), value = scales + chain_.run(equilibrium.shares());
    point.value = -HUGE_VAL;
    if (!std::isfinite(value)) return;
    Dense moves(size, size);
    std::vector<double> time(size), pull = chain_.start_gradient();
    for (int s = 0; s < gaps_.nodes(); ++s) {
      const View<double> matrix = chain_.matrix(s), by = chain_.gradient(s);
      for (int i = 0; i < size && gaps_.counts[s] > 0; ++i) {
        for (int j = 0; j < size; ++j) {
          const double events = matrix.data[i * by.row_step + j] * by.data[i * by.row_step + j];
          moves[i][j] += events, time[i] += events * times_[s];
        }
      }
    }
    for (double& each : pull) each -= 1;
    const std::vector<double> h = equilibrium.potential(pull), visits = row_sums(moves);
    const auto count = static_cast<double>(gaps_.symbols.size());
    for (int i = 0; i < size; ++i) {
      const int first = i * (size + 1);
      const double expected = time[i] / model.means[i],
                   mean_h = std::inner_product(h.begin(), h.end(), model.P[i], 0.0);
      point.gradient[first] = model.shapes[i] * (expected - visits[i]) / count;
      point.curvature[first] =
          (model.shapes[i] * std::max(expected, visits[i]) + kFewestEvents) / count;
      for (int j = 0; j < size; ++j) {
        const int k = first + 1 + j;
        const double p = model.P[i][j], weight = rate_from(point.parameters[k]);
        const double by_logarithm =
            moves[i][j] - p * visits[i] + p * equilibrium.shares()[i] * (h[j] - mean_h);
        point.gradient[k] = rate_slope(point.parameters[k]) / weight * by_logarithm / count;
        point.curvature[k] =
            ((1 + kKnee / weight) * std::max(moves[i][j], p * visits[i]) + kFewestEvents) / count;
      }
    }
    if (std::ranges::all_of(point.gradient, [](double each) { return std::isfinite(each); }))
      point.value = value / count;
  }

 private:
  double fill_table(const ErlangHmm& model) {
    const int size = model.P.rows();
    std::vector<double> rates, constants, logs(size);
    for (int i = 0; i < size; ++i) {
      double constant =
          model.shapes[i] * std::log(rates.emplace_back(model.shapes[i] / model.means[i]));
      for (int k = 2; k < model.shapes[i]; ++k) constant -= std::log(k);
      constants.push_back(constant);
    }
    double total = 0;
    for (int s = 0; s < gaps_.nodes(); ++s) {
      if (gaps_.counts[s] == 0) continue;
      for (int i = 0; i < size; ++i)
        logs[i] = constants[i] + (model.shapes[i] - 1) * logs_[s] - rates[i] * times_[s];
      const double largest = std::ranges::max(logs);
      const View<double> matrix = chain_.matrix(s);
      for (int i = 0; i < size; ++i) {
        const double density = std::exp(std::max(logs[i] - largest, -300.0));
        for (int j = 0; j < size; ++j)
          matrix.data[i * matrix.row_step + j] = density * model.P[i][j];
      }
      total += gaps_.counts[s] * largest;
    }
    return total;
  }

  ArrivalForm form_;
  const RoundedGaps& gaps_;
  HiddenMarkovEStep chain_;
  std::vector<double> times_, logs_;
};

}  // namespace

ArrivalStream ErlangHmm::stream() const {
  std::vector<int> firsts{0};
  for (const int shape : shapes) firsts.push_back(firsts.back() + shape);
  ArrivalStream result{Dense(firsts.back(), firsts.back()), Dense(firsts.back(), firsts.back())};
  for (int i = 0; i < P.rows(); ++i) {
    const double rate = shapes[i] / means[i];
    const int last = firsts[i + 1] - 1;
    for (int k = firsts[i]; k <= last; ++k) {
      result.D0[k][k] = -rate;
      if (k < last) result.D0[k][k + 1] = rate;
    }
    for (int j = 0; j < P.rows(); ++j) result.D1[last][firsts[j]] = rate * P[i][j];
  }
  return result;
}

std::vector<double> ArrivalForm::parameters(const ArrivalStream& stream, double floor) const {
  std::vector<double> result;
  for_each_rate(*this, [&](int, int matrix, int i, int j) {
    const double least = -stream.D0[i][i] * floor / states;
    result.push_back(parameter_of(std::max((matrix ? stream.D1 : stream.D0)[i][j], least)));
  });
  return result;
}

std::vector<double> ArrivalForm::parameters(const ErlangHmm& model) {
  std::vector<double> result;
  for (int i = 0; i < model.P.rows(); ++i) {
    result.push_back(std::log(model.means[i]));
    for (int j = 0; j < model.P.rows(); ++j)
      result.push_back(parameter_of(std::max(model.P[i][j], 1e-7)));
  }
  return result;
}

ArrivalStream ArrivalForm::stream(const std::vector<double>& parameters) const {
  if (family == ArrivalFamily::erlang_hmm) return erlang_hmm(parameters).stream();
  ArrivalStream result{Dense(states, states), Dense(states, states)};
  for_each_rate(*this, [&](int k, int matrix, int i, int j) {
    result.D0[i][i] -= (matrix ? result.D1 : result.D0)[i][j] = rate_from(parameters[k]);
  });
  return result;
}

ErlangHmm ArrivalForm::erlang_hmm(const std::vector<double>& parameters) const {
  const auto size = static_cast<int>(shapes.size());
  ErlangHmm model{shapes, {}, Dense(size, size)};
  for (int i = 0; i < size; ++i) {
    const double* own = &parameters[i * (size + 1)];
    model.means.push_back(std::exp(std::clamp(own[0], -80.0, 80.0)));
    double sum = 0;
    for (int j = 0; j < size; ++j) sum += model.P[i][j] = rate_from(own[1 + j]);
    for (int j = 0; j < size; ++j) model.P[i][j] /= sum;
  }
  return model;
}

std::unique_ptr<Objective> ArrivalForm::objective(const RoundedGaps& gaps, Team& team) const {
  if (family == ArrivalFamily::erlang_hmm)
    return std::make_unique<ErlangHmmObjective>(*this, gaps, team);
  return std::make_unique<RatesObjective>(*this, gaps, team);
}

}  // namespace phasetype
