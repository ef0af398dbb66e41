#include "multigrid/network.h"

#include "base/parallel.h"
#include "base/text.h"

#include <sys/resource.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <iomanip>
#include <vector>

namespace adafac::internal
{
namespace
{
double seconds_since(const std::chrono::steady_clock::time_point start)
{
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

double rounded_to_power(const double value, const double base)
{
  return std::pow(base, std::round(std::log(value) / std::log(base)));
}

/// How often this thread has had to give its core to another.
long n_preemptions()
{
  rusage usage{};
  getrusage(RUSAGE_THREAD, &usage);
  return usage.ru_nivcsw;
}

/// Between the first and the last rank, which swap messages as an exchange does. Time that either spends without a core
/// is not the network's, so such rounds do not count. Zero if none is left.
double measure_latency(MPI_Comm communicator)
{
  constexpr int n_rounds = 8;
  constexpr int tag = 4710;
  const int rank = this_rank(communicator);
  const int last = n_ranks(communicator) - 1;
  std::array<double, n_rounds> ends{};
  std::array<long, n_rounds> preemptions{};
  const auto start = std::chrono::steady_clock::now();
  for (int round = 0; round < n_rounds && (rank == 0 || rank == last); ++round)
  {
    const long own = n_preemptions();
    std::array<MPI_Request, 2> requests{};
    MPI_Irecv(&preemptions[round], 1, MPI_LONG, last - rank, tag, communicator, requests.data());
    MPI_Isend(&own, 1, MPI_LONG, last - rank, tag, communicator, &requests[1]);
    MPI_Waitall(2, requests.data(), MPI_STATUSES_IGNORE);
    ends[round] = seconds_since(start);
    preemptions[round] += own;
  }

  // Two rounds are one round trip.
  double least = INFINITY;
  for (int round = 1; round + 3 < n_rounds && rank == 0; ++round)
    if (preemptions[round] == preemptions[round + 3])
      least = std::min(least, (ends[round + 2] - ends[round]) / 2);
  return global_maximum(std::isfinite(least) ? least : 0., communicator);
}

/// The seconds for each unknown, in the mean over the ranks.
double measure_product(const LeafOperators &operators, MPI_Comm communicator)
{
  constexpr double enough = 1e5;
  double count = 0;
  double seconds = INFINITY;
  for (int repeat = 0; repeat < 3; ++repeat)
  {
    count = 0;
    const auto start = std::chrono::steady_clock::now();
    for (auto matrix = operators.begin(); matrix != operators.end() && count < enough; ++matrix)
    {
      const PatchLayout &layout = (*matrix)->layout;
      (*matrix)->apply(Scratch(layout.vector_length, 1.), Scratch(layout.vector_length));
      count += static_cast<double>(layout.cells.size());
    }
    seconds = std::min(seconds, seconds_since(start));
  }
  global_reduce({&seconds, &count}, {}, communicator);
  return seconds / std::max(1., count);
}

/// Of an exchange among so many holders: see Exchange.
double rounds_among(const double holders)
{
  return 2 * std::ceil(std::log(std::max(2., holders)) / std::log(PatchTree::default_fan) - 1e-9) - 1;
}

double rounds_on_all_levels(const PatchTree &tree)
{
  double rounds = 0;
  for (int level = 0; level < tree.n_levels(); ++level)
  {
    const double n_patches = static_cast<double>(tree.n_free_vertices_on(level)) / power(tree.patch_size, tree.dim);
    rounds += rounds_among(n_ranks(tree.communicator) / std::max(1., n_patches / power(2, tree.dim)));
  }
  return rounds;
}

double unknowns_per_rank(const PatchTree &tree)
{
  return static_cast<double>(tree.n_unknowns()) / n_ranks(tree.communicator);
}

/// No choice is worth a change of method that saves less, which is about a millisecond.
constexpr double least_saving = 1e6;
} // namespace

MessageCost::MessageCost(const PatchTree &tree, const LeafOperators &operators)
{
  // Shared memory and the networks of clusters form one class.
  constexpr double fast_latency = 3e-5;
  constexpr int cost_if_fast = 1024;
  const double latency = measure_latency(tree.communicator);
  if (latency < fast_latency)
  {
    in_unknowns = cost_if_fast;
    finding = "a message takes less than 30 us";
    return;
  }
  const double rounded = rounded_to_power(latency, std::sqrt(10.));
  in_unknowns =
    static_cast<int>(std::min(rounded_to_power(rounded / measure_product(operators, tree.communicator), 2.), 1e9));
  finding = concatenate("a message takes about ", std::setprecision(1), std::fixed, 1e3 * rounded, " ms");
}

std::string quickest_method(const PatchTree &tree, const int message_cost)
{
  // The iterations on a checkerboard, the products with the operator that each costs, and its waits.
  const double of_reduction = std::ceil(std::log2(n_ranks(tree.communicator)));
  const double of_exchange = rounds_among(n_ranks(tree.communicator));
  const auto cost = [&](const double iterations, const double products, const double rounds) {
    return iterations * (products * unknowns_per_rank(tree) + (rounds + of_reduction) * message_cost);
  };
  const double v_cycle = cost(10, 8, 2 * rounds_on_all_levels(tree));
  const double sym = cost(15, 15, 3 * of_exchange);
  const double jac = cost(25, 7, of_exchange);
  return std::min(sym, jac) > v_cycle - least_saving ? "multiplicative" : jac < sym ? "adafac-jac" : "adafac-sym";
}

bool can_afford_more_exchanges(const PatchTree &tree, const int message_cost)
{
  // They save about two iterations of ten.
  const double more_rounds = 8 * (power(2, tree.dim) - 2) * rounds_on_all_levels(tree);
  return n_ranks(tree.communicator) <= PatchTree::default_fan &&
         more_rounds * message_cost < 16 * unknowns_per_rank(tree) + least_saving;
}
} // namespace adafac::internal
