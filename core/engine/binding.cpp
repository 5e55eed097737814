// The engine as bnhull._core.engine. Every id, state and shape is checked here, and the GIL released.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <numeric>
#include <unordered_map>

#include "batch.hpp"
#include "kernels.hpp"
#include "reuse.hpp"

namespace nb = nanobind;

namespace bnhull {
namespace {

template <class T, size_t kAxes = 1>
using Array = nb::ndarray<T, nb::ndim<kAxes>, nb::c_contig, nb::device::cpu>;
using IdList = std::vector<int>;
using Observed = std::vector<std::pair<int, int>>;
using Findings = std::pair<Observed, std::vector<std::pair<int, std::vector<double>>>>;
using Budget = std::pair<double, int>;

void require(bool holds, const char* what) {
  if (!holds) throw std::invalid_argument(what);
}

template <class T>
std::span<T> as_span(const Array<T>& array) {
  return {array.data(), array.size()};
}

void poll_python(double done) {
  const nb::gil_scoped_acquire gil;
  if (PyErr_CheckSignals() != 0) throw nb::python_error();
  nb::module_::import_("bnhull._base.progress").attr("report")("Contracting tables", done, 1.0);
}

template <class Work>
auto without_gil(const Budget& budget, Work work) {
  require(budget.first > 0 && budget.second >= 1 && budget.second <= 1024, "the budget is out of range");
  const nb::gil_scoped_release released;
  Team team(budget.second, poll_python);
  return work(team);
}

void check_ids(const Model& model, Ids ids) {
  for (int v : ids) require(0 <= v && v < model.size(), "a variable is out of range");
  if (ids.size() < 2) return;
  IdList sorted(ids.begin(), ids.end());
  std::ranges::sort(sorted);
  require(std::ranges::adjacent_find(sorted) == sorted.end(), "a variable is given twice");
}

// Findings, checked and laid out as the engine takes them.
struct Given {
  Given(const Model& model, const Findings& findings) {
    variables.reserve(findings.first.size());
    states.reserve(findings.first.size());
    for (const auto& [v, state] : findings.first) {
      variables.push_back(v);
      states.push_back(state);
    }
    for (const auto& weighted : findings.second) variables.push_back(weighted.first);
    check_ids(model, variables);
    for (const auto& [v, state] : findings.first)
      require(0 <= state && state < model.card(v), "a state is out of range");
    for (const auto& [v, own] : findings.second) {
      require(own.size() == static_cast<size_t>(model.card(v)), "a variable needs one weight for each state");
      weights.insert(weights.end(), own.begin(), own.end());
    }
  }
  Ids observed() const { return Ids(variables).first(states.size()); }
  Ids weighted() const { return Ids(variables).subspan(states.size()); }

