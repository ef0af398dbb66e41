// Solves the system of case.prm with hypre on one rank, and prints the times of set-up and solve as JSON.
// Building the matrix is not timed.
//
//   hypre_peer case.prm pfmg JACOBI_WEIGHT SKIP_RELAX [Section/Key=value]...
//   hypre_peer case.prm boomeramg AGGRESSIVE_LEVELS RELAX_TYPE THRESHOLD [Section/Key=value]...
//
// With Upscaling/Directions set to an axis, BoomerAMG gets the two-point system instead, and stops at six digits of its
// energy.

#include "base/stopwatch.h"
#include "grid_system.h"
#include "two_point_system.h"

#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>
#include <HYPRE_struct_ls.h>

#include <cmath>
#include <iomanip>
#include <iostream>
#include <numeric>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace
{
using namespace adafac::benchmarks;

constexpr double tolerance_of_q1 = 1e-8;
constexpr double tolerance_of_two_point = 1e-5;
constexpr int most_iterations = 500;

struct Result
{
  double setup = 0;
  double solve = 0;
  int iterations = 0;
  std::vector<double> solution;
};

/// For a system whose unknowns fill a box.
Result solve_with_pfmg(const GridSystem &system, const double weight, const int skip_relax)
{
  Index lower = system.unknowns.front();
  Index upper = system.unknowns.back();
  HYPRE_StructGrid grid = nullptr;
  HYPRE_StructGridCreate(MPI_COMM_WORLD, system.dim, &grid);
  HYPRE_StructGridSetExtents(grid, lower.data(), upper.data());
  HYPRE_StructGridAssemble(grid);

  // Symmetric storage takes the lower half of each stencil.
  const int n_entries = static_cast<int>(system.directions.size() + 1) / 2;
  HYPRE_StructStencil stencil = nullptr;
  HYPRE_StructStencilCreate(system.dim, n_entries, &stencil);
  for (int entry = 0; entry < n_entries; ++entry)
    HYPRE_StructStencilSetElement(stencil, entry, Index(system.directions[entry]).data());
  HYPRE_StructMatrix matrix = nullptr;
  HYPRE_StructMatrixCreate(MPI_COMM_WORLD, grid, stencil, &matrix);
  HYPRE_StructMatrixSetSymmetric(matrix, 1);
  HYPRE_StructMatrixInitialize(matrix);
  std::vector<double> values(system.unknowns.size());
  for (int entry = 0; entry < n_entries; ++entry)
  {
    for (std::size_t row = 0; row < values.size(); ++row)
      values[row] = system.row_of(system.unknowns[row] + system.directions[entry]) < 0
                      ? 0.
                      : system.stencil(system.unknowns[row])[entry];
    HYPRE_StructMatrixSetBoxValues(matrix, lower.data(), upper.data(), 1, &entry, values.data());
  }
  HYPRE_StructMatrixAssemble(matrix);

  const auto make_vector = [&](std::vector<double> entries) {
    HYPRE_StructVector vector = nullptr;
    HYPRE_StructVectorCreate(MPI_COMM_WORLD, grid, &vector);
    HYPRE_StructVectorInitialize(vector);
    HYPRE_StructVectorSetBoxValues(vector, lower.data(), upper.data(), entries.data());
    HYPRE_StructVectorAssemble(vector);
    return vector;
  };
  Result result{0, 0, 0, std::vector<double>(values.size())};
  HYPRE_StructVector b = make_vector(system.load);
  HYPRE_StructVector x = make_vector(result.solution);

  HYPRE_StructSolver pfmg = nullptr;
  HYPRE_StructPFMGCreate(MPI_COMM_WORLD, &pfmg);
  HYPRE_StructPFMGSetMaxIter(pfmg, 1);
  HYPRE_StructPFMGSetTol(pfmg, 0.);
  HYPRE_StructPFMGSetZeroGuess(pfmg);
  HYPRE_StructPFMGSetRelaxType(pfmg, 1);
  HYPRE_StructPFMGSetJacobiWeight(pfmg, weight);
  HYPRE_StructPFMGSetSkipRelax(pfmg, skip_relax);
  HYPRE_StructSolver cg = nullptr;
  HYPRE_StructPCGCreate(MPI_COMM_WORLD, &cg);
  HYPRE_StructPCGSetTol(cg, tolerance_of_q1);
  HYPRE_StructPCGSetTwoNorm(cg, 1);
  HYPRE_StructPCGSetMaxIter(cg, most_iterations);
  HYPRE_StructPCGSetPrecond(cg, HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup, pfmg);
  {
    const Stopwatch stopwatch(result.setup);
    HYPRE_StructPCGSetup(cg, matrix, b, x);
  }
  {
    const Stopwatch stopwatch(result.solve);
    HYPRE_StructPCGSolve(cg, matrix, b, x);
  }
  HYPRE_StructPCGGetNumIterations(cg, &result.iterations);
  HYPRE_StructVectorGetBoxValues(x, lower.data(), upper.data(), result.solution.data());
  return result;
}

template <typename System>
Result solve_with_boomeramg(const System &system,
                            const double tolerance,
                            const int aggressive_levels,
                            const int relax_type,
                            const double threshold)
{
  const int size = static_cast<int>(system.unknowns.size());
  std::vector<int> rows(size);
  std::iota(rows.begin(), rows.end(), 0);
  std::vector<int> lengths(size);
  std::vector<int> columns;
  std::vector<double> values;
  for (const int row : rows)
    system.for_each_entry(row, [&](const int column, const double value) {
      ++lengths[row];
      columns.push_back(column);
      values.push_back(value);
    });
  HYPRE_IJMatrix assembly = nullptr;
  HYPRE_IJMatrixCreate(MPI_COMM_WORLD, 0, size - 1, 0, size - 1, &assembly);
  HYPRE_IJMatrixSetObjectType(assembly, HYPRE_PARCSR);
  HYPRE_IJMatrixSetRowSizes(assembly, lengths.data());
  HYPRE_IJMatrixInitialize(assembly);
  HYPRE_IJMatrixSetValues(assembly, size, lengths.data(), rows.data(), columns.data(), values.data());
  HYPRE_IJMatrixAssemble(assembly);
  HYPRE_ParCSRMatrix matrix = nullptr;
  HYPRE_IJMatrixGetObject(assembly, reinterpret_cast<void **>(&matrix));

  const auto make_vector = [&](const std::vector<double> &entries) {
    std::pair<HYPRE_IJVector, HYPRE_ParVector> vector{};
    HYPRE_IJVectorCreate(MPI_COMM_WORLD, 0, size - 1, &vector.first);
    HYPRE_IJVectorSetObjectType(vector.first, HYPRE_PARCSR);
    HYPRE_IJVectorInitialize(vector.first);
    HYPRE_IJVectorSetValues(vector.first, size, rows.data(), entries.data());
    HYPRE_IJVectorAssemble(vector.first);
    HYPRE_IJVectorGetObject(vector.first, reinterpret_cast<void **>(&vector.second));
    return vector;
  };
  Result result{0, 0, 0, std::vector<double>(size)};
  const auto b = make_vector(system.load);
  const auto x = make_vector(result.solution);

  HYPRE_Solver amg = nullptr;
  HYPRE_BoomerAMGCreate(&amg);
  HYPRE_BoomerAMGSetMaxIter(amg, 1);
  HYPRE_BoomerAMGSetTol(amg, 0.);
  HYPRE_BoomerAMGSetAggNumLevels(amg, aggressive_levels);
  HYPRE_BoomerAMGSetStrongThreshold(amg, threshold);
  HYPRE_BoomerAMGSetKeepTranspose(amg, 1);
  if (relax_type == 3)
  {
    // Gauss-Seidel forwards on the way down, and backwards on the way up.
    HYPRE_BoomerAMGSetCycleRelaxType(amg, 3, 1);
    HYPRE_BoomerAMGSetCycleRelaxType(amg, 4, 2);
  }
  else
    HYPRE_BoomerAMGSetRelaxType(amg, relax_type);
  HYPRE_Solver cg = nullptr;
  HYPRE_ParCSRPCGCreate(MPI_COMM_WORLD, &cg);
  HYPRE_ParCSRPCGSetTol(cg, tolerance);
  HYPRE_ParCSRPCGSetTwoNorm(cg, 1);
  HYPRE_ParCSRPCGSetMaxIter(cg, most_iterations);
  HYPRE_ParCSRPCGSetPrecond(cg, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup, amg);
  {
    const Stopwatch stopwatch(result.setup);
    HYPRE_ParCSRPCGSetup(cg, matrix, b.second, x.second);
  }
  {
    const Stopwatch stopwatch(result.solve);
    HYPRE_ParCSRPCGSolve(cg, matrix, b.second, x.second);
  }
  HYPRE_ParCSRPCGGetNumIterations(cg, &result.iterations);
  HYPRE_IJVectorGetValues(x.first, size, rows.data(), result.solution.data());
  return result;
}

template <typename System>
double relative_residual(const System &system, const std::vector<double> &solution)
{
  double squares = 0;
  for (std::size_t row = 0; row < solution.size(); ++row)
  {
    double residual = system.load[row];
    system.for_each_entry(row, [&](const int column, const double value) { residual -= value * solution[column]; });
    squares += residual * residual;
  }
  return std::sqrt(squares / std::inner_product(system.load.begin(), system.load.end(), system.load.begin(), 0.));
}

template <typename System>
void report(const System &system, const Result &result)
{
  std::cout << std::setprecision(10) << "{\"unknowns\": " << system.unknowns.size()
            << ", \"cycles\": " << result.iterations << ", \"residual\": " << relative_residual(system, result.solution)
            << ", \"energy\": " << system.energy(result.solution) << R"(, "seconds": {"operators": )" << result.setup
            << ", \"solve\": " << result.solve << "}}\n";
}
} // namespace

