// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pas/vector_target.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

PYBIND11_MODULE(_receiver, module)
{
    module.def("vector_targets", &gr::pas::vector_targets);
    module.def("vector_target", &gr::pas::vector_target);
    module.def("set_vector_target", &gr::pas::set_vector_target);
}
