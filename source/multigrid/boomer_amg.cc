#include "multigrid/boomer_amg.h"

#include "base/parallel.h"

#include <adafac/error.h>

#ifdef ADAFAC_WITH_HYPRE
#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>
#endif

#include <numeric>
#include <vector>

namespace adafac::internal
{
#ifdef ADAFAC_WITH_HYPRE
const bool BoomerAmg::is_available = true;

struct BoomerAmg::Handles
{
  struct Vector
  {
    HYPRE_IJVector assembly = nullptr;
    HYPRE_ParVector values = nullptr;
  };

  std::vector<HYPRE_BigInt> rows;
  HYPRE_IJMatrix assembly = nullptr;
  HYPRE_ParCSRMatrix matrix = nullptr;
  Vector right_hand_side;
  Vector solution;
  HYPRE_Solver solver = nullptr;
};

BoomerAmg::BoomerAmg(const dealii::TrilinosWrappers::SparseMatrix &matrix)
  : handles(std::make_unique<Handles>())
{
  [[maybe_unused]] static const HYPRE_Int initialised = HYPRE_Init();
  MPI_Comm communicator = matrix.get_mpi_communicator();
  const auto first = static_cast<HYPRE_BigInt>(exclusive_sum(matrix.local_size(), communicator));
  const HYPRE_BigInt last = first + static_cast<HYPRE_BigInt>(matrix.local_size()) - 1;
  handles->rows.resize(matrix.local_size());
  std::iota(handles->rows.begin(), handles->rows.end(), first);

  HYPRE_IJMatrixCreate(communicator, first, last, first, last, &handles->assembly);
  HYPRE_IJMatrixSetObjectType(handles->assembly, HYPRE_PARCSR);
  HYPRE_IJMatrixInitialize(handles->assembly);
  const Epetra_CrsMatrix &source = matrix.trilinos_matrix();
  for (int row = 0; row < source.NumMyRows(); ++row)
  {
    int length = 0;
    double *values = nullptr;
    int *local_columns = nullptr;
    source.ExtractMyRowView(row, length, values, local_columns);
    std::vector<HYPRE_BigInt> columns(length);
    for (int i = 0; i < length; ++i)
      columns[i] = static_cast<HYPRE_BigInt>(source.ColMap().GID64(local_columns[i]));
    HYPRE_Int n_columns = length;
    HYPRE_IJMatrixSetValues(handles->assembly, 1, &n_columns, &handles->rows[row], columns.data(), values);
  }
  HYPRE_IJMatrixAssemble(handles->assembly);
  HYPRE_IJMatrixGetObject(handles->assembly, reinterpret_cast<void **>(&handles->matrix));

  for (Handles::Vector *vector : {&handles->right_hand_side, &handles->solution})
  {
    HYPRE_IJVectorCreate(communicator, first, last, &vector->assembly);
    HYPRE_IJVectorSetObjectType(vector->assembly, HYPRE_PARCSR);
    HYPRE_IJVectorInitialize(vector->assembly);
    HYPRE_IJVectorAssemble(vector->assembly);
    HYPRE_IJVectorGetObject(vector->assembly, reinterpret_cast<void **>(&vector->values));
  }

  HYPRE_BoomerAMGCreate(&handles->solver);
  HYPRE_BoomerAMGSetMaxIter(handles->solver, 1);
  HYPRE_BoomerAMGSetTol(handles->solver, 0.);

  // On a stretched cell, the couplings along its diagonals reach a quarter of the strong one in 3D and in 2D.
  HYPRE_BoomerAMGSetStrongThreshold(handles->solver, 0.7);

  // Symmetric Gauss-Seidel, as CG needs.
  constexpr HYPRE_Int symmetric_l1_gauss_seidel = 8;
  HYPRE_BoomerAMGSetRelaxType(handles->solver, symmetric_l1_gauss_seidel);
  HYPRE_BoomerAMGSetup(handles->solver, handles->matrix, handles->right_hand_side.values, handles->solution.values);
}

BoomerAmg::~BoomerAmg()
{
  HYPRE_BoomerAMGDestroy(handles->solver);
  HYPRE_IJVectorDestroy(handles->solution.assembly);
  HYPRE_IJVectorDestroy(handles->right_hand_side.assembly);
  HYPRE_IJMatrixDestroy(handles->assembly);
}

void BoomerAmg::vmult(double *solution, const double *right_hand_side) const
{
  const auto size = static_cast<HYPRE_Int>(handles->rows.size());
  HYPRE_IJVectorSetValues(handles->right_hand_side.assembly, size, handles->rows.data(), right_hand_side);
  HYPRE_ParVectorSetConstantValues(handles->solution.values, 0.);
  HYPRE_BoomerAMGSolve(handles->solver, handles->matrix, handles->right_hand_side.values, handles->solution.values);
  HYPRE_IJVectorGetValues(handles->solution.assembly, size, handles->rows.data(), solution);
}
#else
const bool BoomerAmg::is_available = false;

struct BoomerAmg::Handles
{
};

BoomerAmg::BoomerAmg(const dealii::TrilinosWrappers::SparseMatrix & /*matrix*/)
{
  throw Error("This adafac was built without hypre.");
}

BoomerAmg::~BoomerAmg() = default;

void BoomerAmg::vmult(double * /*solution*/, const double * /*right_hand_side*/) const {}
#endif
} // namespace adafac::internal
