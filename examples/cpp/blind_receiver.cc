// SPDX-License-Identifier: GPL-3.0-or-later
// Channel source -> estimator -> demapper -> probe, from C++.
#include <cstdio>
#include <gnuradio/pas/abc_rate_probe.h>
#include <gnuradio/pas/channel_source.h>
#include <gnuradio/pas/estimator_cc.h>
#include <gnuradio/pas/soft_demapper_cf.h>
#include <gnuradio/top_block.h>

namespace pas = gr::pas;

int main()
{
    const auto qam = pas::constellation::qam(64);
    const auto gain = std::polar(0.05, 0.3);
    const double noise_variance = 0.002, nu = 0.06;
    const pas::model channel(
        qam, { gain }, { noise_variance }, pas::maxwell_boltzmann(qam, nu));

    const auto source = pas::channel_source::make(channel, /*seed*/ 0, /*length*/ 200000);
    const auto estimator = pas::estimator_cc::make(qam);
    const auto demapper = pas::soft_demapper_cf::make(qam);
    const auto probe = pas::abc_rate_probe::make(qam.bits_per_symbol());

    const auto graph = gr::make_top_block("Blind receiver");
    graph->connect(source, 0, estimator, 0);
    graph->connect(estimator, 0, demapper, 0);
    graph->connect(demapper, 0, probe, 0);
    graph->connect(source, 1, probe, 1);
    graph->run();

    const pas::model fitted = estimator->model().value();
    std::printf("true SNR, dB: %.2f\n", channel.snr_db());
    std::printf("estimated SNR, dB: %.2f\n", fitted.snr_db());
    std::printf("ABC rate, measured: %.4f\n", probe->mean_abc_rate());
    return fitted.fit()->locked ? 0 : 1;
}
