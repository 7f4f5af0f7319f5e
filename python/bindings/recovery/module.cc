// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pas/recover/filters.h>
#include <gnuradio/pas/recover/phase.h>
#include <gnuradio/pas/recover/score.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::pas;

namespace {

template <typename Item>
using array = py::array_t<Item, py::array::c_style | py::array::forcecast>;
using symbol = std::complex<float>;
using symbols = array<symbol>;

//! Only the package's own stages call this module; this keeps memory safe.
void expect(bool shapes_agree)
{
    if (!shapes_agree)
        throw py::value_error("the arrays' shapes do not agree");
}

//! Rows of equal length. They are not copied into one array.
using rows = std::vector<symbols>;

size_t width_of(const rows& inputs)
{
    expect(!inputs.empty());
    for (const symbols& row : inputs)
        expect(row.size() == inputs[0].size());
    return inputs[0].size();
}

// Each input has count + length - 1 items, and taps the shape (blocks, inputs, length).
symbols filter(const rows& inputs, const symbols& taps, size_t block_length)
{
    expect(taps.ndim() == 3 && inputs.size() == size_t(taps.shape(1)));
    const size_t width = width_of(inputs), length = taps.shape(2);
    expect(length && width + 1 >= length);
    const size_t count = width + 1 - length;
    expect(taps.shape(0) * block_length >= count);
    symbols result(count);
    const symbol* tap = taps.data();
    symbol* output = result.mutable_data();
    py::gil_scoped_release released;
    std::fill_n(output, count, symbol());
    const auto is_used = [](symbol value) { return value != symbol(); };
    for (size_t first = 0; first < count; first += block_length)
        for (const symbols& input : inputs) {
            // Taps that are switched off cost nothing.
            const symbol *begin = std::find_if(tap, tap + length, is_used),
                         *end = tap + length;
            while (end > begin && !is_used(end[-1]))
                --end;
            if (begin < end)
                add_filtered(input.data() + first + (begin - tap),
                             std::min(block_length, count - first),
                             begin,
                             end - begin,
                             output + first);
            tap += length;
        }
    return result;
}

array<float> energies_both_ways(const symbols& input, const symbols& taps)
{
    expect(taps.size() && input.size() >= taps.size());
    const size_t count = input.size() + 1 - taps.size();
    array<float> result({ size_t(2), count });
    float* output = result.mutable_data();
    py::gil_scoped_release released;
    filtered_energies(input.data(), count, taps.data(), taps.size(), output);
    return result;
}

symbols correlations(const rows& inputs, const symbols& errors, size_t block_length)
{
    const size_t width = width_of(inputs), count = errors.size();
    expect(width >= count && block_length);
    const size_t length = width + 1 - count;
    symbols result({ (count + block_length - 1) / block_length, inputs.size(), length });
    symbol* sums = result.mutable_data();
    py::gil_scoped_release released;
    for (size_t first = 0; first < count; first += block_length)
        for (const symbols& input : inputs) {
            correlate(input.data() + first,
                      errors.data() + first,
                      std::min(block_length, count - first),
                      length,
                      sums);
            sums += length;
        }
    return result;
}

py::tuple scored(const symbols& rx,
                 const symbols& means,
                 const array<float>& variances,
                 double noise_variance,
                 double bound)
{
    expect(means.size() == rx.size() && variances.size() == rx.size());
    symbols errors(rx.size());
    array<float> slopes(rx.size());
    const double shrinkage = score(rx.data(),
                                   means.data(),
                                   variances.data(),
                                   rx.size(),
                                   noise_variance,
                                   bound,
                                   errors.mutable_data(),
                                   slopes.mutable_data());
    return py::make_tuple(errors, slopes, shrinkage);
}

py::tuple phase_scored(const symbols& rx,
                       const symbols& errors,
                       const array<float>& slopes,
                       double noise_variance)
{
    expect(errors.size() == rx.size() && slopes.size() == rx.size());
    array<float> gradients(rx.size()), curvatures(rx.size());
    phase_score(rx.data(),
                errors.data(),
                slopes.data(),
                rx.size(),
                noise_variance,
                gradients.mutable_data(),
                curvatures.mutable_data());
    return py::make_tuple(gradients, curvatures);
}

array<double> interpolated(const array<double>& knots, size_t block_length, size_t count)
{
    expect(knots.size() && knots.size() * block_length >= count);
    array<double> result(count);
    interpolate(knots.data(), knots.size(), block_length, count, result.mutable_data());
    return result;
}

symbols
resampled(const symbols& samples, const array<float>& taps, const array<double>& times)
{
    expect(taps.ndim() == 2 && taps.shape(0) > 1 && taps.shape(1) % 16 == 0);
    const filter_bank bank{ taps.data(),
                            size_t(taps.shape(0) - 1),
                            size_t(taps.shape(1) / 2) };
    symbols result(times.size());
    symbol* output = result.mutable_data();
    py::gil_scoped_release released;
    resample(samples.data(), samples.size(), bank, times.data(), times.size(), output);
    return result;
}

symbols derotated(const symbols& rx,
                  double offset,
                  double slope,
                  double chirp,
                  const std::optional<array<double>>& phase_noise)
{
    expect(!phase_noise || phase_noise->size() == rx.size());
    symbols result(rx.size());
    symbol* output = result.mutable_data();
    py::gil_scoped_release released;
    derotate(rx.data(),
             rx.size(),
             { offset, slope, chirp },
             phase_noise ? phase_noise->data() : nullptr,
             output);
    return result;
}

symbols phasors(const array<double>& phases)
{
    symbols result(phases.size());
    symbol* output = result.mutable_data();
    py::gil_scoped_release released;
    unit_phasors(phases.data(), phases.size(), output);
    return result;
}

array<double> smoothed_phase(const array<double>& phases,
                             const array<float>& gradients,
                             const array<float>& curvatures,
                             double step_variance)
{
    expect(gradients.size() == phases.size() && curvatures.size() == phases.size());
    array<double> result(phases.size(), phases.data());
    double* output = result.mutable_data();
    py::gil_scoped_release released;
    smooth_phase(
        gradients.data(), curvatures.data(), phases.size(), step_variance, output);
    return result;
}

py::tuple
trellis_posterior(const phase_trellis& trellis, const symbols& rx, double step_variance)
{
    const auto found = [&] {
        py::gil_scoped_release released;
        return trellis.smooth(rx.data(), rx.size(), step_variance);
    }();
    return py::make_tuple(found.block_length,
                          symbols(found.moments.size(), found.moments.data()),
                          array<float>(found.evidence.size(), found.evidence.data()));
}

} // namespace

PYBIND11_MODULE(_recovery, module)
{
    module.def("filter", filter);
    module.def("filtered_energies", energies_both_ways);
    module.def("correlate", correlations);
    module.def("resample", resampled);
    module.def("score", scored);
    module.def("phase_score", phase_scored);
    module.def("interpolate", interpolated);
    module.def("derotate", derotated);
    module.def("phasors", phasors);
    module.def("smooth_phase", smoothed_phase);
    py::class_<phase_trellis>(module, "PhaseTrellis")
        .def(py::init<const model&>(), py::call_guard<py::gil_scoped_release>())
        .def("smooth", trellis_posterior);
}
