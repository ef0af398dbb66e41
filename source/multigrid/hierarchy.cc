#include "multigrid/hierarchy.h"

#include "kernels/aggregation.h"
#include "kernels/shared_shapes.h"
#include "kernels/vector_operations.h"
#include "multigrid/dirichlet_weights.h"

#include <algorithm>
#include <functional>
#include <iterator>
#include <map>
#include <mutex>
#include <utility>

namespace adafac::internal
{
namespace
{
/// The transfer of a level, or null if this rank has no patch there.
const Transfer *transfer_of(const PatchTree &tree, const int level)
{
  return tree.level_start[level] < tree.level_start[level + 1] ? tree.nodes[tree.level_start[level]].transfer : nullptr;
}

/// A pattern for one level that lists slots vertex by vertex.
TracePattern
pattern_by_vertex(const PatchTree &tree,
                  const int level,
                  const int first,
                  const int last,
                  const std::function<void(const Index &, const std::vector<Index> &, std::vector<int> &)> &add_slots)
{
  return {tree, [&](const PatchLayout &layout, const int part, const Frame &frame) {
            std::vector<int> slots;
            if (tree.level_start[level] < tree.level_start[level + 1] &&
                &layout == tree.nodes[tree.level_start[level]].layout)
            {
              const std::vector<Index> around = frame.points(first, last);
              for (const Index &vertex : vertices_of_part(layout, part, frame))
                add_slots(vertex, around, slots);
            }
            return slots;
          }};
}
} // namespace

struct Hierarchy::Level
{
  Level(const PatchTree &tree, const int number, const SolverParameters &parameters, const bool aggregates)
    : number(number)
    , first_node(tree.level_start[number])
    , transfer(number > parameters.coarsest_level ? transfer_of(tree, number) : nullptr)
    , boxmg(transfer != nullptr && !aggregates && parameters.transfer == SolverParameters::Transfer::boxmg
              ? &shared_boxmg(*transfer)
              : nullptr)
    , layout(first_node < tree.level_start[number + 1] ? tree.nodes[first_node].layout : nullptr)
    , pattern(
        pattern_by_vertex(tree,
                          number,
                          -1,
                          1,
                          [this](const Index &vertex, const std::vector<Index> &directions, std::vector<int> &slots) {
                            add_slots(vertex, directions, slots);
                          }))
    , traces(tree, pattern, number, number)
    , products(tree.level_start[number + 1] - first_node)
    , truncated(products.size())
  {}

  /// One array holds the diagonal and then the collapsed stencils, so that one exchange completes both.
  int length() const { return layout->vector_length + (boxmg != nullptr ? boxmg->collapsed_length() : 0); }

  void add_slots(const Index &vertex, const std::vector<Index> &directions, std::vector<int> &slots) const
  {
    slots.push_back(layout->vertex_slot(vertex));
    for (std::size_t d = 0; d < directions.size() && boxmg != nullptr; ++d)
      if (const int slot = boxmg->collapsed_slot(vertex, directions[d]); slot >= 0)
        slots.push_back(layout->vector_length + slot);
  }

  void write_partial_sums(const PatchOperator &matrix, double *sums) const
  {
    matrix.write_diagonal(sums);
    if (boxmg != nullptr)
      boxmg->collapse(matrix, sums + layout->vector_length);
  }

  const int number;
  const int first_node;
  const Transfer *const transfer;
  const BoxMG *const boxmg;
  const PatchLayout *const layout;
  const TracePattern pattern;
  Traces traces;
  bool needs_products = false;

  /// By node. A patch that is like no other forms its products when its parent needs them, and does not keep them.
  std::vector<std::shared_ptr<const Products>> products;
  std::vector<std::shared_ptr<Array>> truncated;

