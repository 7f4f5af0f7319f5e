// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/estimate/problem.h"

namespace gr::pas {

//! How far from the points, in grid units, a symbol may lie before it is an outlier.
inline double outlier_gate(const parameters& guess)
{
    return std::max(5.5 * guess.deviation(), 1.5);
}

//! Received symbols, less outliers, laid out for E-steps near one guess of the channel.
class observations
{
public:
    virtual ~observations() = default;

    virtual statistics expect(const parameters& guess) = 0;

    //! Whether the layout still serves a guess that has moved on.
    virtual bool suits(const parameters& guess) const = 0;

    //! Whether expect() takes any phase, or only that of the first guess.
    virtual bool follows_phase() const { return true; }

    //! If it does not follow the phase: the Fisher information on it.
    virtual double phase_information(const parameters&) { return 0; }

    size_t kept = 0;
};

//! Mean and variance for each point, in the grid units of \p gain.
struct point_parameters {
    complex gain;
    std::vector<complex> means;
    std::vector<double> variances, pmf;
};

//! The symbols themselves, for any constellation. An E-step costs symbols x points.
class symbol_set : public observations
{
public:
    symbol_set(const geometry& shape, symbol_span symbols, const parameters& guess);

    statistics expect(const parameters& guess) override;
    statistics expect(const point_parameters& guess) const;
    bool suits(const parameters& guess) const override;

private:
    const geometry& d_shape;
    const complex d_gain;
    const double d_gate;
    double d_farthest = 0;
    bool d_dropped;
    std::vector<symbol> d_symbols;
};

/*!
 * A histogram, for a plane grid. An E-step's cost does not depend on the symbols' count.
 *
 * \param outlier_density a floor under the model's, for wild symbols near unused points.
 */
std::shared_ptr<observations> bin_on_grid(const geometry& shape,
                                          symbol_span symbols,
                                          const parameters& guess,
                                          double outlier_density);

} // namespace gr::pas
