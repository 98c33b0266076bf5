// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace py::literals;

template <class T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
std::vector<T> to_vector(const array<T>& values)
{
    std::vector<T> copy(values.size());
    if (!copy.empty()) // The constructor would copy complex numbers one by one.
        std::memcpy(copy.data(), values.data(), values.nbytes());
    return copy;
}

template <class T>
array<T> to_array(const std::vector<T>& values)
{
    return array<T>(values.size(), values.data());
}

template <class Block>
using sync_class =
    py::class_<Block, gr::sync_block, gr::block, gr::basic_block, typename Block::sptr>;

void bind_symbol_blocks(py::module_& m);
void bind_points(py::module_& m);
void bind_ldpc_coders(py::module_& m);
void bind_link_blocks(py::module_& m);
void bind_link_chains(py::module_& m);
void bind_emulator(py::module_& m);
void bind_driver_helpers(py::module_& m);
