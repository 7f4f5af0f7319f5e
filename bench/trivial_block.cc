// SPDX-License-Identifier: GPL-3.0-or-later
// The cheapest block with a 64-QAM demapper's ports: the scheduler's own speed limit.
#include <gnuradio/io_signature.h>
#include <gnuradio/sync_interpolator.h>
#include <pybind11/pybind11.h>

namespace {

constexpr int floats_per_symbol = 6;

struct trivial_block : gr::sync_interpolator {
    trivial_block()
        : gr::sync_interpolator("trivial_block",
                                gr::io_signature::make(1, 1, sizeof(gr_complex)),
                                gr::io_signature::make(1, 1, sizeof(float)),
                                floats_per_symbol)
    {
    }

    int work(int count,
             gr_vector_const_void_star& inputs,
             gr_vector_void_star& outputs) override
    {
        const auto* symbols = static_cast<const gr_complex*>(inputs[0]);
        auto* out = static_cast<float*>(outputs[0]);
        for (int i = 0; i < count / floats_per_symbol; ++i)
            std::fill_n(
                out + floats_per_symbol * i, floats_per_symbol, symbols[i].real());
        return count;
    }
};

} // namespace

PYBIND11_MODULE(trivial_block, module)
{
    pybind11::module_::import("gnuradio.gr");
    module.def("make", []() -> gr::block_sptr {
        return gnuradio::make_block_sptr<trivial_block>();
    });
}
