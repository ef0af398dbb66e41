#pragma once

#include "multigrid/cycle.h"

// The multigrid methods by the name that `Solver/Method` gives them. Each registers itself in its own file.
namespace adafac::internal
{
using CycleFactory = std::function<std::unique_ptr<Cycle>(const CycleInput &)>;

enum class Symmetry
{
  not_promised,
  with_any_smoother
};

/// Returns true, so that a constant's initialiser can call it.
bool register_method(const std::string &name, const CycleFactory &factory, Symmetry symmetry = Symmetry::not_promised);

template <typename Method>
bool register_method(const std::string &name, const Symmetry symmetry = Symmetry::not_promised)
{
  return register_method(
    name, [](const CycleInput &input) { return std::make_unique<Method>(input); }, symmetry);
}

std::vector<std::string> method_names();

bool is_symmetric(const std::string &method);

std::unique_ptr<Cycle> make_cycle(const CycleInput &input);
} // namespace adafac::internal
