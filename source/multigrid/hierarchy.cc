#include "multigrid/hierarchy.h"

#include "base/parallel.h"
#include "kernels/shared_shapes.h"
#include "kernels/vector_operations.h"
#include "multigrid/dirichlet_weights.h"

#include <algorithm>
#include <numeric>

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

Hierarchy::Hierarchy(const PatchTree &tree,
                     const LeafOperators &leaf_operators,
                     const SolverParameters &parameters,
                     const bool with_auxiliary_restriction,
                     const bool keeps_constants)
  : tree(tree)
  , keeps_constants(keeps_constants)
  , operators(tree.nodes.size())
{
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
    operators[tree.leaf_nodes[leaf]].matrix = leaf_operators[leaf];

  const bool galerkin = parameters.coarse_operators == SolverParameters::CoarseOperators::galerkin;
  for (int level = tree.n_levels() - 1; level >= parameters.coarsest_level; --level)
  {
    const bool has_parents = level > parameters.coarsest_level;
    const Groups by_matrix = split(whole_level(tree, level), [&](const int n) { return operators[n].matrix.get(); });
    make_smoother_and_prolongation(level, by_matrix,
                                   has_parents && parameters.transfer == SolverParameters::Transfer::boxmg);
    if (!has_parents)
      break;

    const LevelProducts products = galerkin || with_auxiliary_restriction
                                     ? form_products(level, by_matrix, with_auxiliary_restriction)
                                     : LevelProducts();
    if (with_auxiliary_restriction)
      make_auxiliary_restriction(level, products);
    if (galerkin)
      make_galerkin_operators(level - 1, products);
    else
      rediscretize(level - 1);
  }
}

void Hierarchy::make_smoother_and_prolongation(const int level, const Groups &by_matrix, const bool use_boxmg)
{
  const Transfer *transfer = transfer_of(tree, level);
  const BoxMG *boxmg = use_boxmg && transfer != nullptr ? &shared_boxmg(*transfer) : nullptr;
  const PatchLayout *layout = by_matrix.empty() ? nullptr : tree.nodes[by_matrix[0][0]].layout;

  // One array holds the diagonal and then the collapsed stencils, so that one exchange completes both.
  const int length = by_matrix.empty() ? 0 : layout->vector_length + (use_boxmg ? boxmg->collapsed_length() : 0);
  const auto partial_sums = [&](const int n, double *sums) {
    operators[n].matrix->write_diagonal(sums);
    if (use_boxmg)
      boxmg->collapse(*operators[n].matrix, keeps_constants, sums + layout->vector_length);
  };
  const TracePattern pattern = pattern_by_vertex(
    tree, level, -1, 1, [&](const Index &vertex, const std::vector<Index> &directions, std::vector<int> &slots) {
      slots.push_back(layout->vertex_slot(vertex));
      if (use_boxmg)
        for (const Index &direction : directions)
          if (const int slot = boxmg->collapsed_slot(vertex, direction); slot >= 0)
            slots.push_back(layout->vector_length + slot);
    });

  Traces traces(tree, pattern, level, level);
  for_each_group(by_matrix, [&](const std::vector<int> &group) {
    const Scratch sums(length);
    partial_sums(group[0], sums);
    for (const int n : group)
      traces.store(n, sums);
  });
  traces.sum();

  for_each_group(
    split(by_matrix, [&](const int n) { return boundary_key(tree, traces, n); }), [&](const std::vector<int> &group) {
      const PatchTree::Node &node = tree.nodes[group[0]];
      const Scratch sums(length);
      partial_sums(group[0], sums);
      traces.load(group[0], sums);

      const auto inverse_diagonal = std::make_shared<Array>(Array::per_patch(layout->vector_length));
      std::copy_n(sums.data(), layout->vector_length, inverse_diagonal->data());
      node.keep_free(inverse_diagonal->data());
      invert_positive(layout->vector_length, inverse_diagonal->data());

      std::shared_ptr<const Weights> prolongation;
      if (transfer != nullptr)
        prolongation = use_boxmg ? boxmg->solve(sums + layout->vector_length, node.hanging, dirichlet_weights(node))
                                 : linear_weights(*transfer, dirichlet_weights(node));
      for (const int n : group)
      {
        operators[n].inverse_diagonal = inverse_diagonal;
        operators[n].prolongation = prolongation;
      }
    });
}

