// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/carriers.h"
#include "core/estimate/carriers/carriers.h"

namespace gr::pas {

model with_common_fit(const carrier_window& window,
                      const model& so_far,
                      bool is_loaded,
                      int steps)
{
    const geometry& shape = window.shape;
    const carrier_table table(so_far);
    symbol_list all;
    double log_gains = 0;
    for (const auto& group :
         table.groups({ window.symbols.data(), window.symbols.size() }, window.side()))
        for (size_t i = 0; i < group.places.size(); ++i)
            if (const carrier& own =
                    so_far.carriers()[window.carrier_of[group.places[i]]];
                group.precisions[i] > 0 && (is_loaded || own.pmf.empty())) {
                all.add(group.span(), i);
                log_gains += std::log(std::abs(own.gain));
            }
    fit_report report;
    report.iterations = report.total_iterations = steps;
    const size_t count = all.symbols.size();
    if (count < min_fit_symbols)
        return so_far.with_fit(report);
    const double scale =
        std::accumulate(all.precisions.begin(), all.precisions.end(), 0.0) / count;
    for (float& precision : all.precisions)
        precision /= scale;
    parameters guess = parameters_of(shape, so_far);
    guess.variance /= scale;
    report.log_likelihood = -shape.dimensions * log_gains / count;
    if (is_loaded) {
        report.log_likelihood +=
            e_step(shape, all.span(), for_each_point(shape, guess)).log_likelihood /
            count;
        return so_far.with_fit(report);
    }
    const fit_settings settings(window.options);
    const bool is_straight = shape.dimensions == 1 || settings.gains == gain_law::real;
    const blind_problem problem{ shape,
                                 settings,
                                 families_for(settings.shaping, shape),
                                 all.span(),
                                 is_straight
                                     ? std::optional(guess.gain / std::abs(guess.gain))
                                     : std::nullopt };
    fitter fits(problem, all.span(), energy(guess.gain) * shape.mean_energy(guess.pmf));
    candidate fit = fits.begin(guess, nullptr);
    fits.finish(fit);
    if (!fit.is_valid())
        return so_far.with_fit(report);
    refined_fit refined = refine(problem, shrunk(problem, fit));
    for (double& variance : refined.points.variances)
        variance *= scale;
    report.iterations += refined.steps;
    report.total_iterations += problem.e_steps;
    report.outliers = count - refined.kept;
    report.log_likelihood += refined.log_likelihood / refined.kept;
    if (const auto nu = fit.distributions->nu(refined.points.pmf);
        nu && !fit.distributions->shells)
        report.nu = *nu / square(shape.unit);
    const model common = model_of(shape, refined.points, refined.is_per_point, {});
    return { shape.source,  common.gain(), common.noise_variance(), common.pmf(), report,
             common.tail(), so_far.dc(),   so_far.carriers() };
}

} // namespace gr::pas
