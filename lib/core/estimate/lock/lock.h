// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/estimate/em/e_step.h"
#include "core/estimate/lock/moments.h"

/*
 * A likelihood cannot tell a right model from the least wrong one. So a fit is locked
 * only if it passes three tests, each in the file of its name:
 *
 * - evidence: the symbols gather at the points, more than symbols without points would;
 * - residual: what the fit leaves over looks like the model's noise;
 * - rivals: no other explanation does as well.
 *
 * docs/method.md gives their false-alarm rates.
 */
namespace gr::pas {

//! In grid units: displacements and noise below this are rounding.
constexpr double negligible_deviation = 0.01;

//! A window, and the fit of one gain and one Gaussian to it.
struct fitted_window {
    const geometry& shape;
    symbol_span symbols;
    parameters fitted;
    const statistics& gathered;
    size_t outliers;  //!< Symbols that even the final model leaves out, and gaps.
    double lead;      //!< In nats, over the best fit at another gain.
    bool follows_law; //!< No probability was learnt on its own.
    bool is_modulation_guessed;
    const point_parameters& refined; //!< The final model, which may have heavy tails.
    bool is_per_point;
    bool has_dc; //!< It was fitted, and the search has compared its rivals.
};

struct lock_result {
    lock_verdict verdict;
    std::string reason; //!< Empty if locked.
    double misfit;      //!< The residual's largest defect, as a share of its limit.
};

lock_result judge_lock(const fitted_window& window);

//! How strongly each symbol speaks for the points; zero on average if there are none.
struct evidence {
    //! With the \p fitted gain turned by \p turn radians.
    evidence(const geometry& shape,
             symbol_span symbols,
             const parameters& fitted,
             bool follows_law,
             double turn = 0);

    double error() const { return std::sqrt(variance / values.size()); }
    double significance() const { return strength / error(); }

    std::vector<float> values;
    double strength; //!< Their mean.
    double variance; //!< Of one value, if there are no points.
    double expected; //!< The strength, if the fit is right.
};

//! A way in which the residual differs from the model's noise.
struct defect {
    double size = 0; //!< As a share of what a locked fit may have.
    lock_verdict verdict = lock_verdict::locked;
};

// The three tests. The first and the last give `locked` if they pass.
lock_verdict test_evidence(const fitted_window& window, const evidence& found);
defect test_residual(const fitted_window& window, const evidence& found);
lock_verdict test_rivals(const fitted_window& window, const evidence& found);

//! Names the likeliest cause of a test's \p failure. It cannot change whether a fit
//! locks.
lock_result
diagnose(const fitted_window& window, const evidence& found, lock_verdict failure);

//! In cycles a symbol, if the symbols show one; NaN for a change that only resembles one.
std::optional<double> visible_frequency_offset(const fitted_window& window);

//! Whether a limiter has cut off the noise of so many symbols that it would read too low.
bool is_clipped(const fitted_window& window, const moments& seen);

//! The first symbols, which are enough to show a gross defect.
inline symbol_span beginning(symbol_span symbols, size_t count = 2048)
{
    return { symbols.data, std::min(symbols.size, count) };
}

} // namespace gr::pas
