// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/estimate/carriers/carriers.h"
#include "core/estimate/lock/lock.h"
#include "core/estimate/screening.h"
#include "core/estimate/search/dc.h"
#include "core/kernel_support.h"
#include "core/require.h"

namespace gr::pas {
namespace {

std::optional<complex>
known_direction(const geometry& shape, symbol_span symbols, gain_law gains)
{
    if (gains == gain_law::real)
        return 1;
    if (shape.dimensions == 1) // The principal axis.
        return std::polar(1.0, std::arg(rough_moments(symbols).squared) / 2);
    return {};
}

model blind_fit(const blind_problem& problem,
                const highest_peak& best,
                const screened_symbols& usable)
{
    fit_report report;
    report.skipped = usable.skipped;
    if (!best.fit.is_valid()) {
        report.verdict = lock_verdict::no_gain;
        report.lock_reason = "no gain explains the symbols: their size is extreme, or "
                             "they have no real part";
        const double power = rough_moments(problem.symbols).power;
        const parameters rough{ std::sqrt(power) / problem.shape.radius, power, {} };
        return model_of(
            problem.shape, for_each_point(problem.shape, rough), false, report);
    }
    const bool is_per_point = problem.settings.gains == gain_law::per_point;
    const refined_fit refined =
        refine(problem, is_per_point ? best.fit : shrunk(problem, best.fit));
    report.outliers = problem.symbols.size - refined.kept;
    const lock_result lock = judge_lock({ problem.shape,
                                          problem.symbols,
                                          best.fit.fitted(),
                                          best.fit.state.gathered,
                                          report.outliers + usable.gaps,
                                          best.lead,
                                          best.fit.distributions->freedom == 0,
                                          problem.settings.is_modulation_guessed,
                                          refined.points,
                                          refined.is_per_point,
                                          problem.settings.dc });
    report.locked = lock.verdict == lock_verdict::locked;
    report.verdict = lock.verdict;
    report.lock_reason = lock.reason;
    report.misfit = lock.misfit;
    report.iterations = refined.steps;
    report.total_iterations = problem.e_steps;
    report.symbols = refined.kept;
    report.log_likelihood = refined.log_likelihood / refined.kept;
    if (const auto nu = best.fit.distributions->nu(refined.points.pmf))
        report.nu = *nu / square(problem.shape.unit);
    return model_of(
        problem.shape, refined.points, refined.is_per_point, std::move(report));
}

model fit_one_carrier(const geometry& shape,
                      symbol_span received,
                      const fit_settings& settings,
                      const model* start,
                      const uint8_t* pilots)
{
    const screened_symbols usable(received, pilots, shape.has_point_at_origin());
    require_enough_symbols(usable.symbols.size, usable.skipped);
    const auto problem_of = [&](symbol_span symbols) {
        return blind_problem{ shape,
                              settings,
                              families_for(settings.shaping, shape),
                              symbols,
                              known_direction(shape, symbols, settings.gains) };
    };
    if (!settings.dc) {
        const blind_problem problem = problem_of(usable.symbols);
        return blind_fit(problem, best_fit(problem, start), usable);
    }
    const complex mean = rough_mean(usable.symbols);
    std::vector<symbol> symbols = shifted(usable.symbols, mean);
    const blind_problem problem = problem_of({ symbols.data(), symbols.size() });
    const dc_fit best = best_fit_with_dc(problem, mean, start);
    for (symbol& y : symbols)
        y -= symbol(best.dc - mean);
    const model found = blind_fit(problem, best, usable);
    return { shape.source, found.gain(), found.noise_variance(), found.pmf(), found.fit(),
             found.tail(), best.dc };
}

} // namespace

model estimate(const symbol* received,
               size_t count,
               const constellation& points,
               const estimate_options& options,
               const model* start,
               const uint8_t* pilots,
               const side_information& side)
{
    const fit_settings settings(options);
    require(!start || start->constellation().matches(points),
            "start is a model of another constellation");
    const flush_denormals guard;
    const geometry shape(points);
    const model found =
        options.carriers > 1 || side.relative_noise
            ? fit_carriers(shape, { received, count }, options, start, pilots, side)
            : fit_one_carrier(shape, { received, count }, settings, start, pilots);
    const bool keeps_phase = start && settings.gains != gain_law::real;
    const int turns =
        turns_towards(points, found.mean_gain(), keeps_phase ? start->mean_gain() : 1);
    return turns ? found.turned(turns) : found;
}

} // namespace gr::pas
