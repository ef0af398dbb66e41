#include "preconditioner/user_seams.h"

#include "base/parallel.h"
#include "problem/expression.h"

#include <deal.II/dofs/dof_accessor.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>
#include <vector>

namespace adafac::internal
{
namespace
{
template <int dim>
using CoarseFace = std::pair<typename dealii::Triangulation<dim>::cell_iterator, unsigned int>;

/// The DoFs on this rank's boundary faces, each with a bit for the directions that those faces look in.
template <int dim>
std::map<GlobalDof, unsigned int> boundary_dofs(const UserDofs<dim> &dofs, UserComponent<dim> &component)
{
  const std::vector<Index> points = index_range(dim, 0, component.degree);
  std::map<GlobalDof, unsigned int> found;
  for (const auto &cell : dofs.dof_handler.active_cell_iterators())
    if (cell->is_locally_owned() && cell->at_boundary())
      for (const unsigned int face : cell->face_indices())
        if (cell->at_boundary(face))
        {
          const std::vector<GlobalDof> &own = component.dofs_of(cell);
          const dealii::Tensor<1, dim> outwards = cell->face(face)->center() - cell->center();
          unsigned int axis = 0;
          for (unsigned int other = 1; other < dim; ++other)
            axis = std::abs(outwards[other]) > std::abs(outwards[axis]) ? other : axis;
          for (std::size_t v = 0; v < points.size(); ++v)
            if (points[v][face / 2] == (face % 2 == 0 ? 0 : component.degree))
              found[own[v]] |= 1U << (2 * axis + (outwards[axis] > 0. ? 1 : 0));
        }
  return found;
}

/// A serial program need not tell its triangulation. Its periodic sides are then those of the bounding box.
template <int dim>
void pair_sides(const dealii::Triangulation<dim> &mesh,
                const unsigned int axis,
                std::vector<std::pair<CoarseFace<dim>, CoarseFace<dim>>> &pairs)
{
  double lower = HUGE_VAL;
  double upper = -HUGE_VAL;
  for (const auto &cell : mesh.cell_iterators_on_level(0))
    for (const unsigned int v : cell->vertex_indices())
    {
      lower = std::min(lower, cell->vertex(v)[axis]);
      upper = std::max(upper, cell->vertex(v)[axis]);
    }
  const double round_off = 1e-8 * (upper - lower);
  std::array<std::vector<std::pair<CoarseFace<dim>, dealii::Point<dim>>>, 2> sides;
  for (const auto &cell : mesh.cell_iterators_on_level(0))
    for (const unsigned int face : cell->face_indices())
      for (const int side : {0, 1})
        if (dealii::Point<dim> centre = cell->face(face)->center();
            std::abs(std::exchange(centre[axis], 0.) - (side == 0 ? lower : upper)) < round_off)
          sides[side].emplace_back(CoarseFace<dim>(cell, face), centre);
  for (const auto &[face, centre] : sides[0])
    for (const auto &[other, other_centre] : sides[1])
      if (centre.distance(other_centre) < round_off)
        pairs.emplace_back(face, other);
}

template <int dim>
Seam seam_between(const CoarseFace<dim> &first, const CoarseFace<dim> &second)
{
  const auto &[cell, face] = first;
  const auto &[other, other_face] = second;
  Seam seam{static_cast<unsigned int>(cell->index()), face, static_cast<unsigned int>(other->index()), other_face, {}};
  const dealii::Tensor<1, dim> shift = other->face(other_face)->center() - cell->face(face)->center();
  for (const unsigned int c : cell->vertex_indices())
    if ((c >> face / 2 & 1U) == face % 2)
    {
      seam.corners[c] = -1;
      for (const unsigned int twin : other->vertex_indices())
        if (other->vertex(twin).distance(cell->vertex(c) + shift) < 1e-6 * cell->minimum_vertex_distance())
          seam.corners[c] = static_cast<int>(twin);
      require(seam.corners[c] >= 0,
              "adafac::Preconditioner takes periodic sides that are shifted against each other, but the face at ",
              format_point(cell->face(face)->center()), " is turned against its partner.");
    }
  return seam;
}
} // namespace

template <int dim>
std::vector<Seam> find_seams(const UserDofs<dim> &dofs, UserComponent<dim> &component)
{
  const dealii::Triangulation<dim> &mesh = dofs.dof_handler.get_triangulation();
  const std::map<GlobalDof, unsigned int> on_boundary = boundary_dofs(dofs, component);
  bool has_twins = false;
  unsigned int joined_directions = 0;
  for (const auto &[dof, directions] : on_boundary)
    if (const auto *line = dofs.line_of(dof); line != nullptr && line->size() == 1)
    {
      has_twins = true;
      if (const auto twin = on_boundary.find(line->front().first); twin != on_boundary.end())
        joined_directions |= (directions & twin->second >> 1U) | (directions >> 1U & twin->second);
    }
  if (!on_any_rank(has_twins, dofs.communicator))
    return {};

  std::vector<std::pair<CoarseFace<dim>, CoarseFace<dim>>> pairs;
  for (const auto &[face, partner] : mesh.get_periodic_face_map())
    if (face.first->level() == 0 && partner.first.first->level() == 0 && face < partner.first)
      pairs.emplace_back(face, partner.first);
  for (unsigned int axis = 0; axis < dim && mesh.get_periodic_face_map().empty(); ++axis)
    if (on_any_rank((joined_directions >> 2 * axis & 1U) != 0, dofs.communicator))
      pair_sides(mesh, axis, pairs);

  std::vector<Seam> seams;
  seams.reserve(pairs.size());
  for (const auto &[face, partner] : pairs)
    seams.push_back(seam_between<dim>(face, partner));
  return seams;
}

template std::vector<Seam> find_seams(const UserDofs<2> &, UserComponent<2> &);
template std::vector<Seam> find_seams(const UserDofs<3> &, UserComponent<3> &);
} // namespace adafac::internal
