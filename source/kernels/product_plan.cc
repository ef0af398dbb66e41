#include "kernels/product_plan.h"

#include "kernels/simd.h"

#include <array>

namespace adafac::internal
{
namespace
{
/// Several packs at once hide the latency of the chain of additions.
template <int n_packs, bool adding>
[[gnu::always_inline]] inline void
sum_packs(const std::vector<ProductPlan::Term> &terms, const double *a, const double *b, double *result)
{
  std::array<simd::Pack, n_packs> sums;
  for (int p = 0; p < n_packs; ++p)
    sums[p] = adding ? simd::load(result + p * simd::width) : simd::Pack(0.);
  for (const ProductPlan::Term &term : terms)
    for (int p = 0; p < n_packs; ++p)
      sums[p] += simd::load(a + term.first + p * simd::width) * simd::load(b + term.second + p * simd::width);
  for (int p = 0; p < n_packs; ++p)
    simd::store(sums[p], result + p * simd::width);
}
} // namespace

void ProductPlan::add_sum(const int target)
{
  sums.push_back({target, {}});
}

void ProductPlan::add_term(const int first, const int second)
{
  sums.back().terms.push_back({first, second});
}

template <bool adding>
void ProductPlan::run(const double *a, const double *b, double *result) const
{
  constexpr int n_packs = 4;
  for (const Sum &sum : sums)
  {
    int i = 0;
    for (; i + n_packs * simd::width <= block_length; i += n_packs * simd::width)
      sum_packs<n_packs, adding>(sum.terms, a + i, b + i, result + sum.target + i);
    for (; i < block_length; i += simd::width)
      sum_packs<1, adding>(sum.terms, a + i, b + i, result + sum.target + i);
  }
}

void ProductPlan::assign(const double *a, const double *b, double *result) const
{
  run<false>(a, b, result);
}

void ProductPlan::add(const double *a, const double *b, double *result) const
{
  run<true>(a, b, result);
}
} // namespace adafac::internal