Hierarchy::LevelProducts Hierarchy::form_products(const int level, const Groups &by_matrix, const bool truncated) const
{
  LevelProducts products(tree.level_start[level + 1] - tree.level_start[level]);
  for_each_group(
    split(by_matrix, [&](const int n) { return operators[n].prolongation.get(); }), [&](const std::vector<int> &group) {
      const Transfer &transfer = *tree.nodes[group[0]].transfer;
      const Galerkin &galerkin = shared_galerkin(transfer);
      const auto result = std::make_shared<Products>(Products{
        Array::per_patch(galerkin.blocks_length()), Array::per_patch(truncated ? transfer.weights_length : 0)});
      galerkin.multiply(*operators[group[0]].matrix, *operators[group[0]].prolongation, result->coarse_blocks.data(),
                        truncated ? &result->truncated : nullptr);
      for (const int n : group)
        products[n - tree.level_start[level]] = result;
    });
  return products;
}

void Hierarchy::make_auxiliary_restriction(const int level, const LevelProducts &products)
{
  const Transfer *transfer = transfer_of(tree, level);
  const TracePattern pattern = pattern_by_vertex(
    tree, level, 0, 1, [&](const Index &vertex, const std::vector<Index> &corners, std::vector<int> &slots) {
      const auto first = static_cast<std::ptrdiff_t>(slots.size());
      for (const Index &corner : corners)
        if (const int slot = transfer->feeding_slot(vertex, corner);
            std::find(slots.begin() + first, slots.end(), slot) == slots.end())
          slots.push_back(slot);
    });

  const int first = tree.level_start[level];
  Traces traces(tree, pattern, level, level);
  parallel_for(first, tree.level_start[level + 1],
               [&](const int n) { traces.store(n, products[n - first]->truncated.data()); });
  traces.sum();

  const Groups by_input = split(whole_level(tree, level), [&](const int n) {
    return std::pair(products[n - first].get(), operators[n].inverse_diagonal.get());
  });
  for_each_group(
    split(by_input, [&](const int n) { return boundary_key(tree, traces, n); }), [&](const std::vector<int> &group) {
      const std::shared_ptr<Products> &product = products[group[0] - first];
      const bool last_use = product.use_count() == static_cast<long>(group.size());
      const auto weights =
        std::make_shared<Weights>(Weights{last_use ? std::move(product->truncated) : Array(product->truncated), {}});
      traces.load(group[0], weights->values.data());
      transfer->scale_rows(operators[group[0]].inverse_diagonal->data(), weights->values);
      if (group.size() > 1)
        transfer->find_constants(*weights);
      for (const int n : group)
        operators[n].auxiliary_restriction = weights;
    });
}

void Hierarchy::make_galerkin_operators(const int level, const LevelProducts &products)
{
  const auto products_of = [&](const int child) { return products[child - tree.level_start[level + 1]].get(); };
  const auto children_key = [&](const int n) {
    std::vector<std::pair<int, const Products *>> key;
    for (const int child : tree.nodes[n].children)
      key.emplace_back(tree.nodes[child].child_number, products_of(child));
    return key;
  };

  for_each_group(split(whole_level(tree, level, true), children_key), [&](const std::vector<int> &group) {
    const PatchTree::Node &node = tree.nodes[group[0]];
    const Galerkin &galerkin = shared_galerkin(*transfer_of(tree, level + 1));
    Array stencil = Array::per_patch(node.layout->stencil_length);
    for (const int child : node.children)
      galerkin.add_to_parent(tree.nodes[child].child_number, products_of(child)->coarse_blocks.data(), stencil);
    const auto matrix = std::make_shared<const PatchOperator>(*node.layout, std::move(stencil));
    for (const int n : group)
      operators[n].matrix = matrix;
  });
}

void Hierarchy::rediscretize(const int level)
{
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
      add_cell_means(*tree.nodes[child].transfer, tree.nodes[child].child_number,
                     operators[child].matrix->cell_values(), means);
    const auto matrix = std::make_shared<const PatchOperator>(*node.layout, tree.spacing(node), std::move(means));
    for (const int n : group)
      operators[n].matrix = matrix;
  });
}
} // namespace adafac::internal
