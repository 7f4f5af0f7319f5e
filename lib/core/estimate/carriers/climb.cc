// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/estimate/carriers/carriers.h"
#include "core/estimate/carriers/quadratic.h"
#include "core/estimate/observations/symbol_kernels.h"
#include "core/linear_algebra.h"
#include <gnuradio/pas/soft_symbols.h>

/*
 * The E-step is the posterior (11). In place of (13), (14) and (16), which creep where
 * noise hides the points, each carrier takes a scoring step towards their fixed point,
 * with the other carriers as its prior.
 */
namespace gr::pas {
namespace {

using namespace scoring;

constexpr int max_steps = 25, variance_steps = 8;
// In nats a carrier: a step that gains less ends the climb.
constexpr double settled_nats = 0.003;
// In deviance a carrier: differences that gain less are within the errors of these steps.
constexpr double worth_of_noise = 0.05, worth_of_others = 0.5;
// Of a log-variance: the mean less the peak, over the squared error, where noise begins
// to hide the points; and the error up to which that holds.
constexpr double skew = 2, largest_error = 0.5;
// Gains that spread this far, in their logarithms, leave a hidden carrier's a guess.
constexpr double wide_gains = 0.25;
// The longest steps: of variance and tilt, and of a typical point, in grid units.
constexpr double variance_step = 1.5, tilt_step = 0.5, point_step = 0.4;
// A step may always be this long, however short the last one was.
constexpr double least_step = 0.002;
constexpr double least_tilt = -1.5, most_nu = 1.5;
// These keep the tables of the E-step within single precision.
constexpr double most_log_gain = 10, most_log_variance = 25;
// Shares of what known points would tell, which keep a carrier's information regular.
constexpr double least_information = 0.002, made_up_symbols = 2;
// At first, a prior of this precision holds all but the variance still.
constexpr double firm_precision = 1e8;
// Beyond this many times its noise's variance a symbol counts for no more, and beyond the
// second it is an outlier, unless so many of its carrier's are.
constexpr double farthest = 25, outlier_distance = 60, most_outliers = 0.1;
// A carrier is hidden only beyond this factor on the carriers' lower quartile of noise.
// The others then tell its gain and distribution.
constexpr double hiding_factor = 1.5;
// So much more noise again is interference rather than a notch, and tells of no
// neighbour.
constexpr double drowning_factor = 300;
// In standard errors: a harmonic that shows at a given gain, and at the best of many.
constexpr double faint_harmonic = 2.3, clear_harmonic = 4;
// In grid units: twice the step of a typical point in that search, and the variance that
// it then starts from.
constexpr double scan_step = 0.4, found_variance = 0.3;
constexpr int most_searches = 2;
// An empty carrier has less power than these shares of the weakest point's and the mean.
constexpr double empty_share_of_ring = 0.7, empty_share_of_mean = 0.15;

class carrier_climb
{
public:
    carrier_climb(const carrier_window& window, const model& start)
        : d_window(window),
          d_shape(window.shape),
          d_count(window.options.carriers),
          d_unit(start.mean_gain() * d_shape.unit),
          d_dc(start.dc()),
          d_base(d_shape.size(), 1.0 / d_shape.size()),
          d_energy(d_shape.mean_energy(d_base)),
          d_symbols(d_count),
          d_variance_errors(d_count),
          d_is_empty(d_count),
          d_is_hidden(d_count),
          d_origins(d_count)
    {
        const fit_settings settings(window.options);
        d_is_free = { true,
                      settings.shaping != shaping_law::uniform &&
                          d_shape.ring_energies.size() > 1,
                      true,
                      settings.gains != gain_law::real };
        for (size_t i = 0; i < window.symbols.size(); ++i)
            d_symbols[window.carrier_of[i]].push_back(window.symbols[i] - symbol(d_dc));
        double turn = 0;
        for (size_t i = 0; i < d_count; ++i) {
            const carrier own =
                start.carriers().empty() ? carrier() : start.carriers()[i];
            const complex gain = own.gain == 0.0 ? std::polar(1.0, turn) : own.gain;
            const double sent =
                d_shape.mean_energy(own.pmf.empty() ? start.pmf() : own.pmf);
            turn += std::remainder(std::arg(gain) - turn, 2 * pi);
            d_values.push_back({ std::log(own.noise * start.mean_noise_variance() /
                                          (d_shape.dimensions * energy(d_unit))),
                                 tilt_for(sent),
                                 std::log(std::abs(gain)),
                                 turn });
            const double weakest =
                std::min(empty_share_of_ring * d_shape.ring_energies[0],
                         empty_share_of_mean * sent);
            // A few symbols may be weak by chance.
            const double count = d_symbols[i].size();
            d_is_empty[i] = count && power(i) <= weakest * energy(gain * d_unit) *
                                                     std::max(1 - 3 / count, 0.0);
        }
        for (int a = 0; a < parameter_count; ++a) {
            d_pools[a].is_outlier.resize(d_count);
            for (const values& own : d_values)
                d_pools[a].priors.push_back({ own[a],
                                              !d_is_free[a]       ? 1 / impossible
                                              : a == log_variance ? 0
                                                                  : firm_precision });
        }
    }

