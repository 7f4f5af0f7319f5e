// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/estimate/search.h"

namespace gr::pas {
namespace {

//! Whether two fits climb the same peak, up to the constellation's symmetry.
bool coincide(const geometry& shape, const candidate& a, const candidate& b)
{
    const complex ratio = a.gain() / b.gain();
    const double turn = std::remainder(std::arg(ratio), 2 * pi / shape.source.symmetry());
    const double reach = std::sqrt(shape.mean_energy(a.state.guess.pmf));
    return std::hypot(std::log(std::abs(ratio)), turn) * reach < 0.5;
}

//! Whether \p fine's grid holds all of \p coarse's, as at a third of the gain.
bool is_finer_copy(const geometry& shape, const candidate& fine, const candidate& coarse)
{
    const complex ratio = coarse.gain() / fine.gain();
    const complex whole(std::round(ratio.real()), std::round(ratio.imag()));
    return shape.source.grid() && energy(whole) > 4 && std::fmod(energy(whole), 2) == 1 &&
           std::abs(ratio / whole - 1.0) < 0.03 && coarse.state.guess.deviation() < 0.6;
}

candidate scout(fitter& fits, const start& from, bool thorough)
{
    const geometry& shape = fits.shape;
    parameters guess{ from.gain, square(from.deviation) * energy(from.gain), {} };
    for (const complex point : shape.points) {
        const double shell = std::max(std::abs(point.real()), std::abs(point.imag())) / 2;
        guess.pmf.push_back(from.shells && shell > from.shells ? 1e-5 : 1);
    }
    guess.pmf = from.pmf.empty() ? normalised(std::move(guess.pmf)) : from.pmf;
    // The families begin with one for each sub-grid, unless there is just one.
    const family* distributions = nullptr;
    if (from.shells)
        distributions =
            fits.families[std::min<size_t>(from.shells, fits.families.size()) - 1].get();
    candidate fit = fits.begin(std::move(guess), distributions);
    fits.advance(fit, thorough ? 25 : 6, thorough ? 0.05 : 1);
    return fit;
}

} // namespace

search_result
search(fitter& fits, const std::vector<start>& starts, candidate earlier, bool thorough)
{
    const geometry& shape = fits.shape;
    std::vector<std::pair<double, candidate>> scouts;
    for (const start& from : starts)
        if (candidate fit = scout(fits, from, thorough); fit.is_valid())
            scouts.emplace_back(fits.prospect(fit), std::move(fit));
    std::stable_sort(scouts.begin(), scouts.end(), [](const auto& a, const auto& b) {
        return a.second.score > b.second.score;
    });

    std::vector<candidate> finished;
    if (earlier.is_valid())
        finished.push_back(std::move(earlier));
    // A finer copy can mould its spare points to any noise that is not quite Gaussian.
    const double moulding = 20 + 0.03 * fits.symbols.size;
    for (auto& [prospect, fit] : scouts) {
        const auto outclasses =
            [&, prospect = prospect, &fit = fit](const candidate& other) {
                if (coincide(shape, fit, other))
                    return other.score > fit.score;
                return other.score >
                       prospect + (is_finer_copy(shape, other, fit) ? moulding : 0);
            };
        if (std::any_of(finished.begin(), finished.end(), outclasses))
            continue;
        fits.finish(fit);
        finished.push_back(std::move(fit));
    }

    for (candidate& fine : finished)
        if (std::any_of(finished.begin(), finished.end(), [&](const candidate& coarse) {
                return is_finer_copy(shape, fine, coarse) &&
                       coarse.score > fine.score - moulding;
            }))
            fine.score -= 2 * moulding;
    std::stable_sort(finished.begin(), finished.end(), [](const auto& a, const auto& b) {
        return a.score > b.score;
    });
    if (finished.empty())
        return {};
    search_result result{ finished[0] };
    for (const candidate& other : finished)
        if (!coincide(shape, result.best, other))
            result.lead = std::min(result.lead, result.best.score - other.score);
    return result;
}

} // namespace gr::pas
