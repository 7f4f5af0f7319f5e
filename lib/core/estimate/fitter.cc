// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/estimate/fitter.h"

namespace gr::pas {
namespace {


constexpr int max_layouts = 12;

//! Noise blurs the counts, so a change of distribution can be worth a few times more, or
//! cost a few times less, than one E-step's counts say.
double unblurred(double nats, const candidate& fit)
{
    const double blur = std::exp(2 * std::min(fit.state.guess.grid_variance(), 1.0));
    return nats > 0 ? nats * blur : nats / blur;
}

//! Whether the likelihood rises with the probability outside the fit's sub-grid.
bool wants_more_points(const candidate& fit)
{
    const auto& [guess, gathered] = fit.state;
    const double total = sum(gathered.count);
    double excess = 0;
    for (size_t k = 0; fit.distributions->shells && k < guess.pmf.size(); ++k)
        if (fit.distributions->outside[k])
            excess += gathered.count[k] - total * guess.pmf[k];
    return excess > 0;
}

} // namespace

fitter::fitter(const geometry& points,
               const family_list& allowed,
               symbol_span received,
               double power,
               bool turn,
               int max_iterations)
    : shape(points),
      families(allowed),
      symbols(received),
      // About the density at the outlier gate.
      d_outlier_log_density(-17 - shape.dimensions / 2.0 * std::log(pi * power)),
      d_turn(turn && shape.dimensions == 2),
      d_max_iterations(max_iterations)
{
}

candidate fitter::begin(parameters guess, const family* distributions)
{
    candidate fit;
    fit.state.guess = std::move(guess);
    if (distributions)
        fit.state.guess.pmf = distributions->closest(fit.state.guess.pmf);
    if (!observe(fit))
        return fit;
    if (!distributions) {
        const auto& counts = fit.state.gathered.count;
        distributions = &best_family(families, counts);
        fit.state.guess.pmf = distributions->closest(counts);
        expect(fit);
    }
    // The E-step at the start itself moves nothing.
    --fit.iterations;
    fit.distributions = distributions;
    rate(fit);
    return fit;
}

bool fitter::observe(candidate& fit)
{
    const parameters& guess = fit.state.guess;
    // Binning pays only over several steps, and for more symbols than it has nodes.
    if (shape.is_plane_grid() && d_max_iterations > 2 && symbols.size > 200)
        fit.data = bin_on_grid(shape, symbols, guess, std::exp(d_outlier_log_density));
    else
        fit.data = std::make_shared<symbol_set>(shape, symbols, guess);
    if (fit.data->kept < 2)
        return false;
    expect(fit);
    return std::isfinite(fit.state.gathered.log_likelihood);
}

void fitter::expect(candidate& fit)
{
    fit.state.gathered = fit.data->expect(fit.state.guess);
    ++fit.iterations;
    ++total_iterations;
}

//! A scoring step for the phase. Returns whether it is too long to take on trust.
bool fitter::plan_turn(candidate& fit) const
{
    const auto& [guess, gathered] = fit.state;
    const gain_sums sums(shape, gathered);
    const double slope = sums.correlation.imag() / guess.grid_variance();
    const double if_known = sums.energy / guess.grid_variance();
    // Weak noise hides no point, and is finer than the histogram's nodes can measure.
    const double observed =
        guess.deviation() < 0.3 ? if_known : fit.data->phase_information(guess);
    const double least = std::max(1e-4, std::exp(-square(pi) * guess.grid_variance()));
    const double information = std::min(std::max(least * if_known, observed), if_known);
    const double reach = std::sqrt(sums.energy / fit.data->kept);
    fit.turn = std::clamp(slope / information, -0.4 / reach, 0.4 / reach);
    fit.turn_gain = slope * fit.turn / 2;
    return fit.turn_gain > 1e-3 * fit.data->kept ||
           (std::abs(fit.turn) * reach > 0.1 && fit.turn_gain > 0.05);
}

void fitter::advance(candidate& fit, int steps, double tolerance)
{
    if (!fit.is_valid())
        return;
    const int last = std::min<long>(long(fit.iterations) + steps, d_max_iterations);
    for (int layout = 0;; ++layout) {
        const bool follows = fit.data->follows_phase();
        // A layout made for a poor guess is not worth the last digits, or many steps.
        const int room =
            std::min(last - fit.iterations, layout < max_layouts ? 25 : last);
        const int made = climb(shape,
                               *fit.distributions,
                               *fit.data,
                               { room, tolerance, d_turn && follows },
                               fit.state);
        fit.iterations += made;
        total_iterations += made;
        const bool must_turn = d_turn && !follows && plan_turn(fit);
        if (fit.iterations >= last || layout == max_layouts)
            break;
        if (must_turn || !fit.data->suits(fit.state.guess)) {
            candidate moved = fit;
            moved.state.guess.gain = fit.gain();
            moved.turn = moved.turn_gain = 0;
            if (!observe(moved))
                break;
            fit = std::move(moved);
        } else if (made < room) {
            break;
        }
    }
    rate(fit);
}

void fitter::rate(candidate& fit) const
{
    double penalty = fit.distributions->penalty;
    if (families.size() == 1) {
        // With no sub-grids to choose from, a fit pays only for the points that it uses.
        const auto& counts = fit.state.gathered.count;
        penalty *=
            std::count_if(counts.begin(), counts.end(), [](double n) { return n > 1; }) /
            double(counts.size());
    }
    fit.score = fit.state.gathered.log_likelihood + fit.turn_gain - penalty +
                d_outlier_log_density * (symbols.size - fit.data->kept);
}

const family* fitter::most_promising(const candidate& fit,
                                     const std::vector<const family*>& tried) const
{
    const auto& counts = fit.state.gathered.count;
    const double present = log_probability(counts, fit.state.guess.pmf);
    // Next to nothing is counted outside a sub-grid, so the counts cannot speak for it.
    const bool is_cramped = wants_more_points(fit);
    const family* best = nullptr;
    double highest = 0;
    for (const auto& other : families) {
        if (std::count(tried.begin(), tried.end(), other.get()))
            continue;
        double promise =
            unblurred(log_probability(counts, other->closest(counts)) - present, fit) +
            fit.distributions->penalty - other->penalty;
        if (is_cramped &&
            (other->shells == fit.distributions->shells + 1 || !other->shells))
            promise = std::max(promise, 1 / other->penalty);
        if (promise > highest) {
            highest = promise;
            best = other.get();
        }
    }
    return best;
}

void fitter::finish(candidate& fit)
{
    const auto tolerance = [&](const family& distributions) {
        return std::max(0.02 + 0.002 * distributions.penalty, 2e-7 * symbols.size);
    };
    if (!fit.is_valid())
        return;
    advance(fit, d_max_iterations, tolerance(*fit.distributions));
    std::vector<const family*> tried{ fit.distributions };
    while (!is_exhausted(fit)) {
        const family* other = most_promising(fit, tried);
        if (!other)
            break;
        tried.push_back(other);
        candidate rival = fit;
        std::vector<double> counts = fit.state.gathered.count;
        if (fit.distributions->shells && !other->shells)
            for (double& count : counts)
                count += 2e-3 * fit.data->kept / counts.size();
        rival.distributions = other;
        rival.state.guess.pmf = other->closest(counts);
        expect(rival);
        advance(rival, d_max_iterations, tolerance(*other));
        if (rival.score > fit.score)
            fit = std::move(rival);
    }
}

/*
 * Empirical Bayes. Chance alone gains half a nat for each free probability, so the rest
 * of the gain over Maxwell-Boltzmann tells how far the truth lies from that. The nearer
 * it is, the more made-up Maxwell-Boltzmann symbols join the counts.
 */
void fitter::shrink(candidate& fit)
{
    constexpr int steps = 8;
    const double freedom = fit.distributions->freedom;
    if (!freedom || families[0]->freedom || fit.iterations + steps >= d_max_iterations)
        return;
    // The Maxwell-Boltzmann families come first, and end with that of the whole grid.
    const family& boltzmann = *families[shape.shells() - 1];
    const std::vector<double> smooth = boltzmann.closest(fit.state.gathered.count);
    // A point that is plainly never sent belies the idea.
    for (size_t k = 0; k < smooth.size(); ++k)
        if (smooth[k] * fit.data->kept > 50 && fit.state.guess.pmf[k] < 0.1 * smooth[k])
            return;
    candidate shrunk = fit;
    em_state& state = shrunk.state;
    state.guess.pmf = smooth;
    expect(shrunk);
    const double gain = fit.state.gathered.log_likelihood - state.gathered.log_likelihood;
    // The share of the information on a probability that the noise leaves.
    const double blur = state.guess.deviation() * pi / 2 + 1e-9;
    const double visible =
        std::pow(std::erf(blur) * std::sqrt(pi) / (2 * blur), shape.dimensions);
    const double made_up =
        fit.data->kept * visible * freedom / std::max(2 * gain - freedom, 1.0);
    // Far from Maxwell-Boltzmann there is little to win.
    if (made_up < 3 * freedom)
        return;
    for (int step = 0; step < steps; ++step) {
        std::vector<double> counts = state.gathered.count;
        for (size_t k = 0; k < counts.size(); ++k)
            counts[k] += made_up * smooth[k];
        state.guess = maximise_channel(shape, state, false);
        state.guess.pmf = fit.distributions->closest(counts);
        expect(shrunk);
    }
    fit = std::move(shrunk);
}

double fitter::prospect(const candidate& fit) const
{
    const auto& counts = fit.state.gathered.count;
    const family& widest = *families.back();
    const double freed = unblurred(log_probability(counts, widest.closest(counts)) -
                                       log_probability(counts, fit.state.guess.pmf),
                                   fit);
    return fit.score + fit.distributions->penalty + fit.turn_gain +
           std::max(0.0, freed - widest.penalty) + 10;
}

} // namespace gr::pas
