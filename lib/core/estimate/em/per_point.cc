// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/estimate/em/per_point.h"
#include "core/linear_algebra.h"

namespace gr::pas {
namespace {

// EM ends after this many iterations, or at one that gains fewer nats.
constexpr int max_iterations = 20;
constexpr double settled_nats = 0.2;
// A point is in use from this many symbols.
constexpr double least_count = 3;
// In standard errors: the most that the smooth law draws a free mean from its own
// symbols' (Efron and Morris's limited translation). Without it, a point that the law
// misses takes the miss for noise, and so counts for ever less.
constexpr double farthest_pull = 4;
// Of the common variance, so that no point collapses onto a few symbols.
constexpr double least_variance_share = 0.02;
// Caps the correction for the share of the noise that free means absorb, since a larger
// estimate of that share is unreliable.
constexpr double most_taken_share = 0.05;

//! The variance among the points' true deviations, from two halves' scores for them.
class spread_estimate
{
public:
    void add(double first_score, double second_score, double information)
    {
        d_product += first_score * second_score;
        d_squares += square(information);
    }

    //! Noise in the halves is independent, so only a real deviation repeats. Two standard
    //! errors are taken off, to find none on a linear channel.
    double variance() const
    {
        return std::max(d_product - 2 * std::sqrt(d_squares), 0.0) / (d_squares + 1e-30);
    }

private:
    double d_product = 0, d_squares = 0;
};

class per_point_em
{
public:
    per_point_em(const geometry& shape,
                 const parameters& common,
                 const per_point_problem& problem)
        : d_shape(shape),
          d_problem(problem)
    {
        fit.points = for_each_point(shape, common);
        fit.points.tail = problem.tail;
        expect();
        // The law stays flat beyond the points in use, where nothing checks it.
        const double power = shape.mean_energy(common.pmf) + 1e-9;
        double used = power;
        for (size_t k = 0; k < shape.size(); ++k)
            if (d_total.count[k] >= least_count)
                used = std::max(used, energy(shape.points[k]));
        for (const complex point : shape.points) {
            const complex x = point / std::sqrt(power);
            const double load = std::min(energy(point), used) / power;
            // Offset, gain, IQ imbalance or asymmetry, and a cubic nonlinearity of the
            // magnitude or of each axis.
            const bool is_plane = shape.dimensions == 2;
            const complex by_axis =
                is_plane ? std::polar(std::abs(x) * load, -3 * std::arg(x)) : 0;
            d_mean_terms.push_back(
                { 1, x, is_plane ? std::conj(x) : load, x * (load - 1), by_axis });
            const bool may_rise = problem.is_intensity && !is_plane;
            d_variance_terms.push_back({ 1, load - 1, may_rise ? x : 0 });
        }
    }

    void iterate()
    {
        for (int step = 0; step < max_iterations && fit.steps < d_problem.max_steps;
             ++step) {
            const double before = fit.log_likelihood;
            maximise();
            expect();
            ++fit.steps;
            if (step > 0 && std::abs(fit.log_likelihood - before) < settled_nats)
                break;
        }
    }

    //! Lets each point leave the smooth law by as much as the residuals show.
    bool free_the_points()
    {
        spread_estimate means, variances;
        const double dimensions = d_shape.dimensions;
        for (size_t k = 0; k < d_shape.size(); ++k) {
            const double variance = fit.points.variances[k];
            const double count = d_problem.information_share * d_total.count[k] / 2;
            const complex first = d_halves[0].residual[k] / variance;
            const complex second = d_halves[1].residual[k] / variance;
            means.add(first.real(), second.real(), count / variance);
            if (dimensions == 2)
                means.add(first.imag(), second.imag(), count / variance);
            const auto excess = [&](const statistics& half) {
                return (half.squared[k] / variance - dimensions * half.count[k]) / 2;
            };
            variances.add(
                excess(d_halves[0]), excess(d_halves[1]), count * dimensions / 2);
        }
        d_mean_spread = means.variance();
        d_variance_spread = variances.variance();
        d_are_points_free = true;
        return d_mean_spread > 0 || d_variance_spread > 0 || d_misses_a_point;
    }

