#pragma once

#include "mesh/domain.h"
#include "problem/described_input.h"
#include "problem/material_entries.h"

#include <adafac/problem_objects.h>
#include <adafac/weak_form.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace adafac::internal
{
class GridField;

/// What a solver asks of the mesh and the memory. The cycles ask nothing.
struct SolverNeeds
{
  /// A cell of deal.II's triangulation for each Q1 cell, and eps wherever that may lie.
  bool all_cells = false;
  double bytes_per_cell = 0;
};

/// The boundary value problem and the quantities asked of it, before there is a fine mesh. It does not communicate.
template <int dim>
struct Problem
{
  /// With several ranks, a large field is not read in until DescribedInput::keep() says which part.
  explicit Problem(const Parameters &parameters,
                   const ProblemObjects<dim> &objects = ProblemObjects<dim>(),
                   int n_ranks = 1,
                   const SolverNeeds &needs = {});

  /// Whether the source, the reaction or a boundary term depends on u, and whether eps or any of those does.
  bool has_nonlinear_data() const;
  bool is_nonlinear() const { return coefficient->depends_on_solution() || has_nonlinear_data(); }

  /// Whether axis-aligned cells have closed-form operators.
  bool has_box_operators() const { return !weak_form && !domain.is_revolved && !coefficient->is_full_tensor(); }

  /// Whether the closed-form operators of axis-aligned cells serve the whole mesh.
  bool is_tuned() const;

  /// Whether the operator is -div(eps grad u) with a scalar eps on axis-aligned cells, and nothing else.
  bool is_plain() const;

  /// Throws an Error if the solver's parameters do not suit this problem.
  void check(const SolverParameters &solver) const;

  /// Null for a user's coefficient.
  const DescribedInput *described_input() const { return dynamic_cast<const DescribedInput *>(material.get()); }
  bool can_be_sampled_anywhere() const { return described_input() == nullptr || described_input()->is_whole(); }

  const SolverNeeds needs;
  const bool has_grid_of_file;
  const Domain<dim> domain;
  BoundaryConditions conditions;

  /// eps as it is given, and times the thickness of the domain.
  const std::shared_ptr<const Coefficient<dim>> material;
  const std::shared_ptr<const Coefficient<dim>> coefficient;

  TermByMaterial reaction;
  TermByMaterial source;

  /// A time step adds capacity * rate * (u - history) to the equation. The capacity is null for 1, and the rate is 0
  /// for a steady problem.
  const std::shared_ptr<const Coefficient<dim>> capacity;
  double rate = 0;
  bool is_steady() const { return rate == 0.; }

  struct PointSource
  {
    typename Domain<dim>::Positions position;
    double rate;
    std::string text;
  };
  std::vector<PointSource> point_sources;

  /// Null for the standard form.
  std::shared_ptr<const WeakForm<dim>> weak_form;

  std::vector<typename Domain<dim>::Positions> probes;
  std::optional<Expression> exact_solution;
  std::optional<Expression> initial_guess;

  /// What reading the input has done, and has found doubtful.
  std::vector<std::string> remarks;
  std::vector<std::string> warnings;

private:
  Problem(const Parameters &parameters,
          const ProblemObjects<dim> &objects,
          const SolverNeeds &needs,
          const std::shared_ptr<GridField> &field);
  void note_findings(const Parameters &parameters, const ProblemObjects<dim> &objects, const GridField *field);
};
} // namespace adafac::internal
