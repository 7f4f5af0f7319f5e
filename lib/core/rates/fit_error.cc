// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/rates/fit_error.h"
#include "core/linear_algebra.h"

/*
 * The delta method, by quadrature over the model's own density. With h(y) the posterior
 * entropy, s(y) the score of the fitted parameters and J their Fisher information, a fit
 * moves the mean of h by d' J^-1 mean(s), where d is h's mean derivative. That adds
 * d' J^-1 d to the variance, and 2 d' J^-1 Cov(s, h) where both use the same symbols.
 */
namespace gr::pas {
namespace {

constexpr size_t max_rings = 16;
constexpr double negligible_nats = 25;
// Noise that is unlike the model's adds an error that more symbols do not lower. Where
// lock ends, it is about this share of the uncertainty, and this much ABC rate.
constexpr double misfit_share = 0.12, misfit_rate = 0.012;

//! The model in units of the narrow noise's deviation; one axis of it where the axes are
//! alike.
struct mixture {
    std::vector<complex> centres;
    std::vector<double> pmf;
    int dimensions;
    int copies; //!< Independent draws that one symbol holds.
    noise_tail tail;
};

mixture mixture_of(const model& channel)
{
    const constellation& points = channel.constellation();
    const int dimensions = points.is_real() ? 1 : 2;
    const double scale =
        std::abs(channel.mean_gain()) *
        std::sqrt(dimensions * channel.tail().widening() /
                  (channel.mean_noise_variance() * channel.fit()->typical_noise));
    const auto& grid = points.grid();
    if (!grid || grid->rows != grid->columns) {
        mixture whole{ points.points(), channel.pmf(), dimensions, 1, channel.tail() };
        for (complex& centre : whole.centres)
            centre *= scale;
        return whole;
    }
    mixture axis{ {}, std::vector<double>(grid->columns), 1, 2, channel.tail() };
    for (int level = 1 - grid->columns; level < grid->columns; level += 2)
        axis.centres.emplace_back(level * scale * points.spacing() / 2);
    for (size_t k = 0; k < points.size(); ++k) {
        axis.pmf[grid->column_of[k]] += channel.pmf()[k] / 2;
        axis.pmf[grid->row_of[k]] += channel.pmf()[k] / 2;
    }
    return axis;
}

//! The scores of the distribution's parameters, [parameter][point], given the point.
std::vector<std::vector<double>>
prior_scores(const mixture& source, bool is_free, double radius)
{
    std::vector<std::vector<double>> scores(is_free ? max_rings : 1,
                                            std::vector<double>(source.pmf.size()));
    for (size_t k = 0; k < source.pmf.size(); ++k) {
        const double share = std::abs(source.centres[k]) / radius;
        if (is_free)
            scores[std::min(size_t(share * max_rings), max_rings - 1)][k] = 1;
        else
            scores[0][k] = square(share);
    }
    std::vector<std::vector<double>> centred;
    for (auto& score : scores) {
        const double mean =
            std::inner_product(score.begin(), score.end(), source.pmf.begin(), 0.0);
        for (double& value : score)
            value -= mean;
        if (mean > 0)
            centred.push_back(std::move(score));
    }
    return centred;
}

class delta_method
{
public:
    delta_method(const mixture& source, std::vector<std::vector<double>> prior)
        : d_source(source),
          d_prior(std::move(prior)),
          d_noise_scores(source.tail ? 4 : 2),
          d_size(d_noise_scores + d_prior.size()),
          d_information(d_size * d_size),
          d_derivative(d_size),
          d_covariance(d_size),
          d_score(d_size),
          d_weighted_score(d_size)
    {
        for (const double p : source.pmf)
            d_log_pmf.push_back(std::log(p + 1e-300));
    }

