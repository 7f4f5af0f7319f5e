// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/estimate/conversion.h"
#include "core/estimate/lock.h"
#include "core/estimate/per_point.h"
#include "core/estimate/search.h"
#include "core/estimate/symbol_kernels.h"
#include "core/kernel_support.h"
#include "core/require.h"
#include <gnuradio/pas/estimate.h>

namespace gr::pas {
namespace {

// A start that needs more steps than this was a bad one.
constexpr int max_warm_steps = 60;
// Whoever allows fewer steps than a search needs wants to see them taken from the start.
constexpr int least_search_steps = 10;
// In nats. Channels mostly stay as they were, so another fit must beat that clearly.
constexpr double steady_bonus = 4;
// Without a histogram every step visits every symbol, so a search takes only this many.
constexpr size_t max_searched_symbols = 1 << 15;

//! The symbols less those that are not finite, and less dropouts: runs of exact zeros.
symbol_span
usable(const geometry& shape, symbol_span symbols, std::vector<symbol>& storage)
{
    if (!any_suspect(symbols))
        return symbols;
    const auto is_zero = [&](size_t i) {
        return i < symbols.size && symbols.data[i] == symbol();
    };
    const bool zero_is_a_point = shape.ring_energies[0] < 1e-12;
    bool any_signal = false;
    storage.reserve(symbols.size);
    for (size_t i = 0; i < symbols.size; ++i) {
        const bool is_dropout =
            !zero_is_a_point && is_zero(i) && (is_zero(i - 1) || is_zero(i + 1));
        if (is_finite(symbols.data[i]) && !is_dropout) {
            storage.push_back(symbols.data[i]);
            any_signal |= !is_zero(i);
        }
    }
    return { storage.data(), any_signal ? storage.size() : 0 };
}

//! Steps of the symmetry that bring \p gain's phase into (-half, half] of \p reference's.
int turns_towards(const constellation& points, complex gain, complex reference)
{
    return std::floor(std::arg(reference / gain) / (2 * pi) * points.symmetry() + 0.5);
}

class blind_fit
{
public:
    blind_fit(const geometry& shape,
              symbol_span symbols,
              size_t skipped,
              const estimate_options& options)
        : d_shape(shape),
          d_symbols(symbols),
          d_options(options),
          d_families(families_for(options.shaping, shape))
    {
        d_report.skipped = skipped;
        if (options.gain_model == "real")
            d_direction = 1;
        else if (shape.dimensions == 1) // The principal axis.
            d_direction = std::polar(1.0, std::arg(moments().squared) / 2);
    }

    model run(const model* start)
    {
        if (!start || !track(*start))
            search_afresh();
        if (d_best.is_valid() && d_options.gain_model != "per-point") {
            fitter fits = make_fitter(d_symbols, 1);
            fits.shrink(d_best);
            d_report.total_iterations += fits.total_iterations;
        }
        d_report.iterations = d_best.iterations;
        if (!d_best.is_valid()) {
            d_report.lock_reason =
                "no gain explains the symbols: their size is extreme, or "
                "they have no real part";
            const double power = moments().power;
            return model_of(d_shape,
                            parameters{ std::sqrt(power) / d_shape.radius, power, {} },
                            d_report);
        }
        d_report.locked = d_report.lock_reason.empty();
        d_report.symbols = d_best.data->kept;
        d_report.outliers = d_symbols.size - d_report.symbols;
        d_report.log_likelihood =
            (d_best.state.gathered.log_likelihood + d_best.turn_gain) / d_report.symbols;
        return d_options.gain_model == "per-point" ? with_each_point()
                                                   : finished(fitted());
    }

private:
    const rough_moments& moments()
    {
        if (!d_moments)
            d_moments.emplace(d_symbols);
        return *d_moments;
    }

    fitter make_fitter(symbol_span symbols, double power) const
    {
        return { d_shape, d_families,   symbols,
                 power,   !d_direction, d_options.max_iterations };
    }

    parameters fitted() const
    {
        parameters result = d_best.state.guess;
        result.gain = d_best.gain();
        return result;
    }

