// The module bnhull._core.discrete. Every id, state and shape is checked here, and the GIL released.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <numeric>
#include <unordered_map>

#include "common/binding.hpp"
#include "drivers/batch.hpp"
#include "drivers/best.hpp"
#include "drivers/collapse.hpp"
#include "drivers/session.hpp"
#include "python/table.hpp"
#include "run/kernels/kernels.hpp"

namespace bnhull {
namespace {

using Observed = std::vector<std::pair<int, int>>;
using Findings = std::pair<Observed, std::vector<std::pair<int, std::vector<double>>>>;
using Budget = std::pair<double, int>;

constexpr const char* kModule = "bnhull._core.discrete";
// Nobody says how often a plan will run; this many runs set how much is spent on planning it.
constexpr double kExpectedRuns = 30;

// A model, with the array that holds its values and what it remembers between calls.
struct HeldModel : Model {
  HeldModel(Array<const int> cards, Array<const int> parent_offsets, Array<const int> parents,
            Array<const int64_t> offsets, Array<const double> all)
      : Model(flat(cards), flat(parent_offsets), flat(parents), flat(offsets), flat(all)), held(all) {
    require(std::ranges::count(flat(offsets), -1) == 0, "the arrays do not describe a network");
  }
  Array<const double> held;
  mutable TableCache cache;
  mutable std::atomic<uint64_t> work = 0;
};

template <class Work>
auto without_gil(const HeldModel& model, const Budget& budget, Work work) {
  require(budget.first > 0 && budget.second >= 1 && budget.second <= 1024, "the budget is out of range");
  const Unlocked unlocked;
  Team team(budget.second, poll_python);
  struct Counter {
    const HeldModel& model;
    const Team& team;
    ~Counter() { model.work.fetch_add(static_cast<uint64_t>(team.done()), std::memory_order_relaxed); }
  } counter{model, team};
  return work(team);
}

void check_ids(const Model& model, IdSpan ids) {
  for (Id v : ids) require(0 <= v && v < model.size(), "a variable is out of range");
  if (ids.size() <= 8) {
    for (auto v = ids.begin(); v != ids.end(); ++v)
      require(std::find(ids.begin(), v, *v) == v, "a variable is given twice");
    return;
  }
  Ids sorted(ids.begin(), ids.end());
  std::ranges::sort(sorted);
  require(std::ranges::adjacent_find(sorted) == sorted.end(), "a variable is given twice");
}

// Findings, checked and laid out as the planner takes them.
struct Given {
  Given() = default;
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
    evidence = {states.data(), weights.data()};
  }

  Request request(const Model& model, Goal goal, IdSpan targets, Rest rest) const {
    check_ids(model, targets);
    return {goal, targets,  IdSpan(variables).first(states.size()), IdSpan(variables).subspan(states.size()),
            rest, &evidence};
  }