    void add_node(complex y, bool data_aided)
    {
        std::fill(d_score.begin(), d_score.end(), 0);
        std::fill(d_weighted_score.begin(), d_weighted_score.end(), 0);
        double density = 0, mean_exponent = 0;
        for (size_t k = 0; k < d_log_pmf.size(); ++k) {
            const complex centre = d_source.centres[k], noise = y - centre;
            if (energy(noise) / (2 * d_source.tail.ratio) - d_log_pmf[k] >
                negligible_nats)
                continue;
            const auto [log_density, precision, share_score, ratio_score] =
                noise_at(energy(noise));
            const double exponent = d_log_pmf[k] + log_density;
            const double noise_scores[] = {
                precision * (noise * std::conj(centre)).real(),
                precision * energy(noise) - d_source.dimensions,
                share_score,
                ratio_score
            };
            const double weight = std::exp(exponent);
            density += weight;
            mean_exponent += weight * exponent;
            for (size_t j = 0; j < d_size; ++j) {
                const double score =
                    j < d_noise_scores ? noise_scores[j] : d_prior[j - d_noise_scores][k];
                d_score[j] += weight * score;
                d_weighted_score[j] += weight * score * exponent;
                // Knowing the points leaves the parameters nearly uncoupled.
                if (data_aided)
                    d_information[j * d_size + j] += weight * square(score);
            }
        }
        if (density == 0)
            return;
        mean_exponent /= density;
        const double entropy = std::log(density) - mean_exponent;
        d_mass += density;
        d_entropy += density * entropy;
        for (size_t j = 0; j < d_size; ++j) {
            d_derivative[j] += d_score[j] * mean_exponent - d_weighted_score[j];
            d_covariance[j] += d_score[j] * entropy;
            for (size_t i = 0; i < d_size && !data_aided; ++i)
                d_information[j * d_size + i] += d_score[j] * d_score[i] / density;
        }
    }

    //! The added variance over the squared mean entropy, for single draws.
    double relative_variance(double fitted, double averaged)
    {
        if (!(d_entropy > 1e-9 * d_mass))
            return 0;
        // The ring scores sum to zero, so the matrix is singular without this.
        for (size_t j = 0; j < d_size; ++j)
            d_information[j * d_size + j] += 1e-9 * d_mass;
        // A prior: a tail that the symbols do not determine is known within a factor of
        // e.
        for (size_t j = 2; j < d_noise_scores; ++j)
            d_information[j * d_size + j] += d_mass / (fitted * d_source.copies);
        const auto response = solve(d_information, d_derivative);
        double variance = 0;
        for (size_t j = 0; j < d_size; ++j)
            variance += response[j] * (d_derivative[j] / fitted +
                                       2 * d_covariance[j] / std::max(fitted, averaged));
        return std::max(variance, 0.0) * d_mass / square(d_entropy);
    }

private:
    //! The noise's log-density, its mean precision, and the scores of the logarithms of
    //! the tail's odds and of its ratio.
    std::array<double, 4> noise_at(double squared) const
    {
        if (!d_source.tail)
            return { -squared / 2, 1, 0, 0 };
        const auto [share, ratio] = d_source.tail;
        const double narrow = (1 - share) * std::exp(-squared / 2);
        const double wide = share * std::exp(-squared / (2 * ratio)) /
                            std::pow(ratio, d_source.dimensions / 2.0);
        const double posterior = wide / (narrow + wide);
        return { std::log(narrow + wide),
                 1 - posterior + posterior / ratio,
                 posterior - share,
                 posterior * (squared / ratio - d_source.dimensions) / 2 };
    }

    const mixture& d_source;
    const std::vector<std::vector<double>> d_prior;
    const size_t d_noise_scores, d_size;
    std::vector<double> d_log_pmf;
    std::vector<double> d_information, d_derivative, d_covariance, d_score,
        d_weighted_score;
    double d_mass = 0, d_entropy = 0;
};

} // namespace

double fit_variance(const model& channel, double nats, size_t symbols)
{
    const auto& fit = channel.fit();
    if (!fit || fit->symbols == 0)
        return 0;
    const mixture source = mixture_of(channel);
    double radius = 0;
    for (const complex centre : source.centres)
        radius = std::max(radius, std::abs(centre));
    delta_method sums(source, prior_scores(source, !fit->nu, radius));

    // The cap binds only at an SNR so high that next to no uncertainty is left.
    const double extent = radius + 5 * std::sqrt(source.tail.ratio);
    const bool is_plane = source.dimensions == 2;
    const int side = std::min(extent * (is_plane ? 1 : 3), is_plane ? 64.0 : 1024.0);
    for (int row = is_plane ? -side : 0; row <= (is_plane ? side : 0); ++row)
        for (int column = -side; column <= side; ++column)
            sums.add_node(complex(column, row) * (extent / side), fit->data_aided);
    const double bits = channel.constellation().bits_per_symbol();
    const double systematic =
        std::min(fit->misfit, 1.0) * (misfit_share * nats + misfit_rate * ln2 * bits);
    // Probabilities that are learnt one by one favour the decisions that they were learnt
    // from. That hides a share of the uncertainty of about the points in use over the
    // symbols.
    double overfit = 0;
    for (const double p : channel.pmf())
        overfit += fit->nu ? 0 : nats * std::min(p, 1.0 / fit->symbols);
    return square(nats) * sums.relative_variance(fit->symbols, symbols) / source.copies +
           square(systematic) + square(overfit);
}

} // namespace gr::pas
