#include "multigrid/cycle.h"

#include "multigrid/htmg.h"

#include <algorithm>

namespace adafac::internal
{
Cycle::Cycle(const CycleInput &input, const bool with_auxiliary_restriction)
  : tree(input.tree)
  , parameters(input.parameters)
  , hierarchy(tree,
              input.leaf_operators,
              parameters,
              {with_auxiliary_restriction, !input.has_papers_smoother(), input.tuning.single_precision,
               input.tuning.aggregates})
  , pattern(tree)
  , residual(input.tuning.single_precision ? Field() : Field(tree, Field::On::all))
  , residual_traces(tree, pattern, parameters.coarsest_level, finest_level())
  , residual_norm(tree, hierarchy, pattern, residual_traces, parameters.norm)
{
  plan_tasks();
}

Cycle::~Cycle() = default;

void Cycle::use_htmg(const Field &solution, const Field &load)
{
  Assert(!solution.empty(), dealii::ExcEmptyObject());
  if (restricts_whole_residual())
    htmg = std::make_unique<Htmg>(tree, hierarchy, solution, load);
}

void Cycle::add_ascent_to(Lookahead &ahead, const int n) const
{
  if (!hierarchy[n].applied->is_worth_fetching_ahead())
    return;
  ahead.add(residual.or_null(n), length(n)).add(residual_traces.values_of(n), residual_traces.length(n));
  if (const auto &weights = hierarchy[n].inverse_diagonal; weights.use_count() == 1)
    weights->add_to(ahead);
}

void Cycle::plan_tasks()
{
  std::vector<int> n_leaves(tree.nodes.size());
  for (const int leaf : tree.leaf_nodes)
    for (int n = leaf; n >= 0; n = tree.nodes[n].parent)
      ++n_leaves[n];

  const int largest = n_threads() == 1 ? tree.n_leaves() : std::max(1, tree.n_leaves() / (16 * n_threads()));
  const std::function<void(NodeIndex)> divide = [&](const NodeIndex n) {
    if (n_leaves[n] <= largest)
    {
      subtrees.push_back(n);
      return;
    }
    trunk.emplace(n, length(n));
    for (const NodeIndex child : tree.nodes[n].children)
      divide(child);
  };
  for (int n = tree.level_start[parameters.coarsest_level]; n < tree.level_start[parameters.coarsest_level + 1]; ++n)
    divide(NodeIndex(n));
}

void Cycle::sweep(const Consumer &consume, const Producer &produce)
{
  const auto parent_correction = [&](const NodeIndex n) {
    if (is_coarsest(n))
      return ConstComplete();
    const NodeIndex parent(tree.nodes[n].parent);
    return ConstComplete(trunk.at(parent).data(), length(parent));
  };

  ++tree.counters.sweeps;
  if (consume)
  {
    prepare_descent();
    for (auto &[n, correction] : trunk)
      descend(n, parent_correction(n), Complete(correction.data(), length(n)));
  }

  parallel_for(0, static_cast<int>(subtrees.size()),
               [&](const int i) { visit(subtrees[i], parent_correction(subtrees[i]), consume, produce); });

  if (produce)
  {
    for (auto entry = trunk.rbegin(); entry != trunk.rend(); ++entry)
    {
      clear(entry->first);
      for (const NodeIndex child : tree.nodes[entry->first].children)
        absorb(child);
      finish(entry->first);
    }
    exchange();
  }
}

void Cycle::visit(const NodeIndex n,
                  const ConstComplete parent_correction,
                  const Consumer &consume,
                  const Producer &produce)
{
  const PatchTree::Node &node = tree.nodes[n];
  Assert(parent_correction.empty() == is_coarsest(n), dealii::ExcMessage("All but the coarsest level have a parent."));
  const Scratch storage(length(n));
  const Complete correction(storage, length(n));
  if (consume)
    descend(n, parent_correction, correction);

  if (node.is_leaf())
  {
    const PartialSums sums(residual[n], length(n));
    if (consume)
      consume(n, correction, sums);
    if (produce)
    {
      produce(n, sums);
      residual_norm.measure_interior(n, residual[n]);
      publish(n);
    }
    return;
  }

  if (produce)
    clear(n);
  for (const NodeIndex child : node.children)
  {
    visit(child, correction, consume, produce);
    if (produce)
      absorb(child);
  }
  if (produce)
    finish(n);
}

void Cycle::finish(const NodeIndex n)
{
  if (htmg)
    htmg->form_residual(n, residual[n]);
  publish(n);
}

void Cycle::clear(const NodeIndex n)
{
  Assert(!tree.nodes[n].is_leaf(), dealii::ExcMessage("A leaf gets its residual from the iteration."));
  std::fill_n(residual[n], length(n), 0.);
}

void Cycle::absorb(const NodeIndex child)
{
  if (!htmg)
    restrict_to_parent(child, residual[child]);
}

void Cycle::publish(const NodeIndex n)
{
  residual_traces.store(n, residual[n]);
}

void Cycle::exchange()
{
  residual_traces.sum();
}

void Cycle::restrict_to_parent(const NodeIndex child, const double *values)
{
  Assert(!is_coarsest(child), dealii::ExcMessage("The cycle ends on this level."));
  const PatchTree::Node &node = tree.nodes[child];
  node.transfer->restrict_add(*hierarchy[child].prolongation, node.child_number, 1., values, residual[node.parent]);
}

void Cycle::for_each_node(const int first_level, const int last_level, const std::function<void(NodeIndex)> &work) const
{
  Assert(first_level >= 0 && last_level <= finest_level(), dealii::ExcMessage("The tree has no such level."));
  if (first_level == 0 && last_level >= 0)
    parallel_for(0, tree.level_start[1], [&](const int root) { work(NodeIndex(root)); });
  if (last_level >= std::max(first_level, 1))
    parallel_for(tree.level_start[std::max(first_level, 1) - 1], tree.level_start[last_level], [&](const int parent) {
      for (const NodeIndex child : tree.nodes[parent].children)
        work(child);
    });
}

void Cycle::for_each_node_and_sum(const int first_level,
                                  const int last_level,
                                  Traces &traces,
                                  const int first_sum,
                                  const std::function<void(NodeIndex)> &work) const
{
  traces.sum_behind(first_sum, finest_level(), [&](const bool on_border) {
    for_each_node(first_level, last_level, [&](const NodeIndex n) {
      if (tree.nodes[n].is_on_border == on_border)
        work(n);
    });
  });
}
} // namespace adafac::internal