  Ids variables, states;
  std::vector<double> weights;
  Evidence evidence;
};

Rest rest_of(bool check) { return check ? Rest::kChecked : Rest::kSkipped; }

nb::bytes room_for(size_t entries) {
  PyObject* const made =
      PyBytes_FromStringAndSize(nullptr, static_cast<Py_ssize_t>(entries * sizeof(double)));
  if (!made) throw nb::python_error();
  return nb::steal<nb::bytes>(made);
}

double* numbers_in(const nb::bytes& room) { return reinterpret_cast<double*>(PyBytes_AsString(room.ptr())); }

// The tables that the work writes, or None if it finds the evidence impossible.
template <class Work>
nb::object filled(const HeldModel& model, size_t entries, const Budget& budget, Work work) {
  nb::bytes room = room_for(entries);
  double* const tables = numbers_in(room);
  if (without_gil(model, budget, [&](Team& team) { return work(team, tables); }) == -kInfinity)
    return nb::none();
  return room;
}

nb::object answer_tables(const HeldModel& model, const Request& request, const Budget& budget) {
  return filled(
      model, checked_result_size(model, request, budget.first), budget,
      [&](Team& team, double* tables) { return answer(model, request, budget.first, team, {tables}); });
}

template <Goal kGoal>
nb::object tables(const HeldModel& model, const Ids& targets, const Findings& findings, bool check,
                  Budget budget) {
  const Given given(model, findings);
  return answer_tables(model, given.request(model, kGoal, targets, rest_of(check)), budget);
}

double log_evidence(const HeldModel& model, const Findings& findings, Budget budget) {
  const Given given(model, findings);
  const Request request = given.request(model, Goal::kJoint, {}, Rest::kCounted);
  double one;
  return without_gil(model, budget,
                     [&](Team& team) { return answer(model, request, budget.first, team, {&one}); });
}

nb::object best_states(const HeldModel& model, const Ids& targets, const Findings& findings, bool check,
                       double most_cost, Budget budget) {
  const Given given(model, findings);
  const Request request = given.request(model, Goal::kBest, targets, rest_of(check));
  Ids states(targets.size() + 1);
  const auto work = [&](Team& team) {
    return most_probable(most_cost, model, request, budget.first, team, states.data());
  };
  const std::optional<double> log = without_gil(model, budget, work);
  states.pop_back();
  return !log ? nb::not_implemented() : *log == -kInfinity ? nb::none() : nb::cast(states);
}

bool draw(const HeldModel& model, const Ids& targets, const Findings& findings, uint64_t seed,
          Array<int, 2> states, Budget budget) {
  const Given given(model, findings);
  const Request request = given.request(model, Goal::kDraws, targets, Rest::kCounted);
  require(states.shape(0) == targets.size(), "the result has the wrong size");
  std::mt19937_64 random(seed);
  const Result result{nullptr, states.data(), states.shape(1), &random};
  return without_gil(model, budget, [&](Team& team) {
           return answer(model, request, budget.first, team, result);
         }) > -kInfinity;
}

// The tables, end to end, of the members at these places in `graph`: the compressed rows of their parents.
nb::bytes conditionals(const HeldModel& model, const Ids& members,
                       const std::pair<nb::bytes, nb::bytes>& graph, const Ids& skipped, double most_entries,
                       Budget budget) {
  check_ids(model, members);
  const auto ids_in = [](const nb::bytes& bytes) {
    return IdSpan(static_cast<const Id*>(bytes.data()), bytes.size() / sizeof(Id));
  };
  const IdSpan offsets = ids_in(graph.first), parents = ids_in(graph.second);
  require(offsets.size() == members.size() + 1 && offsets[0] == 0 && std::ranges::is_sorted(offsets) &&
              static_cast<size_t>(offsets.back()) == parents.size(),
          "the graph has the wrong size");
  for (Id parent : parents)
    require(0 <= parent && static_cast<size_t>(parent) < members.size(), "a variable is out of range");
  Ids family;
  const auto each_table = [&](auto visit) {
    for (size_t i = 0; i < members.size(); ++i) {
      if (std::ranges::binary_search(skipped, static_cast<Id>(i))) continue;
      family.clear();
      for (Id parent : parents.subspan(offsets[i], offsets[i + 1] - offsets[i]))
        family.push_back(members[parent]);
      family.push_back(members[i]);
      visit(Request{Goal::kConditional, family}.result_size(model));
    }
  };
  double total = 0;
  each_table([&](double size) { total += size; });
  if (total > most_entries) throw nb::buffer_error();
  const nb::bytes result = room_for(static_cast<size_t>(total));
  double* next = numbers_in(result);
  try {
    without_gil(model, budget, [&](Team& team) {
      std::vector<uint8_t> is_member(model.size());
      for (Id v : members) is_member[v] = 1;
      each_table([&](double size) {
        check_ids(model, family);
        write_conditional(model, family, is_member, model.cache, budget.first, team,
                          {next, static_cast<size_t>(size)});
        next += static_cast<size_t>(size);
      });
    });
  } catch (TooLarge& refusal) {
    refusal.variable = family.back();
    throw;
  }
  return result;
}

void batch(const HeldModel& model, Goal goal, Rest rest, const Ids& columns, const Array<const int, 2>& codes,
           const Ids& targets, const double* weights, std::span<double> result, const Array<double>& logs,
           const Budget& budget) {
  check_ids(model, columns);
  check_ids(model, targets);
  const size_t rows = logs.size(), size = checked_result_size(model, {goal, targets}, budget.first);
  require(codes.shape(0) == columns.size() && codes.shape(1) == rows, "the codes have the wrong shape");
  require(result.size() == (goal == Goal::kFamilies ? size : rows * size), "the result has the wrong size");
  for (size_t column = 0; column < columns.size(); ++column) {
    int largest = 0;
    for (int code : flat(codes).subspan(column * rows, rows)) largest = std::max(largest, code);
    require(largest < model.card(columns[column]), "a state is out of range");
  }
  const Batch work{goal, targets, columns, rest, codes.data(), rows, weights, result.data(), logs.data()};
  without_gil(model, budget, [&](Team& team) { run_batch(model, work, budget.first, team); });
}

struct BoundPlan {
  BoundPlan(const HeldModel& of, const Request& request, Budget limits, Team& team)
      : model(of), plan(of, request, limits.first, team), budget(limits) {
    for (Id v : request.observed) slots.emplace(v, slots.size());
  }