    void check_lock(double lead)
    {
        d_report.lock_reason = lock_failure(
            d_shape, d_symbols, fitted(), d_symbols.size - d_best.data->kept, lead);
    }

    //! Continues from \p start, and returns whether that makes a search needless.
    bool track(const model& start)
    {
        parameters guess = parameters_of(
            d_shape,
            d_direction ? start.turned(turns_towards(
                              d_shape.source, start.mean_gain(), *d_direction))
                        : start);
        if (d_direction)
            guess.gain = *d_direction * std::copysign(std::abs(guess.gain),
                                                      (guess.gain / *d_direction).real());
        std::vector<double> counts = guess.pmf;
        for (double& count : counts)
            count *= d_symbols.size;
        const double power =
            energy(guess.gain) * d_shape.mean_energy(guess.pmf) + guess.variance;
        fitter fits = make_fitter(d_symbols, power);
        d_best = fits.begin(guess, &best_family(d_families, counts));
        const double start_score = d_best.score;
        fits.advance(d_best, max_warm_steps, 0.05);
        const bool has_settled = d_best.is_valid() && d_best.iterations < max_warm_steps;
        if (has_settled)
            fits.finish(d_best);
        d_report.total_iterations += fits.total_iterations;
        if (!has_settled && !(d_best.is_valid() && fits.is_exhausted(d_best)))
            return false;
        check_lock(HUGE_VAL);
        d_is_steady = d_best.score - start_score < 50 + 2 * d_best.distributions->penalty;
        return (fits.is_exhausted(d_best) &&
                d_options.max_iterations < least_search_steps) ||
               (d_report.lock_reason.empty() && continues(start, guess));
    }

    //! Whether the fit is so like its start that no other peak can be higher.
    bool continues(const model& start, const parameters& before) const
    {
        const parameters& after = d_best.state.guess;
        const auto& earlier = start.fit();
        const double earlier_outliers =
            earlier ? earlier->outliers / (earlier->symbols + 1.0) : 0;
        const bool is_blurred = after.deviation() > 0.55;
        return !(earlier && !earlier->locked) &&
               std::abs(std::log(std::abs(after.gain / before.gain))) < 0.1 &&
               after.grid_variance() < 1.5 * before.grid_variance() + 1e-3 &&
               1 - double(d_best.data->kept) / d_symbols.size <
                   earlier_outliers + 0.003 &&
               (d_is_steady || !is_blurred) && !skips_innermost(after.pmf);
    }

    //! As when four points have tripled their gain, and landed on others.
    bool skips_innermost(const std::vector<double>& pmf) const
    {
        double innermost = 0;
        for (size_t k = 0; k < pmf.size(); ++k)
            innermost += d_shape.ring_of[k] == 0 ? pmf[k] : 0;
        return innermost * pmf.size() < 0.05;
    }

    void search_afresh()
    {
        symbol_span part = d_symbols;
        if (!d_shape.is_plane_grid() && part.size > max_searched_symbols)
            part = { part.data + (part.size - max_searched_symbols) / 2,
                     max_searched_symbols };
        const candidate earlier = d_best;
        auto starts = find_starts(d_shape, part, moments(), d_direction);
        search_from(starts, part, earlier, false);
        if (d_best.is_valid() && !d_report.lock_reason.empty() &&
            d_best.state.guess.deviation() > 0.65) {
            for (start& rung :
                 ladder_starts(d_shape, moments(), d_best.gain(), !d_direction))
                starts.push_back(std::move(rung));
            search_from(starts, part, earlier, true);
        }
    }

    void search_from(const std::vector<start>& starts,
                     symbol_span part,
                     const candidate& earlier,
                     bool thorough)
    {
        fitter fits = make_fitter(part, moments().power);
        candidate tracked = resumed(fits, earlier);
        tracked.score += d_is_steady ? steady_bonus : 0;
        search_result found = search(fits, starts, std::move(tracked), thorough);
        d_report.total_iterations += fits.total_iterations;
        d_best = std::move(found.best);
        if (part.size < d_symbols.size) {
            fitter on_all = make_fitter(d_symbols, moments().power);
            d_best = resumed(on_all, d_best);
            d_report.total_iterations += on_all.total_iterations;
        }
        if (d_best.is_valid())
            check_lock(found.lead);
    }