    void climb()
    {
        const int first = steps,
                  last = std::min(first + max_steps, d_window.options.max_iterations);
        d_moves.assign(d_count, {});
        // Under a wrong variance, the other parameters would move to make up for it.
        while (steps < std::min(last, first + variance_steps) && step(false) > d_count) {
        }
        d_moves.assign(d_count, {});
        while (steps < last && step(true) > settled_nats * d_count) {
        }
        allow_for_skew();
    }

    /*!
     * A carrier whose start was far off looks like noise. So each that does is tried at
     * all sizes of gain that its power allows. Returns whether any has found its points.
     */
    bool search_hidden()
    {
        bool has_found = false;
        for (size_t i = 0; i < d_count; ++i) {
            values& own = d_values[i];
            if (d_is_empty[i] || d_symbols[i].empty() ||
                grid_variance(i) < hiding_variance)
                continue;
            const double received = power(i) / energy(d_unit);
            double best = std::max(clear_harmonic, harmonic(i, gain_of(own)) + 1);
            for (double sent = d_shape.ring_energies[0]; sent < 1.3 * d_energy;
                 sent += scan_step * std::sqrt(sent + 1)) {
                const double size =
                    std::log(received / (sent + d_shape.dimensions * found_variance)) / 2;
                const values tried{
                    2 * size + std::log(found_variance), 0, size, own[phase]
                };
                if (const double shown = harmonic(i, gain_of(tried)); shown > best) {
                    best = shown;
                    own = tried;
                    own[tilt] = std::max(tilt_for(sent), 0.0);
                    has_found = true;
                }
            }
        }
        return has_found;
    }

    //! The share of the carriers whose rate is a guess. One that hides a gain or
    //! distribution of its own counts whole, or half if the loading tells them. Else it
    //! counts by the error of its variance.
    double guessed_share() const
    {
        double count = 0, squares = 0, errors = 0;
        complex total = 0;
        for (size_t i = 0; i < d_count; ++i) {
            const complex gain(d_values[i][log_gain], d_values[i][phase]);
            count += d_is_hidden[i] && !d_is_empty[i] ? (d_follows_loading ? 0.5 : 1) : 0;
            if (!d_is_empty[i] && grid_variance(i) > hiding_variance)
                errors += std::min(d_variance_errors[i], 1.0);
            total += gain;
            squares += energy(gain);
        }
        const double spread = (squares - energy(total) / d_count) / d_count;
        return is_loaded() || spread > square(wide_gains)
                   ? count / d_count
                   : std::min(errors / d_count, most_guessed);
    }

    //! The likelihood falls steeply towards less noise, and slowly towards more. So the
    //! variance's mean lies above its peak, which would flatter the rate.
    void allow_for_skew()
    {
        for (size_t i = 0; i < d_count; ++i) {
            const double error = std::min(d_variance_errors[i], largest_error);
            d_values[i][log_variance] +=
                skew * square(error) * std::min(grid_variance(i) / hiding_variance, 1.0);
        }
    }

    //! The carriers' distributions become tilts of \p pmf.
    void rebase(const std::vector<double>& pmf)
    {
        d_base = pmf;
        for (size_t i = 0; i < d_count; ++i)
            d_pools[tilt].priors[i].mean = d_values[i][tilt] = 0;
    }

    //! Climbs on after so many steps. What is smooth is now not the carriers' parameters,
    //! but their departure from the start.
    void follow_loading(int earlier_steps)
    {
        d_follows_loading = true;
        d_origins = d_values;
        for (values& origin : d_origins)
            origin[phase] = 0;
        steps = earlier_steps;
        climb();
    }

