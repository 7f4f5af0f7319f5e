// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/estimate/em.h"

namespace gr::pas {

//! A fit on its way from one start.
struct candidate {
    const family* distributions = nullptr;
    std::shared_ptr<observations> data;
    em_state state;
    //! What is still to be added to the phase, and the nats that this will gain.
    double turn = 0, turn_gain = 0;
    int iterations = 0;
    //! The log-likelihood of all symbols, outliers too, less the family's penalty.
    double score = -HUGE_VAL;

    bool is_valid() const { return score > -HUGE_VAL; }
    complex gain() const { return state.guess.gain * std::polar(1.0, turn); }
};

//! Takes candidates to the nearest peak of the likelihood, and counts the work.
class fitter
{
public:
    /*!
     * \param power the symbols' rough power, which sets the price of an outlier.
     * \param turn whether to fit the phase.
     */
    fitter(const geometry& shape,
           const family_list& families,
           symbol_span symbols,
           double power,
           bool turn,
           int max_iterations);

    //! Starts at \p guess; without a family, in the one that a first E-step suggests.
    candidate begin(parameters guess, const family* distributions);

    //! Climbs for up to \p steps E-steps, until under \p tolerance nats are left.
    void advance(candidate& fit, int steps, double tolerance);

    //! Climbs to the top, and on into every other family that looks better from there.
    void finish(candidate& fit);

    //! Draws a learnt distribution towards Maxwell-Boltzmann, if both are allowed.
    void shrink(candidate& fit);

    //! A generous guess of the score that finish() would reach.
    double prospect(const candidate& fit) const;

    bool is_exhausted(const candidate& fit) const
    {
        return fit.iterations >= d_max_iterations;
    }

    const geometry& shape;
    const family_list& families;
    const symbol_span symbols;
    int total_iterations = 0;

private:
    bool observe(candidate& fit);
    void expect(candidate& fit);
    bool plan_turn(candidate& fit) const;
    void rate(candidate& fit) const;
    const family* most_promising(const candidate& fit,
                                 const std::vector<const family*>& tried) const;

    const double d_outlier_log_density;
    const bool d_turn;
    const int d_max_iterations;
};

} // namespace gr::pas
