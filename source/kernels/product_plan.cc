#include "kernels/product_plan.h"

#include "kernels/simd.h"

#include <algorithm>
#include <array>

namespace adafac::internal
{
namespace
{
using simd::load;
using simd::Pack;
using simd::width;
using Term = ProductPlan::Term;

/// Several packs at once hide the latency of the chain of additions. What is left goes to fewer packs.
template <int n_packs, bool adding, typename FirstFactor>
[[gnu::always_inline]] inline void
sum_range(const std::vector<Term> &terms, const FirstFactor &a, const double *b, double *result, int i, const int end)
{
  for (; i + n_packs * width <= end; i += n_packs * width)
  {
    std::array<Pack, n_packs> sums;
    for (int p = 0; p < n_packs; ++p)
      sums[p] = adding ? load(result + i + p * width) : Pack(0.);
    for (const Term &term : terms)
      for (int p = 0; p < n_packs; ++p)
        sums[p] += a(term, i, p * width) * load(b + term.second + i + p * width);
    for (int p = 0; p < n_packs; ++p)
      simd::store(sums[p], result + i + p * width);
  }
  if constexpr (n_packs > 1)
    sum_range<n_packs / 2, adding>(terms, a, b, result, i, end);
}
} // namespace

void ProductPlan::add_sum(const int target)
{
  sums.push_back({target, {}});
}

void ProductPlan::add_term(const int first, const int second, const int constant)
{
  sums.back().terms.push_back({first, second, constant});
}

template <bool adding>
void ProductPlan::run(const Factors &factors, const double *b, double *result) const
{
  const auto varying = [a = factors.a](const Term &term, const int i, const int lane) {
    return load(a + term.first + i + lane);
  };
  const auto constant = [constants = factors.constants](const Term &term, int, int) {
    return Pack(constants[term.constant]);
  };
  const int split = factors.constants != nullptr ? std::min(factors.constant_from, block_length) : block_length;
  for (const Sum &sum : sums)
  {
    sum_range<8, adding>(sum.terms, varying, b, result + sum.target, 0, split);
    sum_range<8, adding>(sum.terms, constant, b, result + sum.target, split, block_length);
  }
}

void ProductPlan::assign(const Factors &factors, const double *b, double *result) const
{
  run<false>(factors, b, result);
}

void ProductPlan::add(const Factors &factors, const double *b, double *result) const
{
  run<true>(factors, b, result);
}
} // namespace adafac::internal
