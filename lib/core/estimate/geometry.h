// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/numbers.h"
#include <gnuradio/pas/model.h>

/*
 * The estimator measures in grid units, in which neighbouring points are 2 apart, as the
 * odd integers are. Its thresholds then hold for every constellation and input scale.
 */
namespace gr::pas {

//! A point of less energy lies at the origin, but for rounding.
constexpr double origin_energy = 1e-12;

//! Of a point on a grid, from 0.
inline int shell_of(complex point)
{
    return std::max(std::abs(point.real()), std::abs(point.imag())) / 2;
}

//! A constellation in grid units.
struct geometry {
    explicit geometry(const constellation& given);

    constellation source;
    double unit; //!< One grid unit, in the source's scale.
    std::vector<complex> points;
    int dimensions;
    double radius;
    //! The points' distinct energies, rising, and each point's index among them.
    std::vector<double> ring_energies;
    std::vector<int> ring_of;

    size_t size() const { return points.size(); }
    bool is_plane_grid() const { return dimensions == 2 && source.grid(); }
    bool has_point_at_origin() const { return ring_energies[0] < origin_energy; }
    //! The number of nested sub-grids, the whole one included.
    int shells() const;
    //! How many points each ring has.
    std::vector<double> ring_sizes() const;
    double mean_energy(const std::vector<double>& pmf) const;
};

} // namespace gr::pas
