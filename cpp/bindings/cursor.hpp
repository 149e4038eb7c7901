#pragma once

namespace phasetype::bindings {

/// What phasetype.capi calls. It is another shared library, so all goes through the virtual table.
class Cursor {
 public:
  static constexpr const char* kCapsule = "phasetype._core.Cursor";

  virtual ~Cursor() = default;
  /// `function` is a phasetype::Function.
  virtual double evaluate(int function, double x) = 0;
  virtual double draw() = 0;
};

}  // namespace phasetype::bindings
