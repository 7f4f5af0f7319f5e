// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/estimate/search/search.h"

namespace gr::pas {
namespace {

// Without a histogram every step visits every symbol, so a search takes only this many.
constexpr size_t max_searched_symbols = 1 << 15;
// In grid units: the noise from which the likelihood has many low peaks, and the noise up
// to which a grid shows clearly.
constexpr double hiding_deviation = 0.65, clear_deviation = 0.6;
// How far the gains of a grid and its finer copy may be from their ratio.
constexpr double copy_tolerance = 0.03;
// A finer copy overfits noise that is not quite Gaussian with its spare points, by up to
// so many nats, and so many a symbol.
constexpr double overfit_nats = 20, overfit_nats_a_symbol = 0.03;
// In grid units. Both a grid and its copy are then near the least variance, which is no
// fair test.
constexpr double noiseless_deviation = 1e-3;
// A fit may be a finer copy if so much of it lies on the coarser grid.
constexpr double copy_share = 0.97;
// A larger grid is worth a search only where its points show: if it is guessed, as is any
// other modulation, and if it is given.
constexpr size_t largest_likely_guess = 256, largest_searched_grid = 1024;
// At about 1 dB, four points look much like many in noise that no code survives. So a fit
// with at most this many times their energy, and that deviation, gets the nats that
// chance may cost it.
constexpr double four_point_energy = 1.6, four_point_deviation = 1.1,
                 four_point_bonus = 8;
// In nats. Maxwell-Boltzmann with a negative nu can mimic a few inner points by the outer
// ones. No transmitter sends that, so it must cost more than a sub-grid does.
constexpr double hollow_penalty = 10;

//! How far to climb before starts are ranked: the steps, and the nats left at which to
//! stop.
struct trial_length {
    int steps;
    double tolerance;
};
constexpr trial_length brief_trial{ 6, 1 }, thorough_trial{ 25, 0.05 };

bool coincide(const geometry& shape, const candidate& a, const candidate& b)
{
    return is_on_one_peak(shape, a.gain() / b.gain(), a.state.guess.pmf);
}

//! Whether \p fine's grid holds all of \p coarse's, as at a third of the gain.
bool is_finer_copy(const geometry& shape, const candidate& fine, const candidate& coarse)
{
    const complex ratio = coarse.gain() / fine.gain();
    const complex whole(std::round(ratio.real()), std::round(ratio.imag()));
    return shape.source.grid() && energy(whole) > 4 && std::fmod(energy(whole), 2) == 1 &&
           std::abs(ratio / whole - 1.0) < copy_tolerance &&
           coarse.state.guess.deviation() < clear_deviation;
}

//! The coarsest grid that holds the points in use, as (2 + j) times the gain may.
std::optional<start> coarser_grid(const geometry& shape, const candidate& fit)
{
    const auto& counts = fit.state.gathered.count;
    const complex likeliest =
        shape.points[std::max_element(counts.begin(), counts.end()) - counts.begin()];
    const auto divides = [](complex factor, complex point) {
        const complex product = point * std::conj(factor);
        return std::fmod(product.real(), energy(factor)) == 0 &&
               std::fmod(product.imag(), energy(factor)) == 0;
    };
    const int largest = shape.source.grid() ? std::abs(likeliest) : 0;
    complex best = 1;
    // Only a Gaussian integer of odd norm maps the odd integers into themselves.
    for (int re = 1; re <= largest; ++re)
        for (int im = 1 - re % 2; im <= (shape.dimensions == 2 ? largest : 0); im += 2) {
            const complex factor(re, im);
            if (energy(factor) <= energy(best) || !divides(factor, likeliest))
                continue;
            double held = 0;
            for (size_t k = 0; k < counts.size(); ++k)
                held += divides(factor, shape.points[k]) ? counts[k] : 0;
            best = held > copy_share * sum(counts) ? factor : best;
        }
    if (best == 1.0)
        return {};
    return start{ fit.gain() * best, fit.state.guess.deviation() / std::abs(best), 0 };
}

bool keeps_to_four_points(const geometry& shape, const parameters& fitted)
{
    return shape.source.grid() && fitted.deviation() > hiding_deviation &&
           fitted.deviation() < four_point_deviation &&
           shape.mean_energy(fitted.pmf) < four_point_energy * shape.ring_energies[0];
}

//! Whether it is Maxwell-Boltzmann, with the outermost points twice as likely as the
//! innermost.
bool is_hollow(const geometry& shape, const candidate& fit)
{
    const double nu = fit.distributions->nu(fit.state.guess.pmf).value_or(0);
    return nu * (shape.ring_energies.back() - shape.ring_energies.front()) < -ln2;
}

//! Climbs a little from every start, and to the top from those that could win.
highest_peak climb_from(fitter& fits,
                        const std::vector<start>& starts,
                        candidate earlier,
                        trial_length length)
{
    const geometry& shape = fits.shape;
    std::vector<std::pair<double, candidate>> trials;
    for (const start& from : starts)
        if (candidate fit = try_start(fits, from, length.steps, length.tolerance);
            fit.is_valid())
            trials.emplace_back(fits.prospect(fit), std::move(fit));
    std::stable_sort(trials.begin(), trials.end(), [](const auto& a, const auto& b) {
        return a.second.score > b.second.score;
    });

    std::vector<candidate> finished;
    if (earlier.is_valid())
        finished.push_back(std::move(earlier));
    const double overfit = overfit_nats + overfit_nats_a_symbol * fits.symbols.size;
    for (auto& [prospect, fit] : trials) {
        const auto outclasses =
            [&, prospect = prospect, &fit = fit](const candidate& other) {
                if (coincide(shape, fit, other))
                    return other.score > fit.score;
                if (other.state.guess.deviation() < noiseless_deviation &&
                    other.data->kept < fit.data->kept)
                    return false;
                return other.score >
                       prospect + (is_finer_copy(shape, other, fit) ? overfit : 0);
            };
        if (std::any_of(finished.begin(), finished.end(), outclasses))
            continue;
        fits.finish(fit);
        fit.bonus = keeps_to_four_points(shape, fit.state.guess) ? four_point_bonus : 0;
        fit.score += fit.bonus;
        fit.score -= is_hollow(shape, fit) ? hollow_penalty : 0;
        finished.push_back(std::move(fit));
    }

    const auto is_likelier = [](const candidate& a, const candidate& b) {
        return a.score > b.score;
    };
    if (!finished.empty() && fits.may_turn()) {
        const parameters best =
            std::min_element(finished.begin(), finished.end(), is_likelier)->fitted();
        for (const start& from : ring_twins(shape, best)) {
            candidate fit = try_start(fits, from, length.steps, length.tolerance);
            fits.finish(fit);
            if (fit.is_valid())
                finished.push_back(std::move(fit));
        }
    }
    for (size_t i = 0; i < finished.size(); ++i) {
        const auto coarser = coarser_grid(shape, finished[i]);
        if (!coarser ||
            (!fits.may_turn() &&
             std::abs(std::arg(coarser->gain / finished[i].gain())) > copy_tolerance))
            continue;
        candidate fit = try_start(fits, *coarser, length.steps, length.tolerance);
        fits.finish(fit);
        if (fit.is_valid() && is_finer_copy(shape, finished[i], fit))
            finished.push_back(std::move(fit));
    }
    for (candidate& fine : finished)
        for (const candidate& coarse : finished) {
            const bool is_noiseless =
                coarse.state.guess.deviation() < noiseless_deviation &&
                coarse.data->kept >= fine.data->kept;
            // The least variance is in grid units, so it would pay to lose a rare ring.
            if ((is_noiseless && coarse.data->kept > fine.data->kept) ||
                (is_finer_copy(shape, fine, coarse) &&
                 (is_noiseless || coarse.score > fine.score - overfit)))
                fine.score = std::min(fine.score, coarse.score - overfit);
        }
    std::stable_sort(finished.begin(), finished.end(), is_likelier);
    if (finished.empty())
        return {};
    highest_peak result{ finished[0] };
    // Four blurred points with probabilities of their own can stand in for any number.
    if (result.fit.bonus && result.fit.distributions->freedom && shape.shells() > 1)
        result.lead = -HUGE_VAL;
    for (const candidate& other : finished)
        if (!coincide(shape, result.fit, other))
            result.lead = std::min(result.lead,
                                   (result.fit.score - result.fit.bonus) -
                                       (other.score - other.bonus));
    return result;
}

} // namespace

candidate try_start(fitter& fits, const start& from, int steps, double tolerance)
{
    const geometry& shape = fits.shape;
    parameters guess{ from.gain, square(from.deviation) * energy(from.gain), {} };
    for (const complex point : shape.points)
        guess.pmf.push_back(
            from.shells && shell_of(point) >= from.shells ? trace_probability : 1);
    guess.pmf = from.pmf.empty() ? normalised(std::move(guess.pmf)) : from.pmf;
    // The families begin with one for each sub-grid, unless there is just one.
    const family* distributions = nullptr;
    if (from.shells)
        distributions =
            fits.families[std::min<size_t>(from.shells, fits.families.size()) - 1].get();
    candidate fit = fits.begin(std::move(guess), distributions);
    fits.advance(fit, steps, tolerance);
    return fit;
}

highest_peak
search(const blind_problem& problem, const survey& seen, const candidate& earlier)
{
    const rough_moments& moments = seen.moments;
    symbol_span part = problem.symbols;
    if (!problem.shape.is_plane_grid() && part.size > max_searched_symbols)
        part = { part.data + (part.size - max_searched_symbols) / 2,
                 max_searched_symbols };
    fitter fits(problem, part, moments.power);
    const candidate tracked = fits.resume(earlier);
    auto starts = find_starts(problem.shape, part, seen, problem.direction);
    const bool is_long_shot =
        problem.settings.is_modulation_guessed
            ? problem.shape.size() > largest_likely_guess || !problem.shape.source.grid()
            : problem.shape.size() > largest_searched_grid &&
                  problem.shape.is_plane_grid();
    if (is_long_shot && problem.shape.is_plane_grid() && !starts.empty()) {
        // The last is K-means on the whole grid, which at least has the symbols' power.
        const start whole = starts.back();
        starts = visible_starts(std::move(starts), part.size);
        if (!problem.settings.is_modulation_guessed)
            starts.push_back(whole);
    }
    const auto best_of_starts = [&](trial_length length) {
        highest_peak found = climb_from(fits, starts, tracked, length);
        if (part.size < problem.symbols.size)
            found.fit = fitter(problem, problem.symbols, moments.power).resume(found.fit);
        return found;
    };

    const highest_peak best = best_of_starts(brief_trial);
    if (!best.fit.is_valid() || is_long_shot ||
        best.fit.state.guess.deviation() <= hiding_deviation ||
        significance(best.fit.state.guess.deviation(), part.size) > clear_points)
        return best;
    for (start& rung :
         ladder_starts(problem.shape, moments, best.fit.gain(), !problem.direction))
        starts.push_back(std::move(rung));
    return best_of_starts(thorough_trial);
}

} // namespace gr::pas
