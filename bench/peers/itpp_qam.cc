// SPDX-License-Identifier: GPL-3.0-or-later
// IT++'s QAM soft demodulator, behind a C interface for ctypes.
#include <itpp/comm/modulator.h>

namespace {
struct peer {
    itpp::QAM qam;
    itpp::cvec symbols;
    itpp::vec llrs;
};
} // namespace

extern "C" {

//! Keeps a copy of \p symbols, which must have unit mean power.
void* qam_create(int size, const std::complex<double>* symbols, int count)
{
    return new peer{ itpp::QAM(size), itpp::cvec(symbols, count), itpp::vec() };
}

void qam_demap(void* handle, double noise_variance, bool exact)
{
    auto& [qam, symbols, llrs] = *static_cast<peer*>(handle);
    qam.demodulate_soft_bits(
        symbols, noise_variance, llrs, exact ? itpp::LOGMAP : itpp::APPROX);
}

void qam_destroy(void* handle) { delete static_cast<peer*>(handle); }
}