  nb::object run(const Observed& observed) {
    const Given given(model, {observed, {}});
    if (!is_for(given.variables)) throw nb::key_error();
    return run_states(given.variables, given.states);
  }

  bool is_for(const Ids& variables) const {
    return std::ranges::equal(variables, plan.request().observed) ||
           (variables.size() == slots.size() &&
            std::ranges::all_of(variables, [&](Id v) { return slots.contains(v); }));
  }

  nb::object run_states(const Ids& variables, const Ids& states) {
    require(plan.request().weighted.empty(), "this plan needs weights");
    Ids in_order(std::ranges::equal(variables, plan.request().observed) ? 0 : states.size());
    for (size_t i = 0; i < in_order.size(); ++i) in_order[slots.at(variables[i])] = states[i];
    const Evidence evidence{in_order.empty() ? states.data() : in_order.data()};
    return filled(model, plan.result_size(), budget,
                  [&](Team& team, double* tables) { return plan.run(evidence, team, tables); });
  }

  const HeldModel& model;
  Plan plan;
  Budget budget;
  std::unordered_map<int, size_t> slots;
};

// The number that a dictionary has for a text, or -1.
long number_of(nb::handle dictionary, PyObject* key) {
  PyObject* const found = PyUnicode_Check(key) ? PyDict_GetItemWithError(dictionary.ptr(), key) : nullptr;
  if (!found && PyErr_Occurred()) throw nb::python_error();
  return found && PyLong_CheckExact(found) ? PyLong_AsLong(found) : -1;
}

// The usual calls from names to tables, which in Python take longer than a small question. Evidence is a
// dictionary of exact names; all else gives NotImplemented and is left to Python, as is every message.
class Names {
 public:
  Names(const HeldModel& model, nb::tuple names, nb::dict ids, nb::tuple domains, nb::object table_class,
        nb::object all_axes)
      : model_(model),
        names_(names),
        domains_(domains),
        ids_(ids),
        table_class_(table_class),
        all_axes_(all_axes),
        positions_(names.size()) {
    require(std::ssize(positions_) <= model.size() && domains.size() == names.size() &&
                is_table_class(table_class),
            "the names are of the wrong model");
  }

  nb::object query(nb::handle target, nb::handle evidence, bool check, Budget budget) {
    const Id v = id_of(target.ptr());
    Given given;
    if (v == kNone || !read(evidence, given)) return nb::not_implemented();
    const Request request = given.request(model_, Goal::kJoint, {&v, 1}, rest_of(check));
    const nb::object bytes = answer_tables(model_, request, budget);
    return bytes.is_none() ? bytes : table(v, nb::borrow<nb::bytes>(bytes));
  }

  nb::object marginals(nb::handle evidence, bool check, Budget budget) {
    Given given;
    if (!read(evidence, given)) return nb::not_implemented();
    Ids all(positions_.size());
    std::iota(all.begin(), all.end(), 0);
    const Request request = given.request(model_, Goal::kMarginals, all, rest_of(check));
    const nb::object bytes = answer_tables(model_, request, budget);
    return bytes.is_none() ? bytes : tables(all, nb::borrow<nb::bytes>(bytes));
  }

  nb::object run(BoundPlan& plan, nb::handle axes, nb::handle evidence) {
    require(&plan.model == &model_, "the names are of the wrong model");
    Given given;
    if (!read(evidence, given) || !plan.is_for(given.variables)) return nb::not_implemented();
    const nb::object bytes = plan.run_states(given.variables, given.states);
    return bytes.is_none() ? bytes : new_table(table_class_, axes, bytes);
  }

  nb::object table(Id v, const nb::bytes& bytes) const { return marginal(v, bytes, 0); }

  // By name, the tables of variables that lie end to end.
  nb::object tables(const Ids& variables, const nb::bytes& bytes) const {
    nb::dict all;
    size_t start = 0;
    for (Id v : variables) {
      const nb::object own = marginal(v, bytes, start);
      if (PyDict_SetItem(all.ptr(), PyTuple_GET_ITEM(names_.ptr(), v), own.ptr()) < 0)
        throw nb::python_error();
      start += model_.card(v);
    }
    return all;
  }

 private:
  nb::object marginal(Id v, const nb::bytes& bytes, size_t start) const {
    require(0 <= v && v < std::ssize(positions_), "a variable is out of range");
    return new_marginal(table_class_, all_axes_, v, bytes, start, model_.card(v));
  }

  Id id_of(PyObject* name) const {
    const long v = number_of(ids_, name);
    return 0 <= v && v < std::ssize(positions_) ? static_cast<Id>(v) : kNone;
  }