  /// Those of d-linear prolongations, which depend on the operator alone.
  std::map<const PatchOperator *, std::shared_ptr<const Products>> linear_products;
  std::mutex mutex;
};

Hierarchy::Hierarchy(const PatchTree &tree,
                     const LeafOperators &leaf_operators,
                     const SolverParameters &parameters,
                     const HierarchyOptions &options)
  : tree(tree)
  , options(options)
  , operators(tree.nodes.size())
{
  AssertDimension(leaf_operators.size(), tree.leaf_nodes.size());
  Assert(parameters.coarsest_level >= 0 && parameters.coarsest_level < tree.n_levels(),
         dealii::ExcMessage("The coarsest level must count the levels of the tree, as CycleChoice makes it."));
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
    operators[tree.leaf_nodes[leaf]].matrix = leaf_operators[leaf];
  for (int level = tree.n_levels() - 1; level >= parameters.coarsest_level; --level)
    make_level(level, parameters);
}

void Hierarchy::make_level(const int number, const SolverParameters &parameters)
{
  const bool has_parents = number > parameters.coarsest_level;
  const bool galerkin = has_parents && parameters.coarse_operators == SolverParameters::CoarseOperators::galerkin;
  Level level(tree, number, parameters, options.aggregates);
  level.needs_products = galerkin || (has_parents && options.with_auxiliary_restriction);

  const Groups by_matrix = split(whole_level(tree, number), [&](const int n) { return operators[n].matrix.get(); });
  for_each_group(by_matrix, [&](const std::vector<int> &group) {
    const Scratch sums(level.length());
    std::shared_ptr<const PatchOperator> matrix = operators[group[0]].matrix;
    level.write_partial_sums(*matrix, sums);
    if (options.single_precision && tree.nodes[group[0]].is_leaf() && !matrix->is_coded())
      matrix = std::make_shared<const PatchOperator>(matrix->rounded());
    for (const int n : group)
    {
      level.traces.store(n, sums);
      operators[n].applied = matrix;
    }
  });
  level.traces.sum();

  Groups shared;
  std::copy_if(by_matrix.begin(), by_matrix.end(), std::back_inserter(shared),
               [&](const std::vector<int> &group) { return group.size() > 1 || !galerkin; });
  for_each_group(split(shared, [&](const int n) { return boundary_key(tree, level.traces, n); }),
                 [&](const std::vector<int> &group) {
                   const std::shared_ptr<const Products> products = make_group(group, level);
                   for (const int n : group)
                     level.products[n - level.first_node] = products;
                 });
  if (galerkin)
    make_galerkin_operators(level);
  else if (has_parents)
    rediscretize(number - 1, parameters.coarse_operators);
  if (has_parents && options.with_auxiliary_restriction)
    make_auxiliary_restriction(level);
}

std::shared_ptr<const Hierarchy::Products> Hierarchy::make_group(const std::vector<int> &group, Level &level)
{
  const PatchTree::Node &node = tree.nodes[group[0]];
  const PatchOperator &matrix = *operators[group[0]].matrix;
  const int vector_length = node.layout->vector_length;
  const Scratch sums(level.length());
  level.write_partial_sums(matrix, sums);
  level.traces.load(group[0], sums);

  node.keep_free(sums);
  invert_positive(vector_length, sums);
  const auto inverse_diagonal = std::make_shared<const CompactArray>(
    options.single_precision ? CompactArray::rounded(vector_length, sums)
                             : CompactArray(Array::per_patch(vector_length, sums.data())));
  for (const int n : group)
    operators[n].inverse_diagonal = inverse_diagonal;
  if (level.transfer == nullptr)
    return nullptr;
  if (options.aggregates)
    return aggregate_group(group, level);

  if (level.boxmg != nullptr && options.tempered)
    level.boxmg->temper(sums + vector_length);
  FixedWeights fixed = dirichlet_weights(node);
  if (level.boxmg != nullptr)
    add_hanging_weights(node, fixed);
  std::shared_ptr<const Weights> prolongation = level.boxmg != nullptr
                                                  ? level.boxmg->solve(sums + vector_length, node.hanging, fixed)
                                                  : linear_weights(*level.transfer, fixed);

  const bool is_linear = prolongation == level.transfer->linear;
  std::shared_ptr<const Products> products;
  if (is_linear)
  {
    const std::lock_guard<std::mutex> lock(level.mutex);
    products = level.linear_products[&matrix];
  }
  if (level.needs_products && !products)
  {
    const Galerkin &galerkin = shared_galerkin(*level.transfer);
    Products formed{Array::per_patch(galerkin.blocks_length()), nullptr};
    if (options.with_auxiliary_restriction)
      formed.truncated = std::make_shared<Array>(Array::per_patch(level.transfer->weights_length));
    galerkin.multiply(matrix, *prolongation, formed.coarse_blocks.data(), formed.truncated.get());
    products = std::make_shared<const Products>(std::move(formed));
    const std::lock_guard<std::mutex> lock(level.mutex);
    if (is_linear)
      level.linear_products[&matrix] = products;
  }

  if (options.single_precision && !is_linear)
    prolongation = std::make_shared<const Weights>(
      Weights{{}, {}, BasicArray<float>::per_patch(prolongation->values.size(), prolongation->values.data())});
  for (const int n : group)
  {
    operators[n].prolongation = prolongation;
    level.truncated[n - level.first_node] = products ? products->truncated : nullptr;
  }
  return products;
}

std::shared_ptr<const Hierarchy::Products> Hierarchy::aggregate_group(const std::vector<int> &group, const Level &level)
{
  Products formed{Array::per_patch(std::size_t{1} * aggregated_blocks(*level.layout) * level.layout->block_length),
                  nullptr};
  aggregate(*operators[group[0]].matrix, *tree.nodes[group[0]].dirichlet, formed.coarse_blocks.data());
  for (const int n : group)
    operators[n].prolongation = level.transfer->aggregation;
  return std::make_shared<const Products>(std::move(formed));
}

void Hierarchy::make_galerkin_operators(Level &level)
{
  // A child without products is like no other, and so is its parent.
  const auto children_key = [&](const int n) {
    std::vector<std::pair<int, const Products *>> key;
    for (const int child : tree.nodes[n].children)
    {
      const Products *products = level.products[child - level.first_node].get();
      key.emplace_back(products != nullptr ? tree.nodes[child].child_number : -1 - child, products);
    }
    return key;
  };

  for_each_group(split(whole_level(tree, level.number - 1, true), children_key), [&](const std::vector<int> &group) {
    const PatchTree::Node &node = tree.nodes[group[0]];
    const PatchLayout &layout = *node.layout;
    Array stencil =
      Array::per_patch(options.aggregates ? aggregated_blocks(layout) * layout.weight_length : layout.stencil_length);
    for (const int child : node.children)
    {
      const std::shared_ptr<const Products> &known = level.products[child - level.first_node];
      shared_galerkin(*level.transfer)
        .add_to_parent(tree.nodes[child].child_number, (known ? known : make_group({child}, level))->coarse_blocks,
                       stencil);
    }
    auto matrix = std::make_shared<const PatchOperator>(options.aggregates ? aggregated_operator(layout, stencil)
                                                                           : PatchOperator(layout, std::move(stencil)));
    if (options.single_precision)
      matrix = std::make_shared<const PatchOperator>(matrix->rounded());
    for (const int n : group)
      operators[n].matrix = matrix;
  });
}

void Hierarchy::make_auxiliary_restriction(Level &level)
{
  level.products.clear();
  level.linear_products.clear();
  const Transfer *transfer = level.transfer;
  const TracePattern pattern = pattern_by_vertex(
    tree, level.number, 0, 1, [&](const Index &vertex, const std::vector<Index> &corners, std::vector<int> &slots) {
      const auto first = static_cast<std::ptrdiff_t>(slots.size());
      for (const Index &corner : corners)
        if (const int slot = transfer->feeding_slot(vertex, corner);
            std::find(slots.begin() + first, slots.end(), slot) == slots.end())
          slots.push_back(slot);
    });

  const auto truncated = [&](const int n) -> const std::shared_ptr<Array> & {
    return level.truncated[n - level.first_node];
  };
  Traces traces(tree, pattern, level.number, level.number);
  parallel_for(level.first_node, tree.level_start[level.number + 1],
               [&](const int n) { traces.store(n, truncated(n)->data()); });
  traces.sum();

  const Groups by_input = split(whole_level(tree, level.number), [&](const int n) {
    return std::pair(truncated(n).get(), operators[n].inverse_diagonal.get());
  });
  for_each_group(
    split(by_input, [&](const int n) { return boundary_key(tree, traces, n); }), [&](const std::vector<int> &group) {
      const std::shared_ptr<Array> &product = truncated(group[0]);
      const bool last_use = product.use_count() == static_cast<long>(group.size());
      const auto weights = std::make_shared<Weights>(Weights{last_use ? std::move(*product) : Array(*product), {}});
      traces.load(group[0], weights->values.data());
      transfer->scale_rows(operators[group[0]].inverse_diagonal->data(), weights->values);
      if (group.size() > 1)
        transfer->find_constants(*weights);
      for (const int n : group)
        operators[n].auxiliary_restriction = weights;
    });
}

void Hierarchy::rediscretize(const int level, const SolverParameters::CoarseOperators kind)
{
  const bool samples_middle = kind == SolverParameters::CoarseOperators::sampled;
  const std::vector<Index> colours = index_range(tree.dim, samples_middle ? 1 : 0, samples_middle ? 1 : tree.k - 1);
  const auto children_key = [&](const int n) {
    std::vector<std::pair<int, const PatchOperator *>> key;
    for (const int child : tree.nodes[n].children)
      key.emplace_back(tree.nodes[child].child_number, operators[child].matrix.get());
    return key;
  };

  for_each_group(split(whole_level(tree, level, true), children_key), [&](const std::vector<int> &group) {
    const PatchTree::Node &node = tree.nodes[group[0]];
    Array means = Array::per_patch(node.layout->weight_length);
    for (const int child : node.children)
      add_cell_means(*tree.nodes[child].transfer, tree.nodes[child].child_number, colours,
                     operators[child].matrix->cell_values(), means);
    const auto matrix = std::make_shared<const PatchOperator>(*node.layout, tree.spacing(node), std::move(means));
    for (const int n : group)
      operators[n].matrix = matrix;
  });
}
} // namespace adafac::internal
