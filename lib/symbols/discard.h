// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <vector>

namespace gr::zcnoma
{

//! Where a kernel writes the results that no output takes.
template <class T>
class discard
{
public:
    //! Item `at` of an output, or room for `count` items if that output is not connected.
    T* unless_connected(const std::vector<void*>& outputs, size_t port, size_t at, size_t count)
    {
        return port < outputs.size() ? static_cast<T*>(outputs[port]) + at : room_for(count);
    }

    T* room_for(size_t count)
    {
        if (d_items.size() < count)
            d_items.resize(count);
        return d_items.data();
    }

private:
    std::vector<T> d_items;
};

} // namespace gr::zcnoma