    //! \p fit, finished and scored by another fitter.
    static candidate resumed(fitter& fits, const candidate& fit)
    {
        if (!fit.is_valid())
            return {};
        parameters guess = fit.state.guess;
        guess.gain = fit.gain();
        candidate next = fits.begin(std::move(guess), fit.distributions);
        next.iterations += fit.iterations;
        fits.finish(next);
        return next;
    }

    model with_each_point()
    {
        const parameters common = fitted();
        std::vector<symbol> alternate[2];
        for (size_t i = 0; i < d_symbols.size; ++i)
            alternate[i % 2].push_back(d_symbols.data[i]);
        const symbol_set halves[] = {
            { d_shape, { alternate[0].data(), alternate[0].size() }, common },
            { d_shape, { alternate[1].data(), alternate[1].size() }, common }
        };
        const per_point_fit each =
            fit_per_point(d_shape,
                          common,
                          { [&](int half, const point_parameters& guess) {
                               return halves[half].expect(guess);
                           },
                            d_best.distributions,
                            std::exp(-1.5 * common.grid_variance()),
                            d_options.max_iterations - d_best.iterations });
        d_report.iterations += each.steps;
        d_report.total_iterations += each.steps + 1;
        d_report.symbols = halves[0].kept + halves[1].kept;
        d_report.outliers = d_symbols.size - d_report.symbols;
        d_report.log_likelihood =
            each.log_likelihood / std::max<size_t>(d_report.symbols, 1);
        return finished(each.points);
    }

    template <typename Parameters>
    model finished(const Parameters& result)
    {
        if (const auto nu = d_best.distributions->nu(result.pmf))
            d_report.nu = *nu / square(d_shape.unit);
        return model_of(d_shape, result, d_report);
    }

    const geometry& d_shape;
    const symbol_span d_symbols;
    const estimate_options& d_options;
    const family_list d_families;
    std::optional<rough_moments> d_moments;
    std::optional<complex>
        d_direction; //!< Of the gain, up to its sign, where it is known.
    candidate d_best;
    //! The start explained the symbols nearly as well as its fit.
    bool d_is_steady = false;
    fit_report d_report;
};

} // namespace

void estimate_options::validate() const
{
    require(shaping == "auto" || shaping == "maxwell-boltzmann" || shaping == "free" ||
                shaping == "uniform",
            "shaping must be 'auto', 'maxwell-boltzmann', 'free' or 'uniform', not '",
            shaping,
            "'");
    require(gain_model == "real" || gain_model == "complex" || gain_model == "per-point",
            "gain_model must be 'real', 'complex' or 'per-point', not '",
            gain_model,
            "'");
    require(
        max_iterations >= 1, "max_iterations must be at least 1, not ", max_iterations);
}

model estimate(const symbol* received,
               size_t count,
               const constellation& points,
               const estimate_options& options,
               const model* start)
{
    options.validate();
    require(!start || start->constellation().matches(points),
            "start is a model of another constellation");
    const flush_denormals guard;
    const geometry shape(points);
    std::vector<symbol> storage;
    const symbol_span symbols = usable(shape, { received, count }, storage);
    require(symbols.size >= min_fit_symbols,
            "too few symbols: a fit needs ",
            min_fit_symbols,
            " that are finite and not zero, and the input has ",
            symbols.size,
            " among its ",
            count);

    const model found =
        blind_fit(shape, symbols, count - symbols.size, options).run(start);
    const bool keeps_phase = start && options.gain_model != "real";
    const int turns =
        turns_towards(points, found.mean_gain(), keeps_phase ? start->mean_gain() : 1);
    return turns ? found.turned(turns) : found;
}

} // namespace gr::pas
