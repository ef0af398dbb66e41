#pragma once

#include <vector>

namespace adafac::internal
{
/**
 * A list of sums result[target + i] = sum_t a[first_t + i] b[second_t + i] over a block of coarse points i. With the
 * offsets of a PatchLayout, prolongation, restriction and both halves of R A P all take this form.
 */
class ProductPlan
{
public:
  explicit ProductPlan(const int block_length)
    : block_length(block_length)
  {}

  /// Starts a sum; the terms that follow belong to it.
  void add_sum(int target);

  /// `constant` says which of the constants can stand for this term's a.
  void add_term(int first, int second, int constant = 0);

  template <typename Number>
  struct Factors
  {
    const Number *a;

    /// If not null, these replace a for i >= constant_from, which halves the loads.
    const double *constants = nullptr;
    int constant_from = 0;
  };

  template <typename Number>
  void assign(const Factors<Number> &factors, const Number *b, Number *result) const;

  template <typename Number>
  void add(const Factors<Number> &factors, const Number *b, Number *result) const;

  struct Term
  {
    int first;
    int second;
    int constant;
  };

private:
  struct Sum
  {
    int target;
    std::vector<Term> terms;
  };

  template <bool adding, typename Number>
  void run(const Factors<Number> &factors, const Number *b, Number *result) const;

  int block_length;
  std::vector<Sum> sums;
};
} // namespace adafac::internal