    bool may_tilt() const { return d_count > 1 && d_is_free[tilt]; }
    bool is_loaded() const { return !d_pools[tilt].is_common || d_follows_loading; }

    model current() const
    {
        values mean = {};
        double used = impossible;
        for (size_t i = 0; i < d_count; ++i) {
            const double weight = d_is_empty[i] || d_pools[tilt].is_outlier[i] ? 1e-9 : 1;
            used += weight;
            for (int a = 0; a < parameter_count; ++a)
                mean[a] += weight * d_values[i][a];
        }
        for (double& value : mean)
            value /= used;
        std::vector<carrier> carriers;
        for (size_t i = 0; i < d_count; ++i) {
            const values& own = d_values[i];
            const bool has_own_pmf =
                !d_is_empty[i] && (is_loaded() || d_pools[tilt].is_outlier[i]);
            carriers.push_back({ d_is_empty[i] ? 0 : gain_of(own) / gain_of(mean),
                                 std::exp(own[log_variance] - mean[log_variance]),
                                 has_own_pmf ? pmf_of(own) : std::vector<double>() });
        }
        return { d_shape.source,
                 { gain_of(mean) / d_shape.unit },
                 { std::exp(mean[log_variance]) * d_shape.dimensions * energy(d_unit) },
                 pmf_of(mean),
                 {},
                 {},
                 d_dc,
                 std::move(carriers) };
    }

    int steps = 0;
    double freedom = 0;

private:
    double grid_variance(size_t i) const
    {
        return std::exp(d_values[i][log_variance] - 2 * d_values[i][log_gain]);
    }

    double precision_of(size_t i) const
    {
        return std::exp(d_origins[i][log_variance] - d_values[i][log_variance]);
    }

    double power(size_t i) const
    {
        double total = 0;
        for (const symbol y : d_symbols[i])
            total += energy(y);
        return total / d_symbols[i].size();
    }

    //! In standard errors: how clearly a grid shows at this gain.
    double harmonic(size_t i, complex gain) const
    {
        const size_t count = d_symbols[i].size();
        if (!count || !d_shape.source.grid())
            return 0;
        const auto terms =
            grid_harmonic({ d_symbols[i].data(), count }, 1.0 / gain, d_shape.dimensions);
        return sum(terms.data(), count) * std::sqrt(2.0 * d_shape.dimensions / count);
    }

    double tilt_for(double sent) const
    {
        return d_is_free[tilt] ? std::asinh(nu_for(d_shape, sent) * d_energy) : 0;
    }

    complex gain_of(const values& own) const
    {
        return d_unit * std::exp(complex(own[log_gain], own[phase]));
    }

    std::vector<double> pmf_of(const values& own) const
    {
        std::vector<double> pmf = maxwell_boltzmann(
            d_shape.source, std::sinh(own[tilt]) / (d_energy * square(d_shape.unit)));
        for (size_t k = 0; k < pmf.size(); ++k)
            pmf[k] *= d_base[k];
        return normalised(std::move(pmf));
    }

