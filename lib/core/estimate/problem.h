// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/numbers.h"
#include <gnuradio/pas/model.h>

/*
 * The estimator measures in grid units, in which neighbouring points are 2 apart, as the
 * odd integers are. Its thresholds then hold for every constellation and input scale.
 */
namespace gr::pas {

//! The least noise variance, in grid units; single precision resolves no less.
constexpr double least_variance = 1e-8;

struct symbol_span {
    const symbol* data;
    size_t size;

    const symbol* begin() const { return data; }
    const symbol* end() const { return data + size; }
};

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
    //! The number of nested sub-grids, the whole one included.
    int shells() const;
    double mean_energy(const std::vector<double>& pmf) const;
};

struct parameters {
    complex gain;    //!< From grid units to the input's.
    double variance; //!< Of one real dimension, in the input's units.
    std::vector<double> pmf;

    double grid_variance() const { return variance / energy(gain); }
    double deviation() const { return std::sqrt(grid_variance()); }
};

//! What an E-step gathers for each point, in the grid units of the gain it was given.
struct statistics {
    statistics() = default;
    explicit statistics(size_t points) : count(points), residual(points), squared(points)
    {
    }

    std::vector<double> count;
    std::vector<complex> residual; //!< The sum of symbol minus point.
    std::vector<double> squared;   //!< The sum of its squared magnitude.
    double log_likelihood = 0;     //!< Summed, of densities in the input's units.

    statistics& operator+=(const statistics& other);
};

} // namespace gr::pas
