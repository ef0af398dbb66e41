#pragma once

#include <cstddef>

// Memory in huge pages. Faulting in small pages can cost more than all the arithmetic of the set-up.
namespace adafac::internal
{
/// Fresh, zero pages. The thread that first writes one pays for it.
double *map_pages(std::size_t size);
void unmap_pages(double *values, std::size_t size);

/// Zeros from a pool, for the many arrays that come in a few sizes. The pool goes back to the system when it is empty.
double *take_from_pool(std::size_t size);
void return_to_pool(double *values, std::size_t size);
} // namespace adafac::internal