    void expect()
    {
        const auto& [shape, options, symbols, noise, carrier_of] = d_window;
        const model channel = current();
        std::vector<symbol> means(symbols.size());
        std::vector<float> spreads(symbols.size());
        soft_symbols(symbols.data(),
                     symbols.size(),
                     channel,
                     means.data(),
                     spreads.data(),
                     d_window.side());
        ++steps;
        struct sums {
            complex inverse_gain;
            double precision, sent, nu_slope, outliers = 0;
            values known = {};
        };
        std::vector<sums> carriers;
        for (size_t i = 0; i < d_count; ++i) {
            const auto& pmf = channel.carriers()[i].pmf;
            const complex gain = gain_of(d_values[i]);
            carriers.push_back(
                { 1.0 / gain,
                  energy(gain / d_unit) * std::exp(-d_values[i][log_variance]),
                  shape.mean_energy(pmf.empty() ? channel.pmf() : pmf),
                  std::cosh(d_values[i][tilt]) / d_energy });
        }
        d_likelihoods.assign(d_count, {});
        for (size_t i = 0; i < symbols.size(); ++i) {
            sums& own = carriers[carrier_of[i]];
            const complex y = (complex(symbols[i]) - d_dc) * own.inverse_gain,
                          x = complex(means[i]) / shape.unit, product = y * std::conj(x);
            const double spread = spreads[i] / square(shape.unit),
                         sent = energy(x) + spread, precision = own.precision / noise[i];
            const double distance =
                precision * (spread + (shape.dimensions == 2 ? energy(y - x)
                                                             : square((y - x).real())));
            if (d_is_empty[carrier_of[i]] || !std::isfinite(distance) ||
                (distance > outlier_distance &&
                 ++own.outliers < most_outliers * d_symbols[carrier_of[i]].size()))
                continue;
            const double weight = std::min(farthest / distance, 1.0),
                         shift = own.nu_slope * (own.sent - sent);
            d_likelihoods[carrier_of[i]].add(
                { (std::min(distance, farthest) - shape.dimensions) / 2,
                  shift,
                  weight * precision * (product.real() - sent),
                  weight * precision * product.imag() });
            own.known[log_variance] += shape.dimensions / 2.0;
            own.known[tilt] += square(own.nu_slope * own.sent) * 2 / shape.dimensions;
            own.known[phase] = own.known[log_gain] += precision * own.sent;
        }
        d_reach.clear();
        for (size_t i = 0; i < d_count; ++i) {
            const sums& own = carriers[i];
            d_likelihoods[i].bound(own.known,
                                   least_information +
                                       made_up_symbols * harmonic_of(1 / own.precision) /
                                           (d_symbols[i].size() + 1));
            // Real points hide nothing of their direction.
            if (shape.dimensions == 1)
                d_likelihoods[i].information[phase][phase] = own.known[phase];
            d_reach.push_back(std::max(point_step, 1 / std::sqrt(4 * own.precision)) /
                              std::sqrt(own.sent));
        }
    }

    //! What carrier \p i's symbols say of parameter \p a, with the others not known. The
    //! variance may be anything, or more noise would pass for more signal.
    belief own_belief(size_t i, int a) const
    {
        if (d_is_hidden[i])
            return { d_values[i][a], 0 };
        quadratic left = d_likelihoods[i];
        for (int b = 0; b < parameter_count; ++b)
            if (const belief prior = d_pools[b].priors[i]; b != a)
                left.eliminate(b,
                               { prior.mean - d_values[i][b],
                                 b == log_variance ? 0 : prior.precision });
        return left.about(a, d_values[i][a]);
    }

    void mark_hidden()
    {
        std::vector<double> variances;
        for (size_t i = 0; i < d_count; ++i)
            variances.push_back(d_is_empty[i] ? HUGE_VAL : grid_variance(i));
        const double hiding =
            std::max(hiding_variance, hiding_factor * quantile(variances, 0.25));
        for (size_t i = 0; i < d_count; ++i) {
            d_is_hidden[i] = grid_variance(i) > hiding &&
                             harmonic(i, gain_of(d_values[i])) < faint_harmonic;
            d_pools[log_variance].is_outlier[i] |=
                grid_variance(i) > drowning_factor * hiding;
        }
    }

    //! Each carrier's prior on parameter \p a, from the others' \p own beliefs.
    void pool(int a, std::vector<belief> own)
    {
        // The variance's origin is in precision_of().
        const auto origin = [&](size_t i) {
            return a == log_variance ? 0 : d_origins[i][a];
        };
        for (size_t i = 0; i < d_count; ++i)
            own[i].mean -= origin(i);
        if (d_count > 1)
            d_pools[a].update(own, a == log_variance ? worth_of_noise : worth_of_others);
        else
            d_pools[a].priors[0] = { own[0].mean, 0 };
        for (size_t i = 0; i < d_count; ++i)
            d_pools[a].priors[i].mean += origin(i);
    }

    //! From \p now to the posterior's mean. It adds the parameter's share to the freedom.
    double way_to_posterior(belief seen, belief prior, double now)
    {
        const double precision = seen.precision + prior.precision + 1e-9;
        freedom += seen.precision / precision;
        return (seen.precision * (seen.mean - now) +
                prior.precision * (prior.mean - now)) /
               precision;
    }

    //! The information changes too fast with the variance for whole steps to settle.
    double damped_move(size_t i, int a, double length)
    {
        const double last = d_moves[i][a],
                     most = std::abs(last) * (last * length < 0 ? 0.5 : 1.5) + least_step;
        return d_moves[i][a] = last ? std::clamp(length, -most, most) : length;
    }