  nb::handle positions_of(Id v) {
    if (!positions_[v]) {
      const nb::object found = nb::steal(or_sleep_at_exit(
          [&] { return PyObject_GetAttrString(PyTuple_GET_ITEM(domains_.ptr(), v), "positions"); }));
      if (!found) throw nb::python_error();
      if (!positions_[v]) positions_[v] = nb::cast<nb::dict>(found);
    }
    return positions_[v];
  }

  bool read(nb::handle evidence, Given& given) {
    if (evidence.is_none()) return true;
    if (!PyDict_CheckExact(evidence.ptr())) return false;
    given.variables.reserve(PyDict_GET_SIZE(evidence.ptr()));
    given.states.reserve(given.variables.capacity());
    PyObject *name, *state;
    for (Py_ssize_t at = 0; PyDict_Next(evidence.ptr(), &at, &name, &state);) {
      const nb::object held = nb::borrow(state);  // Python may run meanwhile, and change the evidence.
      const Id v = id_of(name);
      const long position = v == kNone ? -1 : number_of(positions_of(v), state);
      if (position < 0 || position >= model_.card(v)) return false;
      given.variables.push_back(v);
      given.states.push_back(static_cast<int>(position));
    }
    check_ids(model_, given.variables);
    given.evidence = {given.states.data()};
    return true;
  }

  const HeldModel& model_;
  nb::tuple names_, domains_;
  nb::dict ids_;
  nb::object table_class_, all_axes_;
  std::vector<nb::object> positions_;
};

BoundPlan* prepare(const HeldModel& model, Goal goal, const Ids& targets, const Ids& observed,
                   const Ids& weighted, Rest rest, bool whole, Budget budget) {
  check_ids(model, targets);
  Ids known = observed;
  known.insert(known.end(), weighted.begin(), weighted.end());
  check_ids(model, known);
  const Request request{.goal = goal,
                        .targets = targets,
                        .observed = observed,
                        .weighted = weighted,
                        .rest = rest,
                        .repeats = kExpectedRuns,
                        .whole = whole};
  return without_gil(model, budget, [&](Team& team) { return new BoundPlan(model, request, budget, team); });
}

template <class T, class Convert>
nb::list listed(std::span<const T> items, Convert convert) {
  nb::list list;
  for (const T& item : items) list.append(convert(item));
  return list;
}

// The fields of bnhull._inference.program.Program.
nb::tuple as_data(const Program& program) {
  const auto tensor = [&](const Tensor& own) {
    const auto axes = listed(slice(program.axes, own.axes),
                             [](Axis axis) { return std::pair(axis.variable, axis.stride); });
    const auto pins = listed(slice(program.pins, own.pins),
                             [&](Pin pin) { return nb::make_tuple(pin.slot, pin.stride, pin.card); });
    return nb::make_tuple(static_cast<int>(own.source), own.owner, own.offset, axes, pins, own.varies);
  };
  const auto step = [](const Step& own) {
    return nb::make_tuple(own.a, own.b, own.out, own.operation == Operation::kMax);
  };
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

struct BoundSession {
  BoundSession(const HeldModel& of, int real, Budget limits)
      : model(of), count(real), session(of, real, limits.first), budget(limits) {
    require(0 <= count && count <= model.size(), "a variable is out of range");
  }

  template <class Work>
  auto locked(Work work) {
    return without_gil(model, budget, [&](Team& team) {
      const std::lock_guard lock(mutex);
      return work(team);
    });
  }

  bool change(const Findings& findings, const Ids& retracted, bool checks) {
    const Given checked(model, findings);
    Session::Findings all;
    for (const auto& [v, state] : findings.first) all.push_back({v, {state}});
    for (const auto& [v, weights] : findings.second) all.push_back({v, {kNone, weights}});
    for (Id v : retracted) all.push_back({v, {}});
    for (const auto& given : all)
      require(0 <= given.first && given.first < count, "a variable is out of range");
    return locked([&](Team& team) { return session.change(std::move(all), checks, team); });
  }

  nb::bytes marginal(Id variable) {
    require(0 <= variable && variable < count, "a variable is out of range");
    std::vector<double> values(model.card(variable));
    locked([&](Team& team) { session.write_marginal(variable, team, values.data()); });
    return as_bytes(values);
  }

  const HeldModel& model;
  const int count;
  Session session;
  Budget budget;
  std::mutex mutex;
};

void raise_refusal(const std::exception_ptr& thrown, void*) {
  try {
    std::rethrow_exception(thrown);
  } catch (const TooLarge& refusal) {
    const nb::object error = call_python(kModule, "_refusal", "dddi", refusal.needed_bytes,
                                         refusal.allowed_bytes, refusal.operations, refusal.variable);
    PyErr_SetObject(error.type().ptr(), error.ptr());
  }
}

void bind_model(nb::module_& module) {
  using M = const HeldModel&;
  using Codes = Array<const int, 2>;
  nb::class_<HeldModel>(module, "Model")
      .def(nb::init<Array<const int>, Array<const int>, Array<const int>, Array<const int64_t>,
                    Array<const double>>())
      .def("joint", tables<Goal::kJoint>)
      .def("marginals", tables<Goal::kMarginals>)
      .def("families", tables<Goal::kFamilies>)
      .def("log_evidence", log_evidence)
      .def("most_probable", best_states)
      .def("draw", draw, nb::arg(), nb::arg(), nb::arg(), nb::arg().noconvert(), nb::arg())
      .def("conditionals", conditionals)
      .def("posteriors",
           [](M self, const Ids& columns, Codes codes, const Ids& targets, bool counts,
              Array<double, 2> result, Array<double> logs, Budget budget) {
             batch(self, Goal::kMarginals, counts ? Rest::kCounted : Rest::kChecked, columns, codes, targets,
                   nullptr, flat(result), logs, budget);
           })
      .def("expected_counts",
           [](M self, const Ids& columns, Codes codes, const Ids& targets, Array<const double> weights,
              Array<double> result, Array<double> logs, Budget budget) {
             require(weights.size() == logs.size(), "each row needs a weight");
             batch(self, Goal::kFamilies, Rest::kCounted, columns, codes, targets, weights.data(),
                   flat(result), logs, budget);
           })
      .def(
          "prepare",
          [](M self, const Ids& targets, const Ids& observed, bool check, Budget budget) {
            return prepare(self, Goal::kJoint, targets, observed, {}, rest_of(check), false, budget);
          },
          nb::keep_alive<0, 1>())
      .def(
          "prepare_marginals",
          [](M self, const Ids& targets, const Ids& observed, const Ids& weighted, bool whole,
             Budget budget) {
            return prepare(self, Goal::kMarginals, targets, observed, weighted, Rest::kCounted, whole,
                           budget);
          },
          nb::keep_alive<0, 1>())
      .def(
          "session", [](M self, int count, Budget budget) { return new BoundSession(self, count, budget); },
          nb::keep_alive<0, 1>())
      .def_prop_ro("work", [](M self) { return self.work.load(); })
      .def_prop_ro("cached_bytes", [](M self) { return self.cache.bytes(); })
      .def("set_cache_capacity", [](M self, size_t bytes) { self.cache.set_capacity(bytes); });
}

}  // namespace
}  // namespace bnhull

