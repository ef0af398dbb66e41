#include "tree/hanging_vertices.h"

#include "tree/traces.h"

#include <algorithm>

namespace adafac::internal
{
namespace
{
void copy_hanging(const PatchTree::Node &node, const double *source, double *target)
{
  for (int part = 0; part < static_cast<int>(node.layout->part_slots.size()); ++part)
    if (node.is_hanging(part))
      for (const int slot : node.layout->part_slots[part])
        target[slot] = source[slot];
}
} // namespace

void make_continuous(const PatchTree &tree, Field &field)
{
  Assert(!field.empty(), dealii::ExcEmptyObject());
  const TracePattern pattern(tree);
  Traces traces(tree, pattern, 0, tree.n_levels() - 1,
                [](const PatchTree::Entity &entity) { return entity.n_leaf_copies > 0; });
  parallel_for(0, tree.n_leaves(),
               [&](const int leaf) { traces.store(tree.leaf_nodes[leaf], field[tree.leaf_nodes[leaf]]); });
  traces.sum();

  const auto load_means = [&](const int n, double *values) {
    traces.load(n, values);
    for (int part = 0; part < tree.n_parts; ++part)
      if (const int entity = tree.entity_of(n, part); entity >= 0 && tree.entities[entity].n_leaf_copies > 1)
        for (const int slot : tree.nodes[n].layout->part_slots[part])
          values[slot] /= tree.entities[entity].n_leaf_copies;
  };

  parallel_for(0, tree.n_leaves(), [&](const int leaf) {
    const int n = tree.leaf_nodes[leaf];
    const PatchTree::Node &node = tree.nodes[n];
    load_means(n, field[n]);
    if (node.hanging == 0)
      return;

    const Transfer &transfer = *node.transfer;
    const Scratch parent(transfer.coarse.vector_length, 0.);
    const Scratch block(transfer.fine.weight_stride);
    const Scratch interpolated(transfer.fine.vector_length, 0.);
    load_means(node.parent, parent);
    transfer.read_block(node.child_number, parent, block);
    transfer.prolong_add(*transfer.linear, block, interpolated);
    copy_hanging(node, interpolated, field[n]);
  });
}

void distribute_hanging(const PatchTree::Node &leaf, const double *values, double *parent_values)
{
  Assert(leaf.parent >= 0, dealii::ExcMessage("A root has no hanging vertices."));
  const Scratch hanging(leaf.layout->vector_length, 0.);
  copy_hanging(leaf, values, hanging);
  leaf.transfer->restrict_add(*leaf.transfer->linear, leaf.child_number, 1., hanging, parent_values);
}
} // namespace adafac::internal
