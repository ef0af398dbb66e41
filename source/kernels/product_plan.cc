#include "kernels/product_plan.h"

#include "kernels/simd.h"

#include <algorithm>
#include <array>

namespace adafac::internal
{
namespace
{
using simd::load;
using simd::PackOf;
using simd::width_of;
using Term = ProductPlan::Term;

/// Several packs at once hide the latency of the chain of additions. What is left goes to fewer packs.
template <int n_packs, bool adding, typename Number, typename FirstFactor>
[[gnu::always_inline]] inline void
sum_range(const std::vector<Term> &terms, const FirstFactor &a, const Number *b, Number *result, int i, const int end)
{
  for (; i + n_packs * width_of<Number> <= end; i += n_packs * width_of<Number>)
  {
    std::array<PackOf<Number>, n_packs> sums;
    for (int p = 0; p < n_packs; ++p)
      sums[p] = adding ? load(result + i + p * width_of<Number>) : PackOf<Number>(0);
    for (const Term &term : terms)
      for (int p = 0; p < n_packs; ++p)
        sums[p] += a(term, i, p * width_of<Number>) * load(b + term.second + i + p * width_of<Number>);
    for (int p = 0; p < n_packs; ++p)
      simd::store(sums[p], result + i + p * width_of<Number>);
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

template <bool adding, typename Number>
void ProductPlan::run(const Factors<Number> &factors, const Number *b, Number *result) const
{
  const auto varying = [a = factors.a](const Term &term, const int i, const int lane) {
    return load(a + term.first + i + lane);
  };
  const auto constant = [constants = factors.constants](const Term &term, int, int) {
    return PackOf<Number>(static_cast<Number>(constants[term.constant]));
  };
  const int split = factors.constants != nullptr ? std::min(factors.constant_from, block_length) : block_length;
  for (const Sum &sum : sums)
  {
    sum_range<8, adding>(sum.terms, varying, b, result + sum.target, 0, split);
    sum_range<8, adding>(sum.terms, constant, b, result + sum.target, split, block_length);
  }
}

template <typename Number>
void ProductPlan::assign(const Factors<Number> &factors, const Number *b, Number *result) const
{
  run<false>(factors, b, result);
}

template <typename Number>
void ProductPlan::add(const Factors<Number> &factors, const Number *b, Number *result) const
{
  run<true>(factors, b, result);
}

template void ProductPlan::assign(const Factors<double> &, const double *, double *) const;
template void ProductPlan::assign(const Factors<float> &, const float *, float *) const;
template void ProductPlan::add(const Factors<double> &, const double *, double *) const;
template void ProductPlan::add(const Factors<float> &, const float *, float *) const;
} // namespace adafac::internal
