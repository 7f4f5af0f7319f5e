// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/estimate/lock/lock.h"

/*
 * The model's noise is Gaussian, and the same at all times and at every point. Each check
 * here measures one departure from that. No real channel is free of them, so a departure
 * counts only if chance does not explain it, and only by the harm that it does to the
 * figures. That grows with the noise, which hides how far a symbol has really moved.
 */
namespace gr::pas {

//! The size at which a defect ends lock, under noise of a quarter spacing, and the power
//! of the noise's deviation by which its harm grows. `./dev bench trust` has set them.
struct limit {
    double size, exponent;
};

// In standard errors: a defect that may end lock, which chance gives one check in 3,000,
// and one that is enough to widen the blind rate's error bar.
constexpr double clear_deviation = 3.4, likely_deviation = 2.4;
// In standard errors: what is taken off a measure so rough that chance alone gives it a
// harmful size even in long windows. Chance then passes once in two million.
constexpr double rough_measure = 1.5;

//! In standard errors, by Wilson and Hilferty.
inline double excess_of_chi_square(double value, double freedom)
{
    const double variance = 2 / (9 * freedom);
    return (std::cbrt(value / freedom) - 1 + variance) / std::sqrt(variance);
}

//! Keeps the most harmful of the defects that it is told of.
struct defect_list {
    double harm(double size, limit allowed) const
    {
        return size / allowed.size * std::pow(2 * deviation, allowed.exponent);
    }

    //! \p errors is the defect's size in standard errors, unless chance is ruled out.
    void note(double size, limit allowed, lock_verdict verdict, double errors = HUGE_VAL)
    {
        const double share =
            std::min(harm(size, allowed), errors > clear_deviation ? HUGE_VAL : 1);
        if (errors > likely_deviation && share > largest.size)
            largest = { share, verdict };
    }

    double deviation; //!< Of the noise, in grid units.
    defect largest = {};
};

//! The checks of the residual's mean and power at each point.
void check_points(const fitted_window& window, defect_list& defects);

} // namespace gr::pas
