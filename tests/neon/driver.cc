// SPDX-License-Identifier: GPL-3.0-or-later
// Runs one job of the core. Its arguments and results are raw files in the current
// folder.
#include <filesystem>
#include <fstream>
#include <functional>
#include <gnuradio/pas/demapper.h>
#include <gnuradio/pas/estimate.h>
#include <gnuradio/pas/link/ldpc.h>
#include <gnuradio/pas/link/matcher.h>
#include <gnuradio/pas/rates.h>
#include <gnuradio/pas/vector_target.h>
#include <map>

using namespace gr::pas;

namespace {

template <typename T>
std::vector<T> load(const char* name)
{
    std::vector<T> values(std::filesystem::file_size(name) / sizeof(T));
    std::ifstream(name, std::ios::binary)
        .read(reinterpret_cast<char*>(values.data()), values.size() * sizeof(T));
    return values;
}

std::string load_text(const char* name)
{
    const auto letters = load<char>(name);
    return { letters.begin(), letters.end() };
}

template <typename Values>
void save(const char* name, const Values& values)
{
    std::ofstream(name, std::ios::binary)
        .write(reinterpret_cast<const char*>(values.data()),
               values.size() * sizeof(values[0]));
}

constellation load_points()
{
    return constellation(load<std::complex<double>>("points"));
}

model load_model()
{
    return { load_points(),
             load<std::complex<double>>("gain"),
             load<double>("noise_variance"),
             load<double>("pmf") };
}

void name_target() { save("target", vector_target()); }

void demap()
{
    const auto rx = load<std::complex<float>>("rx");
    const model channel = load_model();
    demap_options options;
    options.method = load_text("method");
    std::vector<float> llrs(rx.size() * channel.constellation().bits_per_symbol());
    demapper(channel, options)(rx.data(), rx.size(), llrs.data());
    save("llrs", llrs);
}

void measure()
{
    const auto rx = load<std::complex<float>>("rx");
    const auto labels = load<uint16_t>("labels");
    const auto blind = rates(rx.data(), rx.size(), load_model());
    const auto measured = rates(rx.data(), rx.size(), load_model(), labels.data());
    save("rates",
         std::vector{
             blind.uncertainty, measured.uncertainty, measured.symbolwise_rate.value() });
}

void fit()
{
    const auto rx = load<std::complex<float>>("rx");
    estimate_options options;
    options.gain_model = load_text("gain_model");
    const model fitted = estimate(rx.data(), rx.size(), load_points(), options);
    save("gain", fitted.gain());
    save("noise_variance", fitted.noise_variance());
    save("pmf", fitted.pmf());
    save("report",
         std::vector<double>{ double(fitted.fit()->locked),
                              fitted.fit()->log_likelihood });
}

void decode()
{
    const auto code = ldpc_code::dvbs2(load_text("code"));
    std::vector<uint8_t> encoded(code->length()), decoded(code->length());
    code->encode(load<uint8_t>("data").data(), encoded.data());
    const auto status =
        ldpc_decoder(code).decode(load<float>("llrs").data(), decoded.data());
    save("encoded", encoded);
    save("decoded", decoded);
    save("status", std::vector<int>{ status.converged, status.iterations });
}

void match()
{
    const matcher shaper(load<int>("composition"));
    std::vector<uint8_t> letters(shaper.output_length()), bits(shaper.input_length());
    shaper.match(load<uint8_t>("bits").data(), letters.data());
    shaper.dematch(letters.data(), bits.data());
    save("letters", letters);
    save("dematched", bits);
}

} // namespace

int main()
{
    const std::map<std::string, std::function<void()>> jobs{
        { "target", name_target }, { "demap", demap },   { "rates", measure },
        { "estimate", fit },       { "decode", decode }, { "match", match },
    };
    jobs.at(load_text("job"))();
}
