#include "programs.hpp"

#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

namespace bnhull {
namespace {

template <class T, class Convert>
nb::list listed(std::span<const T> items, Convert convert) {
  nb::list list;
  for (const T& item : items) list.append(convert(item));
  return list;
}

nb::tuple as_data(const Program& program) {
  const auto tensor = [&](const Tensor& own) {
    const auto axes = listed(slice(program.axes, own.axes),
                             [](Axis axis) { return std::pair(axis.variable, axis.stride); });
    const auto pins = listed(slice(program.pins, own.pins),
                             [&](Pin pin) { return nb::make_tuple(pin.slot, pin.stride, pin.card); });
    return nb::make_tuple(static_cast<int>(own.source), own.owner, own.offset, axes, pins, own.varies);
  };
  const auto step = [](const Step& own) { return nb::make_tuple(own.a, own.b, own.out); };
  const auto output = [&](const Output& own) {
    const auto asked = listed(slice(program.asked, own.asked),
                              [](Asked axis) { return nb::make_tuple(axis.variable, axis.slot, axis.card); });
    return nb::make_tuple(own.tensor, asked, own.start, own.size,
                          listed(slice(program.places, own.places), std::identity()));
  };
  const std::span<const double> values = program.model->values();
  const nb::object own_values =
      program.keeper ? nb::object(nb::bytes(values.data(), values.size_bytes())) : nb::none();
  return nb::make_tuple(Ids(program.cards.begin(), program.cards.end() - 1),
                        listed(std::span(program.tensors), tensor), listed(std::span(program.steps), step),
                        program.roots, listed(std::span(program.outputs), output), program.sliced_cards,
                        program.variables, own_values);
}

}  // namespace

nb::list programs_of(const Plan& plan) {
  return listed(std::span(plan.stages()), [](const Executable& stage) { return as_data(stage.program); });
}

}  // namespace bnhull