    //! Plans carrier \p i's moves of all but the variance, and returns what that then
    //! seems to be. It is given as its inverse, the channel's power, which stays smooth
    //! through a notch.
    belief plan_moves(size_t i, double& nats)
    {
        const double reach = std::min(d_reach[i], tilt_step);
        double length = 1;
        values moves;
        for (const int a : { log_gain, phase, tilt }) {
            moves[a] =
                way_to_posterior(own_belief(i, a), d_pools[a].priors[i], d_values[i][a]);
            length =
                std::max(length, std::abs(moves[a]) / (a == tilt ? tilt_step : reach));
        }
        quadratic left = d_likelihoods[i];
        for (const int a : { log_gain, phase, tilt }) {
            left.eliminate(a, { damped_move(i, a, moves[a] / length), 1 / impossible });
            nats += own_belief(i, a).precision * square(d_moves[i][a]) / 2;
        }
        const belief change = left.about(log_variance, 0);
        const double precision = precision_of(i);
        return { precision * (1 - change.mean), change.precision / square(precision) };
    }

    //! Makes those moves, and that of the variance towards what was \p seen.
    void make_moves(size_t i, belief seen, double& nats)
    {
        const belief prior = d_pools[log_variance].priors[i];
        const double precision = precision_of(i);
        const double change = -way_to_posterior(seen, prior, precision) / precision;
        const double made = damped_move(
            i, log_variance, std::clamp(change, -variance_step, variance_step));
        d_variance_errors[i] =
            1 / (precision * std::sqrt(seen.precision + prior.precision));
        nats += seen.precision * square(made * precision) / 2;
        values& now = d_values[i];
        for (int a = 0; a < parameter_count; ++a)
            now[a] += d_moves[i][a];
        now[tilt] = std::clamp(now[tilt], least_tilt, std::asinh(most_nu * d_energy));
        now[log_gain] = std::clamp(now[log_gain], -most_log_gain, most_log_gain);
        now[log_variance] = std::clamp(now[log_variance],
                                       std::log(least_variance) + 2 * now[log_gain],
                                       most_log_variance);
    }

    //! Returns about the nats that it gains. Unless \p is_whole, only variances move.
    double step(bool is_whole)
    {
        expect();
        mark_hidden();
        std::vector<belief> own(d_count);
        for (const int a : { log_gain, phase, tilt })
            if (is_whole && d_is_free[a]) {
                for (size_t i = 0; i < d_count; ++i)
                    own[i] = own_belief(i, a);
                pool(a, own);
            }
        double nats = freedom = 0;
        for (size_t i = 0; i < d_count; ++i)
            own[i] = plan_moves(i, nats);
        pool(log_variance, own);
        for (size_t i = 0; i < d_count; ++i)
            make_moves(i, own[i], nats);
        return nats;
    }

    const carrier_window& d_window;
    const geometry& d_shape;
    const size_t d_count;
    const complex d_unit, d_dc;
    std::vector<double> d_base;
    const double d_energy;
    std::vector<std::vector<symbol>> d_symbols;
    std::vector<double> d_reach, d_variance_errors; //!< The latter of the logarithm.
    std::vector<char> d_is_empty, d_is_hidden;
    std::array<bool, parameter_count> d_is_free;
    std::vector<values> d_values, d_moves;
    std::vector<values> d_origins; //!< What the departures that are pooled count from.
    bool d_follows_loading = false;
    std::vector<quadratic> d_likelihoods;
    std::array<pooled_parameter, parameter_count> d_pools;
};

} // namespace

carrier_fit
climb_carriers(const carrier_window& window, const model& start, bool is_tracked)
{
    std::optional<carrier_climb> climb(std::in_place, window, start);
    climb->climb();
    for (int round = 0;
         round < most_searches && window.options.carriers > 1 && climb->search_hidden();
         ++round)
        climb->climb();
    const bool may_be_loaded = climb->is_loaded() || (!is_tracked && climb->may_tilt());
    if (const auto loading =
            may_be_loaded ? search_loading(window, climb->current()) : std::nullopt) {
        const int steps = climb->steps;
        climb.emplace(window, *loading).follow_loading(steps);
    }
    model found =
        with_common_fit(window, climb->current(), climb->is_loaded(), climb->steps);
    // So far, every distribution was taken for Maxwell-Boltzmann.
    if (window.options.carriers > 1 && !climb->is_loaded() && !found.fit()->nu) {
        climb->rebase(found.pmf());
        climb->climb();
        found =
            with_common_fit(window, climb->current(), climb->is_loaded(), climb->steps);
    }
    return { found, climb->freedom, climb->guessed_share() };
}

} // namespace gr::pas