  IdList variables, states;
  std::vector<double> weights;
};

Answer ask(const Model& model, Goal goal, Ids targets, const Findings& findings, Rest rest,
           const Budget& budget, Ids tables = {}) {
  check_ids(model, targets);
  check_ids(model, tables);
  const Given given(model, findings);
  const Evidence evidence{given.states.data(), given.weights.data()};
  const Question question{goal, targets, given.observed(), given.weighted(), rest, &evidence, tables};
  return without_gil(budget, [&](Team& team) { return answer(model, question, budget.first, team); });
}

Rest rest_of(bool check) { return check ? Rest::kChecked : Rest::kSkipped; }

nb::object table_of(double log_probability, const std::vector<double>& values) {
  if (log_probability == -kInfinity) return nb::none();
  return nb::bytes(values.data(), values.size() * sizeof(double));
}

template <Goal kGoal>
nb::object tables(const Model& model, const IdList& targets, const Findings& findings, bool check,
                  Budget budget) {
  const Answer found = ask(model, kGoal, targets, findings, rest_of(check), budget);
  return table_of(found.log_probability, found.values);
}

void batch(const Model& model, Goal goal, Ids columns, const Array<const int, 2>& codes, Ids targets,
           const double* weights, std::span<double> result, const Array<double>& logs, const Budget& budget) {
  check_ids(model, columns);
  check_ids(model, targets);
  const size_t rows = logs.size();
  size_t states = 0;
  for (int v : targets) states += model.card(v);
  require(codes.shape(0) == columns.size() && codes.shape(1) == rows, "the codes have the wrong shape");
  require(result.size() == (goal == Goal::kFamilies ? model.values().size() : rows * states),
          "the result has the wrong size");
  for (size_t column = 0; column < columns.size(); ++column) {
    int largest = 0;
    for (int code : Ids(codes.data() + column * rows, rows)) largest = std::max(largest, code);
    require(largest < model.card(columns[column]), "a state is out of range");
  }
  const Batch work{goal, targets, columns, codes.data(), rows, weights, result.data(), logs.data()};
  without_gil(budget, [&](Team& team) { run_batch(model, work, budget.first, team); });
}

// A model, with the array that holds its values.
struct HeldModel : Model {
  HeldModel(Array<const int> cards, Array<const int> offsets, Array<const int> parents,
            Array<const double> all)
      : Model(as_span(cards), as_span(offsets), as_span(parents), as_span(all)), held(all) {}
  Array<const double> held;
};

struct BoundPlan {
  BoundPlan(const Model& model, const IdList& targets, const IdList& observed, bool check, Budget limits)
      : plan(model, {.targets = targets, .observed = observed, .rest = rest_of(check)}, limits.first),
        budget(limits) {
    for (int v : observed) slots.emplace(v, slots.size());
  }

  nb::object run(const Observed& observed) {
    if (observed.size() != slots.size()) throw nb::key_error();
    IdList states(slots.size(), -1);
    for (const auto& [v, state] : observed) {
      const auto slot = slots.find(v);
      if (slot == slots.end() || states[slot->second] >= 0) throw nb::key_error();
      require(0 <= state && state < plan.program().model->card(v), "a state is out of range");
      states[slot->second] = state;
    }
    std::vector<double> values(plan.program().result_size);
    return table_of(
        without_gil(budget, [&](Team& team) { return plan.run(states.data(), team, values.data()); }),
        values);
  }

  Plan plan;
  Budget budget;
  std::unordered_map<int, size_t> slots;
};

struct BoundSession {
  BoundSession(const Model& of, Budget limits) : model(of), session(of, limits.first), budget(limits) {}

  template <class Work>
  auto under(const Findings& findings, Work work) {
    const Given checked(model, findings);
    std::vector<double> weights(model.state_start(model.size()), 1.0);
    for (const auto& [v, state] : findings.first) {
      for (int other = 0; other < model.card(v); ++other)
        weights[model.state_start(v) + other] = other == state;
    }
    for (const auto& [v, own] : findings.second)
      std::ranges::copy(own, weights.data() + model.state_start(v));
    return without_gil(budget, [&](Team& team) {
      const std::lock_guard lock(mutex);
      session.set_weights(weights);
      return work(team);
    });
  }