int main(int argc, char **argv)
try
{
  const std::vector<std::string> arguments(argv, argv + argc);
  const int n_fixed = argc > 2 && arguments[2] == "pfmg" ? 5 : 6;
  if (argc < n_fixed)
    throw std::invalid_argument("See the top of hypre_peer.cc for the arguments.");
  MPI_Init(nullptr, nullptr);
  HYPRE_Init();
  const adafac::Parameters parameters =
    adafac::read_parameters(arguments[1], {arguments.begin() + n_fixed, arguments.end()});
  const auto with_boomeramg = [&](const auto &system, const double tolerance) {
    report(system, solve_with_boomeramg(system, tolerance, std::stoi(arguments[3]), std::stoi(arguments[4]),
                                        std::stod(arguments[5])));
  };
  if (const std::string &axis = parameters.upscaling.directions; !axis.empty())
  {
    const GridSample sample(parameters);
    with_boomeramg(TwoPointSystem(sample, axis[0] - 'x'), tolerance_of_two_point);
  }
  else if (const GridSystem system(parameters); arguments[2] == "pfmg")
    report(system, solve_with_pfmg(system, std::stod(arguments[3]), std::stoi(arguments[4])));
  else
    with_boomeramg(system, tolerance_of_q1);
  HYPRE_Finalize();
  MPI_Finalize();
}
catch (const std::exception &exception)
{
  std::cerr << exception.what() << '\n';
  return 1;
}
