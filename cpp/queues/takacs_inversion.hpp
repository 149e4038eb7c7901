#pragma once

#include <functional>

#include "queues/takacs_equation.hpp"

namespace phasetype {

/// The distribution of a time whose transform is a function of the root u(s) of Takács's equation:
/// a busy period, or the wait of a priority class. It is inverted by Abate and Whitt's Euler
/// summation, whose cost does not depend on stiffness. The contour passes beside the saddle point
/// of exp(s t) F(s), so the error is a share of Chernoff's bound, and falls with either tail,
/// whether a pole or the branch point governs it. One object serves one thread.
class TakacsInversion {
 public:
  struct Image {
    /// E[exp(-s X); X > 0] and 1 - E[exp(-s X)].
    Complex positive, complement;
    /// For a real s: whether the expectation is infinite.
    bool diverges;
  };
  using ImageAt = std::function<Image(const TakacsEquation::Root&)>;

  /// `law` is the time's own, and must outlive it. `services` are all that the time is made of,
  /// those of the `interruptions` included.
  TakacsInversion(const Law& law, const PoissonInputs& interruptions, std::vector<LawPtr> services,
                  ImageAt image);

  /// `time` is positive. The absorbed mass leaves out the mass at zero.
  double read(Quantity quantity, double time);

 private:
  struct Saddle {
    /// The real s at which exp(s time) F(s) / time is least, and the logarithm of that.
    double s, height;
  };

  double find_edge();
  Saddle saddle(Quantity quantity, double time);
  int fewest_terms(double time) const;
  double inverted(Quantity quantity, double time);

  const Law& law_;
  TakacsEquation equation_;
  std::vector<LawPtr> services_;
  ImageAt image_;
  /// The transform is finite for every real u from here on.
  double edge_;
  /// The latest survival, which a cdf asks for twice.
  double known_time_ = 0, known_survival_ = 0;
};

}  // namespace phasetype