  const Model& model;
  Session session;
  Budget budget;
  std::mutex mutex;
};

void raise_refusal(const std::exception_ptr& thrown, void*) {
  try {
    std::rethrow_exception(thrown);
  } catch (const TooLarge& refusal) {
    const nb::object make = nb::module_::import_("bnhull._core.engine").attr("_refusal");
    const nb::object error = make(refusal.needed_bytes, refusal.allowed_bytes, refusal.operations);
    PyErr_SetObject(error.type().ptr(), error.ptr());
  }
}

void bind_questions(nb::class_<HeldModel>& model) {
  model.def("joint",
            [](const HeldModel& self, const IdList& targets, const Findings& findings, bool check,
               Budget budget) { return tables<Goal::kJoint>(self, targets, findings, check, budget); });
  model.def("marginals",
            [](const HeldModel& self, const IdList& targets, const Findings& findings, bool check,
               Budget budget) { return tables<Goal::kMarginals>(self, targets, findings, check, budget); });
  model.def("most_probable", [](const HeldModel& self, const IdList& targets, const Findings& findings,
                                bool check, Budget budget) {
    Answer found = ask(self, Goal::kBest, targets, findings, rest_of(check), budget);
    return found.log_probability == -kInfinity ? std::nullopt : std::optional(std::move(found.best));
  });
  model.def("log_evidence", [](const HeldModel& self, const Findings& findings, Budget budget) {
    return ask(self, Goal::kJoint, {}, findings, Rest::kCounted, budget).log_probability;
  });
  model.def("conditional",
            [](const HeldModel& self, const IdList& family, const IdList& used, Budget budget) {
              return table_of(0, ask(self, Goal::kJoint, family, {}, Rest::kCounted, budget, used).values);
            });
  model.def("posteriors",
            [](const HeldModel& self, const IdList& columns, Array<const int, 2> codes, const IdList& targets,
               Array<double, 2> result, Array<double> logs, Budget budget) {
              batch(self, Goal::kMarginals, columns, codes, targets, nullptr, {result.data(), result.size()},
                    logs, budget);
            });
  model.def("expected_counts", [](const HeldModel& self, const IdList& columns, Array<const int, 2> codes,
                                  Array<const double> weights, Array<double> result, Array<double> logs,
                                  Budget budget) {
    require(weights.size() == logs.size(), "each row needs a weight");
    IdList all(self.size());
    std::iota(all.begin(), all.end(), 0);
    batch(self, Goal::kFamilies, columns, codes, all, weights.data(), as_span(result), logs, budget);
  });
}

void bind_reuse(nb::module_& module, nb::class_<HeldModel>& model) {
  nb::class_<BoundPlan>(module, "Plan")
      .def("run", &BoundPlan::run)
      .def_prop_ro(
          "operations",
          [](const BoundPlan& self) { return self.plan.program().operations * self.plan.program().slices(); })
      .def_prop_ro("memory", [](const BoundPlan& self) { return self.plan.program().bytes(); });
  model.def(
      "prepare",
      [](const HeldModel& self, const IdList& targets, const IdList& observed, bool check, Budget budget) {
        check_ids(self, targets);
        check_ids(self, observed);
        return without_gil(budget,
                           [&](Team&) { return new BoundPlan(self, targets, observed, check, budget); });
      },
      nb::keep_alive<0, 1>());

  nb::class_<BoundSession>(module, "Session")
      .def_prop_ro("operations", [](const BoundSession& self) { return self.session.operations_done(); })
      .def("is_possible",
           [](BoundSession& self, const Findings& findings) {
             return self.under(findings,
                               [&](Team& team) { return self.session.log_probability(team) > -kInfinity; });
           })
      .def("marginal", [](BoundSession& self, int variable, const Findings& findings) {
        check_ids(self.model, {&variable, 1});
        std::vector<double> values(self.model.card(variable));
        self.under(findings, [&](Team& team) { self.session.marginal(variable, team, values.data()); });
        return table_of(0, values);
      });
  model.def(
      "session",
      [](const HeldModel& self, Budget budget) -> BoundSession* {
        try {
          return without_gil(budget, [&](Team&) { return new BoundSession(self, budget); });
        } catch (const TooLarge&) {
          return nullptr;
        }
      },
      nb::keep_alive<0, 1>());
}

}  // namespace
}  // namespace bnhull

NB_MODULE(engine, module) {
  using namespace bnhull;
  nb::set_leak_warnings(false);
  nb::class_<HeldModel> model(module, "Model");
  model.def(nb::init<Array<const int>, Array<const int>, Array<const int>, Array<const double>>());
  bind_questions(model);
  bind_reuse(module, model);
  module.def("set_refusal",
             [](nb::callable make) { nb::module_::import_("bnhull._core.engine").attr("_refusal") = make; });
  module.def("instruction_sets", instruction_sets);
  module.def("use_instruction_set", use_instruction_set);
  nb::register_exception_translator(raise_refusal);
}
