// The Preconditioner under deal.II's CG, against a direct solve and closed forms.

#include "guest.h"
#include "random_mesh.h"

#include <adafac/preconditioner.h>

#include <deal.II/distributed/tria.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_q_iso_q1.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/trilinos_vector.h>

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <string>
#include <vector>

namespace adafac::testing
{
namespace
{
using namespace dealii;

/// Solves with deal.II's CG, compares with a direct solve, and returns the iterations.
template <int dim>
unsigned int precondition(const Triangulation<dim> &mesh,
                          const FiniteElement<dim> &element,
                          const std::string &method = "additive",
                          typename AssembledProblem<dim>::Data problem_data = {},
                          const std::shared_ptr<const WeakForm<dim>> &form = nullptr)
{
  typename Preconditioner<dim>::AdditionalData data;
  data.reaction = problem_data.reaction = 2.;
  data.cycle.method = method;
  data.weak_form = form;
  const AssembledProblem<dim> problem(mesh, element, problem_data);
  const Preconditioner<dim> preconditioner(problem.dof_handler, problem.constraints, Inclusion<dim>(), data);

  using Vector = typename Preconditioner<dim>::Vector;
  Vector solution;
  solution.reinit(problem.load);
  problem.constraints.distribute(solution); // as the last time step would leave it
  ReductionControl control(300, 0., 1e-11);
  if (method == "adafac-jac")
    SolverFlexibleCG<Vector>(control).solve(problem.matrix, solution, problem.load, preconditioner);
  else
    SolverCG<Vector>(control).solve(problem.matrix, solution, problem.load, preconditioner);
  solution -= problem.solve_directly();
  EXPECT_LT(solution.linfty_norm(), 1e-8) << element.get_name();
  return control.last_step();
}

TEST(Preconditioner, TakesPlainQ1)
{
  EXPECT_LT(precondition<2>(*random_mesh<2>(5, 0.), FE_Q<2>(1)), 50U);
  EXPECT_LT(precondition<2>(*random_mesh<2>(4, 0.1), FE_Q<2>(1), "multiplicative"), 25U);
  EXPECT_LT(precondition<2>(*random_mesh<2>(4, 0.1), FE_Q<2>(1), "adafac-jac"), 50U);
  EXPECT_LT(precondition<2>(*random_mesh<2>(0, 0.1), FE_Q<2>(1)), 3U);
  EXPECT_LT(precondition<3>(*random_mesh<3>(2, 0.08), FE_Q<3>(1)), 50U);
}

TEST(Preconditioner, TakesIsoQ1)
{
  EXPECT_LT(precondition<2>(*random_mesh<2>(2, 0.1), FE_Q_iso_Q1<2>(4)), 50U);
  EXPECT_LT(precondition<3>(*random_mesh<3>(1, 0.), FE_Q_iso_Q1<3>(2)), 50U);
}

TEST(Preconditioner, TakesASerialMesh)
{
  EXPECT_LT(precondition<2>(*random_mesh<2>(5, 0.1, true), FE_Q<2>(1)), 60U);
  EXPECT_LT(precondition<3>(*random_mesh<3>(2, 0., true), FE_Q<3>(1)), 50U);
}

TEST(Preconditioner, FollowsAWeakForm)
{
  struct Scaled : WeakForm<2>
  {
    Tensor<1, 2> gradient_term(const QuadraturePoint<2> &at, const Tensor<1, 2> &gradient) const override
    {
      return at.coefficient[0] * (at.point[1] > 0.5 ? 1e4 : 1.) * (tensor * gradient);
    }
    const Tensor<2, 2> tensor{{{1., 0.4}, {0.4, 1.}}};
  };
  const auto form = std::make_shared<const Scaled>();
  AssembledProblem<2>::Data data;
  data.tensor = form->tensor;
  data.eps = [](const Point<2> &point) { return Inclusion<2>::at(point) * (point[1] > 0.5 ? 1e4 : 1.); };
  EXPECT_LT(precondition<2>(*random_mesh<2>(2, 0.), FE_Q_iso_Q1<2>(4), "additive", data, form), 60U);
}

TEST(Preconditioner, ChoosesLinesOnStretchedCells)
{
  parallel::distributed::Triangulation<2> mesh(MPI_COMM_WORLD);
  GridGenerator::hyper_rectangle(mesh, {0., 0.}, {1., 0.01});
  mesh.refine_global(3);
  refine_at_random(mesh, 3);
  for (const std::string method : {"auto", "additive", "adafac-sym"})
    EXPECT_LT(precondition<2>(mesh, FE_Q<2>(1), method), 60U) << method;
}

TEST(Preconditioner, TakesSingleDirichletDoFsAnywhere)
{
  // Inside a face of a patch, and inside a patch.
  for (const Point<2> &fixed : {Point<2>(0., 3. / 32), Point<2>(9. / 32, 21. / 32)})
  {
    AssembledProblem<2>::Data data;
    data.prescribed = [&](const Point<2> &point) { return point.distance(fixed) < 1e-9 ? 1. : NAN; };
    EXPECT_LT(precondition<2>(*random_mesh<2>(0, 0.), FE_Q_iso_Q1<2>(16), "additive", data), 50U);
    EXPECT_LT(precondition<2>(*random_mesh<2>(0, 0.), FE_Q_iso_Q1<2>(16), "multiplicative", data), 25U);
  }
}

template <int dim>
double error_of_linear_solution(const FiniteElement<dim> &element, const int refinements, const int seed)
{
  struct One : Coefficient<dim>
  {
    double value(const Sample<dim> &) const override { return 1.; }
  };
  parallel::distributed::Triangulation<dim> mesh(MPI_COMM_WORLD);
  Point<dim> upper;
  for (int axis = 0; axis < dim; ++axis)
    upper[axis] = 2.;
  GridGenerator::subdivided_hyper_L(mesh, std::vector<unsigned int>(dim, 2), Point<dim>(), upper,
                                    std::vector<int>(dim, -1));
  refine_at_random(mesh, refinements, seed);

  const auto exact = [](const Point<dim> &point) { return point[0] + 2 * point[1] + 3 * point[dim - 1]; };
  typename AssembledProblem<dim>::Data data;
  data.eps = [](const Point<dim> &) { return 1.; };
  data.source = [](const Point<dim> &) { return 0.; };
  data.prescribed = [&](const Point<dim> &point) {
    const auto [least, most] = std::minmax_element(&point[0], &point[0] + dim);
    return *least < 1e-9 || *least > 1. - 1e-9 || *most > 2. - 1e-9 ? exact(point) : NAN;
  };
  const AssembledProblem<dim> problem(mesh, element, data);

  typename Preconditioner<dim>::Vector solution;
  solution.reinit(problem.load);
  ReductionControl control(60, 0., 1e-12);
  SolverCG<decltype(solution)>(control).solve(problem.matrix, solution, problem.load,
                                              Preconditioner<dim>(problem.dof_handler, problem.constraints, One()));
  problem.constraints.distribute(solution);
  double error = 0;
  for (const auto dof : problem.dof_handler.locally_owned_dofs())
    error = std::max(error, std::abs(solution(dof) - exact(problem.points.at(dof))));
  return error;
}

TEST(Preconditioner, GivesALinearSolutionOnRandomMeshes)
{
  for (int seed = 0; seed < 4; ++seed)
  {
    EXPECT_LT(error_of_linear_solution<2>(FE_Q<2>(1), 4, seed), 1e-9);
    EXPECT_LT(error_of_linear_solution<3>(FE_Q<3>(1), 2, seed), 1e-9);
    EXPECT_LT(error_of_linear_solution<3>(FE_Q_iso_Q1<3>(2), 1, seed), 1e-9);
  }
}

TEST(Preconditioner, RefusesOtherElements)
{
  EXPECT_THROW(precondition<2>(*random_mesh<2>(0, 0.), FE_DGQ<2>(1)), Error);
}

/// For a program that evaluates its functions at the Gauss points. Returns the iterations for a reduction by 1e-11.
template <int dim>
unsigned int precondition_degree(const Triangulation<dim> &mesh,
                                 const unsigned int degree,
                                 typename AssembledProblem<dim>::Data data)
{
  data.eps_at_gauss_points = true;
  const AssembledProblem<dim> problem(mesh, FE_Q<dim>(degree), data);
  const MappingQ<dim> mapping(data.mapping_degree);
  const ScalarFunctionFromFunctionObject<dim> reaction(data.varying_reaction);
  const Functions::ConstantFunction<dim> robin(data.robin);
  typename Preconditioner<dim>::AdditionalData settings;
  settings.mapping = data.mapping_degree > 1 ? &mapping : nullptr;
  settings.reaction_function = &reaction;
  settings.robin[0] = &robin;
  Preconditioner<dim> preconditioner;
  preconditioner.initialize(problem.dof_handler, problem.constraints, ScalarFunctionFromFunctionObject<dim>(data.eps),
                            settings);

  typename Preconditioner<dim>::Vector solution;
  solution.reinit(problem.load);
  ReductionControl control(300, 0., 1e-11);
  SolverCG<decltype(solution)>(control).solve(problem.matrix, solution, problem.load, preconditioner);
  problem.constraints.set_zero(solution);
  solution -= problem.solve_directly();
  EXPECT_LT(solution.linfty_norm(), 1e-8) << "degree " << degree;
  return control.last_step();
}

TEST(Preconditioner, TakesEveryDegreeWithHangingNodes)
{
  AssembledProblem<2>::Data plane;
  plane.eps = [](const Point<2> &point) { return point[0] > 0.5 && point[1] > 0.5 ? 1e4 : 1.; };
  for (unsigned int degree = 1; degree <= 8; ++degree)
    EXPECT_LT(precondition_degree<2>(*random_mesh<2>(degree < 5 ? 4 : 2, 0.), degree, plane), 15 + 10 * degree);

  AssembledProblem<3>::Data space;
  space.eps = [](const Point<3> &point) { return 1. + point[0]; };
  for (unsigned int degree = 2; degree <= 3; ++degree)
    EXPECT_LT(precondition_degree<3>(*random_mesh<3>(1, 0.08), degree, space), 65U);
}

TEST(Preconditioner, FillsLargePatchesInPart)
{
  // Deep enough for patches of many cells, whose vertices then hang inside them.
  parallel::distributed::Triangulation<2> mesh(MPI_COMM_WORLD);
  GridGenerator::hyper_cube(mesh);
  mesh.refine_global(5);
  refine_at_random(mesh, 2);
  EXPECT_LT(precondition<2>(mesh, FE_Q<2>(1), "auto"), 20U);
  for (const std::string method : {"additive", "adafac-sym", "adafac-jac"})
    EXPECT_LT(precondition<2>(mesh, FE_Q<2>(1), method), 55U) << method;
}

TEST(Preconditioner, FollowsACurvedMeshRobinTermsAndAVaryingReaction)
{
  parallel::distributed::Triangulation<2> mesh(MPI_COMM_WORLD);
  GridGenerator::hyper_shell(mesh, {}, 0.5, 1., 5);
  mesh.refine_global(1);
  refine_at_random(mesh, 2);

  // Either term alone makes the problem regular, so a cycle that lacked it would be far off.
  for (const bool with_robin : {false, true})
  {
    AssembledProblem<2>::Data data;
    data.eps = [](const Point<2> &) { return 1.; };
    data.prescribed = [](const Point<2> &) { return NAN; };
    data.mapping_degree = 3;
    data.robin = with_robin ? 1e4 : 0.;
    data.varying_reaction = [=](const Point<2> &point) { return with_robin ? 0. : std::exp(12 * point[0]); };
    EXPECT_LT(precondition_degree<2>(mesh, 3, data), 50U);
  }
}

TEST(Preconditioner, IsSymmetricAndTheSameForAllVectors)
{
  const auto mesh = random_mesh<2>(4, 0.);
  const AssembledProblem<2> problem(*mesh, FE_Q<2>(2), {});
  const IndexSet &owned = problem.dof_handler.locally_owned_dofs();
  Preconditioner<2> preconditioner;
  Preconditioner<2>::Vector first(owned, MPI_COMM_WORLD);
  EXPECT_THROW(preconditioner.vmult(first, first), Error);
  preconditioner.initialize(problem.dof_handler, problem.constraints, Inclusion<2>());

  Preconditioner<2>::Vector second(first);
  Preconditioner<2>::Vector of_first(first);
  Preconditioner<2>::Vector of_second(first);
  for (const auto dof : owned)
  {
    first(dof) = std::sin(dof);
    second(dof) = std::cos(3. * dof);
  }
  preconditioner.vmult(of_first, first);
  preconditioner.Tvmult(of_second, second);
  EXPECT_NEAR(of_first * second, of_second * first, 1e-11 * (of_first * first));

  const auto compare = [&](auto source, const double tolerance) {
    std::copy(first.begin(), first.end(), source.begin());
    auto result = source;
    preconditioner.vmult(result, source);
    for (unsigned int i = 0; i < owned.n_elements(); ++i)
      EXPECT_NEAR(result.begin()[i], of_first.local_element(i), tolerance);
  };
  compare(LinearAlgebra::distributed::Vector<float>(owned, MPI_COMM_WORLD), 1e-4);
  compare(TrilinosWrappers::MPI::Vector(owned, MPI_COMM_WORLD), 0.);
  compare(dealii::Vector<double>(owned.n_elements()), 0.);

  Preconditioner<2>::AdditionalData data;
  data.cycle.method = "adafac-jac";
  preconditioner.initialize(problem.dof_handler, problem.constraints, Inclusion<2>(), data);
  EXPECT_THROW(preconditioner.Tvmult(of_first, first), Error);
}

TEST(Preconditioner, TellsTheCoefficientItsCell)
{
  struct ByCell : Coefficient<2>
  {
    double value(const Sample<2> &sample) const override { return values.at(sample.cell); }
    std::vector<double> values;
  };
  const auto mesh = random_mesh<2>(4, 0.);
  ByCell by_cell;
  for (const auto &cell : mesh->active_cell_iterators())
    by_cell.values.push_back(Inclusion<2>::at(cell->center()));
  const AssembledProblem<2> problem(*mesh, FE_Q<2>(1), {});
  Preconditioner<2>::Vector wanted(problem.load);
  Preconditioner<2>::Vector found(problem.load);
  Preconditioner<2>(problem.dof_handler, problem.constraints, Inclusion<2>()).vmult(wanted, problem.load);
  Preconditioner<2>(problem.dof_handler, problem.constraints, by_cell).vmult(found, problem.load);
  found -= wanted;
  EXPECT_LT(found.l2_norm(), 1e-8 * wanted.l2_norm());
}

TEST(Preconditioner, LeavesTheUsersMessagesAlone)
{
  const auto mesh = random_mesh<2>(3, 0.);
  const AssembledProblem<2> problem(*mesh, FE_Q<2>(1), {});
  Preconditioner<2>::Vector result;
  result.reinit(problem.load);

  const PendingMessages pending;
  Preconditioner<2>(problem.dof_handler, problem.constraints, Inclusion<2>()).vmult(result, problem.load);
  EXPECT_TRUE(pending.are_untouched());
  EXPECT_GT(result * problem.load, 0.);
}
} // namespace
} // namespace adafac::testing