NB_MODULE(discrete, module) {
  using namespace bnhull;
  nb::set_leak_warnings(false);
  bind_model(module);
  bind_table(module);
  const auto any = nb::arg().none();
  nb::class_<Names>(module, "Names")
      .def(nb::init<const HeldModel&, nb::tuple, nb::dict, nb::tuple, nb::object, nb::object>(),
           nb::keep_alive<1, 2>())
      .def("query", &Names::query, any, any, nb::arg(), nb::arg())
      .def("marginals", &Names::marginals, any, nb::arg(), nb::arg())
      .def("run", &Names::run, nb::arg(), nb::arg(), any)
      .def("table", &Names::table)
      .def("tables", &Names::tables);
  nb::class_<BoundPlan>(module, "Plan")
      .def("run", &BoundPlan::run)
      .def("programs",
           [](const BoundPlan& self) {
             return listed(std::span(self.plan.stages()),
                           [](const Executable& stage) { return as_data(stage.program); });
           })
      .def_prop_ro("operations", [](const BoundPlan& self) { return self.plan.operations(); })
      .def_prop_ro("memory", [](const BoundPlan& self) { return self.plan.bytes(); });
  nb::class_<BoundSession>(module, "Session")
      .def("change", &BoundSession::change)
      .def("marginal", &BoundSession::marginal)
      .def_prop_ro("arithmetic", [](BoundSession& self) {
        return self.locked([&](Team&) {
          const Messages* messages = self.session.messages();
          return messages ? std::optional(static_cast<int>(messages->arithmetic())) : std::nullopt;
        });
      });
  module.def("set_refusal", [](nb::callable make) { nb::module_::import_(kModule).attr("_refusal") = make; });
  module.def("instruction_sets", instruction_sets);
  module.def("use_instruction_set", use_instruction_set);
  nb::register_exception_translator(raise_refusal);
}