    /*!
     * A degrees-of-freedom correction: free means absorb some of the noise, so the blind
     * rate would read high. The information share counts twice, since not knowing the
     * sent points costs information on both the means and the variance.
     */
    void give_back_fitted_noise()
    {
        double free_means = 0;
        for (size_t k = 0; k < d_shape.size(); ++k) {
            const double trust =
                d_total.count[k] * d_mean_spread / fit.points.variances[k];
            free_means += trust / (1 + trust);
        }
        const double taken =
            free_means /
            (sum(d_total.count) * square(d_problem.information_share) + impossible);
        for (double& variance : fit.points.variances)
            variance *= 1 + std::min(taken, most_taken_share);
        expect();
    }

    per_point_fit fit{};

private:
    void expect()
    {
        d_halves = { d_problem.expect(0, fit.points), d_problem.expect(1, fit.points) };
        d_total = d_halves[0];
        d_total += d_halves[1];
        fit.log_likelihood = d_total.log_likelihood;
    }

    //! Each value moved from the smooth law towards its own, as its information warrants.
    template <size_t size>
    static std::vector<complex>
    shrunk(const std::vector<std::array<complex, size>>& terms,
           const std::vector<complex>& values,
           const std::vector<double>& information,
           double spread)
    {
        std::vector<double> weights;
        for (const double own : information)
            weights.push_back(own / (1 + own * spread));
        auto result = smoothed(terms, values, weights);
        for (size_t k = 0; k < result.size(); ++k)
            result[k] += weights[k] * spread * (values[k] - result[k]);
        return result;
    }

    void maximise()
    {
        auto& [gain, means, variances, pmf, tail] = fit.points;
        const size_t size = d_shape.size();
        const double dimensions = d_shape.dimensions;
        std::vector<double> counts(size), information(size), squares(size);
        std::vector<complex> values(size);
        for (size_t k = 0; k < size; ++k) {
            counts[k] = d_total.count[k] + 1e-9;
            information[k] = counts[k] / variances[k];
            values[k] = means[k] - d_shape.points[k] + d_total.residual[k] / counts[k];
            squares[k] = d_total.squared[k] - energy(d_total.residual[k]) / counts[k];
        }
        const double scatter =
            std::max(sum(squares) / (sum(counts) * dimensions), least_variance);
        d_misses_a_point = false;
        auto shifts = shrunk(d_mean_terms, values, information, d_mean_spread);
        for (size_t k = 0; k < size; ++k) {
            const complex pull = shifts[k] - values[k];
            // The point's own variance holds the miss too, so it is not used alone.
            const double errors =
                std::abs(pull) * std::sqrt(counts[k] / std::sqrt(variances[k] * scatter));
            d_misses_a_point |= errors > farthest_pull;
            if (d_are_points_free && errors > farthest_pull)
                shifts[k] = values[k] + pull * (farthest_pull / errors);
            // No gain moves a point at the origin.
            const complex mean = energy(d_shape.points[k]) > origin_energy
                                     ? d_shape.points[k] + shifts[k]
                                     : 0;
            const complex move = mean - means[k];
            squares[k] = d_total.squared[k] + counts[k] * energy(move) -
                         2 * (d_total.residual[k] * std::conj(move)).real();
            means[k] = mean;
        }
        // Found anew, since the first variance may have been mostly displacement.
        const double common =
            std::max(sum(squares) / (sum(counts) * dimensions), least_variance);
        for (size_t k = 0; k < size; ++k) {
            information[k] = counts[k] * dimensions / 2;
            values[k] = squares[k] / (counts[k] * dimensions * common) - 1;
        }
        const auto excess =
            shrunk(d_variance_terms, values, information, d_variance_spread);
        for (size_t k = 0; k < size; ++k)
            variances[k] =
                std::max(common * std::max(1 + excess[k].real(), least_variance_share),
                         least_variance);
        if (d_problem.distributions)
            pmf = d_problem.distributions->closest(counts);
    }

    const geometry& d_shape;
    const per_point_problem& d_problem;
    std::vector<std::array<complex, 5>> d_mean_terms;
    std::vector<std::array<complex, 3>> d_variance_terms;
    std::array<statistics, 2> d_halves;
    statistics d_total;
    double d_mean_spread = 0, d_variance_spread = 0;
    bool d_are_points_free = false, d_misses_a_point = false;
};

} // namespace

per_point_fit fit_per_point(const geometry& shape,
                            const parameters& common,
                            const per_point_problem& problem)
{
    per_point_em em(shape, common, problem);
    em.iterate();
    if (em.free_the_points()) {
        em.iterate();
        if (problem.is_blind)
            em.give_back_fitted_noise();
    }
    return em.fit;
}

} // namespace gr::pas
