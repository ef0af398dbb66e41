// Time steps of backward Euler: a Simulation against a program in the manner of deal.II's step-26, with Trilinos AMG.
// Unlike that tutorial, the peer builds its matrix and its preconditioner only once.

#include <adafac/simulation.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/base/timer.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/numerics/matrix_tools.h>
#include <deal.II/numerics/vector_tools.h>

#include <algorithm>
#include <cmath>
#include <iostream>
#include <memory>
#include <string>

namespace
{
using namespace dealii;

constexpr double step_size = 1. / 500;

/// A hot spot that travels along x.
struct Heater : Function<2>
{
  double value(const Point<2> &point, const unsigned int /*component*/ = 0) const override
  {
    return std::max(0., 1. - 25 * point.distance_square({0.3 + 5 * get_time(), 0.5}));
  }
};

class Peer
{
public:
  explicit Peer(const int level)
  {
    GridGenerator::hyper_cube(mesh);
    mesh.refine_global(level);
    dof_handler.reinit(mesh);
    dof_handler.distribute_dofs(FE_Q<2>(1));
    DoFTools::make_zero_boundary_constraints(dof_handler, constraints);
    constraints.close();
    DynamicSparsityPattern couplings(dof_handler.n_dofs());
    DoFTools::make_sparsity_pattern(dof_handler, couplings);
    pattern.copy_from(couplings);
    mass.reinit(pattern);
    matrix.reinit(pattern);
    MatrixCreator::create_mass_matrix(dof_handler, quadrature, mass);
    MatrixCreator::create_laplace_matrix(dof_handler, quadrature, matrix);
    matrix.add(1. / step_size, mass);
    constraints.condense(matrix);

    TrilinosWrappers::PreconditionAMG::AdditionalData data;
    data.smoother_type = "symmetric Gauss-Seidel";
    data.smoother_sweeps = 1;
    amg.initialize(matrix, data);
    for (Vector<double> *vector : {&solution, &forcing, &load})
      vector->reinit(dof_handler.n_dofs());
  }

  void set_source(const Function<2> &source)
  {
    VectorTools::create_right_hand_side(dof_handler, quadrature, source, forcing);
  }

  unsigned int step()
  {
    mass.vmult(load, solution);
    load.sadd(1. / step_size, forcing);
    constraints.set_zero(load);
    SolverControl control(1000, 1e-8 * load.l2_norm());
    SolverCG<Vector<double>>(control).solve(matrix, solution, load, amg);
    return control.last_step();
  }

  double value_at_centre() const { return VectorTools::point_value(dof_handler, solution, Point<2>(0.5, 0.5)); }

private:
  const QGauss<2> quadrature{2};
  Triangulation<2> mesh;
  DoFHandler<2> dof_handler;
  AffineConstraints<double> constraints;
  SparsityPattern pattern;
  SparseMatrix<double> mass;
  SparseMatrix<double> matrix;
  TrilinosWrappers::PreconditionAMG amg;
  Vector<double> solution;
  Vector<double> forcing;
  Vector<double> load;
};
} // namespace

/// Prints a line of JSON for each step but the first. The source moves in the second half of them.
int main(int argc, char **argv)
{
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  if (argc != 4)
  {
    std::cerr << "Usage: " << argv[0] << " LEVEL STEPS DIRECTORY\n";
    return 1;
  }
  adafac::Parameters parameters;
  parameters.mesh.initial_level = std::stoi(argv[1]);
  parameters.boundary.dirichlet = "all: 0";
  parameters.output.probes = "0.5, 0.5";
  parameters.output.directory = argv[3];
  adafac::Simulation<2> simulation(parameters, MPI_COMM_WORLD, nullptr);
  simulation.make_grid();
  simulation.setup_system();
  Peer peer(parameters.mesh.initial_level);

  const auto heater = std::make_shared<Heater>();
  const int n_steps = std::stoi(argv[2]);
  adafac::Summary last;
  for (int step = 0; step <= n_steps; ++step)
  {
    const bool moves = step == 0 || 2 * step > n_steps;
    if (moves)
      heater->set_time(step * step_size);
    Timer timer;
    simulation.begin_time_step(step_size);
    if (moves)
      simulation.set_source(heater);
    simulation.solve();
    const double ours = timer.wall_time();

    timer.restart();
    if (moves)
      peer.set_source(*heater);
    const unsigned int iterations = peer.step();
    const double theirs = timer.wall_time();

    const adafac::Summary summary = simulation.evaluate();
    if (step > 0)
      std::cout << R"({"moves": )" << moves << R"(, "unknowns": )" << summary.unknowns << R"(, "adafac": )" << ours
                << R"(, "in_solve": )" << summary.seconds.at("solve") - last.seconds.at("solve") << R"(, "cycles": )"
                << summary.cycles - last.cycles << R"(, "peer": )" << theirs << R"(, "iterations": )" << iterations
                << "}" << std::endl;
    last = summary;
  }
  return last.converged && std::abs(last.probes[0] / peer.value_at_centre() - 1.) < 1e-5 ? 0 : 2;
}
